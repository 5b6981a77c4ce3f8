"""What the Snakemake workflow needs of Python. Only `SNAKEFILE` is public."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]
"""The folder with `workflow/`, `scripts/`, `config/` and `resources/`: in the wheel, or the
checkout."""

EXAMPLE = ROOT / "resources" / "golub"

SNAKEFILE = str(ROOT / "workflow" / "Snakefile")
"""The workflow, for the `module` directive of another Snakefile."""

__all__ = ["SNAKEFILE"]
