"""What the Snakemake workflow needs of Python. Only `SNAKEFILE` is public."""

from subtyper.paths import ROOT

EXAMPLE = ROOT / "resources" / "golub"

SNAKEFILE = str(ROOT / "workflow" / "Snakefile")
"""The workflow, for the `module` directive of another Snakefile."""

__all__ = ["SNAKEFILE"]
