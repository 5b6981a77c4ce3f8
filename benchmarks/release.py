"""The release that the timings are set against, and how to run a checkout's code."""

import compileall
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

COMMIT = "b48bc11"
ROOT = Path(__file__).resolve().parents[1]
# What the release needs and this code does not. It is installed apart, for the release alone.
DROPPED = ("statsmodels", "patsy")


class Checkout(NamedTuple):
    folder: Path
    libraries: Path | None = None

    def start(self, *arguments, **options):
        """Start Python with this checkout's package."""
        paths = filter(None, (self.folder / "src", self.libraries))
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))}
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
    libraries = scratch / "libraries"
    if missing := [name for name in DROPPED if not find_spec(name)]:
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
        pinned = "--constraint", release / "constraints.txt"
        subprocess.run([*install, *pinned, "--target", libraries, *missing], check=True)
    return Checkout(release.resolve(), libraries), Checkout(ROOT)
