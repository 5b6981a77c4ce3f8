"""Whole runs on two cores, report included: python benchmarks/scale.py [CASE ...]

Gives each rule's time and peak memory beside its request. It needs 5 GB of temporary space.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from anndata import AnnData
from common import print_header, print_machine, print_row
from pyarrow import csv
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

from subtyper.config.loading import load_config
from subtyper.workflow import EXAMPLE
from subtyper.workflow.plan import plan_cohorts
from subtyper.workflow.stages import STAGES

GENES, SUBTYPES, BLOCK = 20_000, 6, 1000
CASES = {"demo": 38, "1k": 1000, "10k": 10_000, "100k": 100_000}


def counts(n, log_level):
    """Blocks of counts: six subtypes of 200 genes each, over three continuous factors."""
    generator = np.random.default_rng(0)
    centres = np.tile(generator.normal(log_level, 1.5, GENES), (SUBTYPES, 1))
    for centre in centres:
        centre[generator.choice(GENES, 200, replace=False)] += 2
    loadings = generator.normal(0, 0.15, (3, GENES))
    for start in range(0, n, BLOCK):
        logs = centres[np.arange(start, start + BLOCK) % SUBTYPES]
        logs += generator.normal(size=(BLOCK, 3)) @ loadings
        logs += 0.4 * generator.standard_normal(logs.shape, np.float32)
        yield generator.poisson(np.exp(logs)).astype(np.int32)


def write_cohort(case, folder):
    n = CASES[case]
    samples, genes = [f"sample{i}" for i in range(n)], [f"ENSG{i:011}" for i in range(GENES)]
    generator = np.random.default_rng(1)
    sheet = {"class": np.arange(n) % SUBTYPES, "age": generator.integers(30, 90, n)}
    sheet |= {"os_time": generator.integers(1, 3000, n), "os_event": generator.integers(0, 2, n)}
    pd.DataFrame(sheet, samples).to_csv(folder / "samples.tsv", sep="\t", index_label="sample")
    if case == "100k":
        values = sparse.vstack([sparse.csr_matrix(block) for block in counts(n, -3.4)])
        cohort = AnnData(values, pd.DataFrame(index=samples), pd.DataFrame(index=genes))
        cohort.write_h5ad(folder / "counts.h5ad")
        return folder / "counts.h5ad"
    table = pa.table([genes, *np.vstack(list(counts(n, 4.5)))], names=["gene", *samples])
    csv.write_csv(table, folder / "counts.tsv", csv.WriteOptions(delimiter="\t"))
    return folder / "counts.tsv"


def run(case, folder):
    if case == "demo":
        files = {"expression": EXAMPLE / "expression.tsv.gz", "samples": EXAMPLE / "samples.tsv"}
    else:
        # In a process of its own: a child would inherit our peak of memory.
        with ProcessPoolExecutor(1) as pool:
            files = {"expression": pool.submit(write_cohort, case, folder).result()}
        files["samples"] = folder / "samples.tsv"
    command = [sys.executable, "-m", "subtyper", "run", files["expression"], "--name", case]
    command += ["--samples", files["samples"], "--out", folder / "out", "--cores", "2"]
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - started

    plan = plan_cohorts(load_config({"out": folder / "out", "cohorts": {case: files}}))[case]
    found = pd.read_csv(plan.folder / "subtypes.tsv", sep="\t")["subtype"]
    ari = adjusted_rand_score(pd.read_csv(files["samples"], sep="\t")["class"], found)
    title = f"{case}: {seconds:.0f} s, K = {found.nunique()}, ARI {ari:.2f}"
    print_header(title, "Rule", "Jobs", "Seconds, summed", "Peak MB", "Requested MB", "Minutes")
    for stage in STAGES:
        logs = [path.read_text() for path in plan.folder.glob(f"logs/{stage}.*")]
        ends = [re.search(r"Done in (\S+) s, with at most (\S+) MB", log) for log in logs]
        peak, request = max(int(end[2].replace(",", "")) for end in ends), plan.request(stage)
        total = sum(float(end[1]) for end in ends)
        print_row(stage, len(logs), f"{total:.1f}", peak, request.mem_mb, request.runtime)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    print_machine()
    for name in parser.parse_args().cases or CASES:
        with tempfile.TemporaryDirectory() as scratch:
            run(name, Path(scratch))
