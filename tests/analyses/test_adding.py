"""The analysis that docs/contributing.md adds needs only its folder and its place in the list."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import subtyper

ROOT = Path(__file__).parents[2]
PROGRAM = """
import subtyper
from subtyper.analyses import TABLES

result = subtyper.discover(subtyper.read("cohort.h5ad"), {"k": 3, "report": {"dpi": 72}})
assert "sizes.tsv" in TABLES and result.sizes["n"].tolist() == [24, 18, 12]
assert "The largest subtype has 24 samples" in result.write("out").read_text()
"""


@pytest.mark.slow
def test_the_manuals_example_reaches_the_result_the_folder_and_the_report(planted, tmp_path):
    package = shutil.copytree(Path(subtyper.__file__).parent, tmp_path / "src" / "subtyper")
    for name in ("resources", "pyproject.toml"):
        (tmp_path / name).symlink_to(ROOT / name)
    (folder := package / "analyses" / "sizes").mkdir()
    manual = (ROOT / "docs" / "contributing.md").read_text()
    for name, text in re.findall(r"```\w+\n(?:#|<!--) (\w+\.\w+).*?\n(.*?)```", manual, re.DOTALL):
        (folder / name).write_text(text)
    listing = package / "analyses" / "__init__.py"
    listing.write_text(listing.read_text().replace('"markers",', '"markers", "sizes",'))
    planted().write_h5ad(tmp_path / "cohort.h5ad")
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "out" / "sizes.tsv").read_text().startswith("subtype\tn\nS1\t24\n")
