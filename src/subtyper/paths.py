"""Where the files that ship with the package are, and which version they are."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]
"""The folder with `workflow/`, `scripts/`, `config/` and `resources/`: in the wheel, or the
checkout."""

SOURCE = [str(_PACKAGE.parent)] if ROOT.parent != _PACKAGE else []
"""What `sys.path` needs in order to find a checkout's package, which may not be installed."""


@cache
def version_of(package: str) -> str:
    """A package's version, or "absent": Snakemake's environment may hold nothing else."""
    if package == "subtyper" and SOURCE:
        import tomllib

        return tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version(package)
    except PackageNotFoundError:
        return "absent"
