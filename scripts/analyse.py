"""Run the scripts of all stages in one process, which imports the libraries only once."""

import runpy
import sys
from types import SimpleNamespace

sys.path[:0] = snakemake.params.source

from subtyper.paths import ROOT
from subtyper.pipeline import DOING
from subtyper.workflow.job import release_memory

shared = {name: getattr(snakemake, name) for name in ("input", "log", "params", "threads")}
for stage in snakemake.params.settings:
    # In the form of the rules' messages, which `subtyper run` shows as progress.
    print(f"Job 0: {snakemake.wildcards.cohort}: {DOING[stage]}", file=sys.stderr, flush=True)
    script = "choose.py" if stage == "select" else f"{stage}.py"  # select.py would hide a module
    parts = snakemake.params.parts.get(stage, 1)
    for part in range(1, parts + 1):
        job = SimpleNamespace(**shared, wildcards={"part": part, "parts": parts})
        runpy.run_path(str(ROOT / "scripts" / script), {"snakemake": job})
    release_memory()
