"""Run the scripts of all stages in one process, which imports the libraries only once."""

import runpy
import sys

sys.path[:0] = snakemake.params.source

from subtyper.paths import ROOT
from subtyper.pipeline import DOING

for stage in snakemake.params.settings:
    # In the form of the rules' messages, which `subtyper run` shows as progress.
    print(f"Job 0: {snakemake.wildcards.cohort}: {DOING[stage]}", file=sys.stderr, flush=True)
    script = "choose.py" if stage == "select" else f"{stage}.py"  # select.py would hide a module
    runpy.run_path(str(ROOT / "scripts" / script), {"snakemake": snakemake})
