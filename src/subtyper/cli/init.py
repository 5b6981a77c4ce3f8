"""`subtyper init`"""

import json
import re
import shlex
from argparse import Namespace

from subtyper.errors import SubtyperError
from subtyper.io import atomic_path
from subtyper.paths import ROOT


def main(arguments: Namespace) -> int:
    path = arguments.folder / "config.yaml"
    if path.exists():
        raise SubtyperError(f"{path} exists already. Edit it, or name another folder.")
    template = (ROOT / "config" / "config.yaml").read_text(encoding="utf-8")
    # With the example's full paths, the config runs before it is edited.
    text = re.sub(
        r"resources/\S+",
        lambda found: json.dumps(str(ROOT / found[0]), ensure_ascii=False),
        template,
    )
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
    print(f"Wrote {path}. Name your files in it, then:")
    print(f"  subtyper run --config {shlex.quote(str(path))}")
    return 0
