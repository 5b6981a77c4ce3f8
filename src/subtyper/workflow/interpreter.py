"""Python at an awkward path: Snakemake pastes that path into shell commands without quotes."""

import re
import shlex
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

SHELL_SAFE = re.compile(r"[\w/.,+@%=:-]+")


@contextmanager
def safe_python(shared: Path) -> Iterator[str]:
    """This Python, if need be through a link to its environment.

    The link lies in the folder `shared`, which a cluster's nodes can see, if that path is safe.
    """
    python = Path(sys.executable)
    if SHELL_SAFE.fullmatch(str(python)):
        yield str(python)
        return
    with tempfile.TemporaryDirectory(
        dir=shared if SHELL_SAFE.fullmatch(str(shared)) else None
    ) as folder:
        (link := Path(folder, "environment")).symlink_to(python.parents[1])
        yield str(link / python.parent.name / python.name)


def allow_spaces() -> None:
    """For `snakemake` itself: define the first word of the path as a function that runs it all."""
    from snakemake.shell import shell

    first, *rest = sys.executable.split()
    if rest and all(map(SHELL_SAFE.fullmatch, [first, *rest])):
        python = shlex.quote(sys.executable)
        shell.prefix(f'set -euo pipefail; {first}() ( shift {len(rest)}; exec {python} "$@" ); ')
