"""The release that the timings are set against, and how to run a checkout's code."""

import compileall
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

COMMIT = "ff88f13"
ROOT = Path(__file__).resolve().parents[1]


class Checkout(NamedTuple):
    folder: Path

    def start(self, *arguments, **options):
        """Start Python with this checkout's package."""
        environment = os.environ | {"PYTHONPATH": str(self.folder / "src")}
        return subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, **options)


def add_option(parser):
    parser.add_argument(
        "--release", type=Path, help=f"a checkout of {COMMIT}; by default it is taken from git"
    )


def checkouts(release, scratch):
    """The release and this code, both compiled so that neither pays for it in a timed run."""
    if release is None:
        release = scratch / "release"
        release.mkdir()
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", COMMIT])
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
    # Without its own package, the installed one would be timed in its place.
    if not (release / "src" / "subtyper").is_dir():
        sys.exit(f"{release} is no checkout of Subtyper: it has no src/subtyper.")
    for checkout in (release, ROOT):
        compileall.compile_dir(checkout / "src", quiet=1)
    return Checkout(release.resolve()), Checkout(ROOT)
