"""Whole runs on two cores, report included: python benchmarks/scale.py [CASE ...]

Gives the time and the peak memory of each case, and of each rule beside its request. The release
runs the last case too. It needs 5 GB of temporary space.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import release
from anndata import AnnData
from common import print_header, print_machine, print_row
from pyarrow import csv
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

from subtyper.config.loading import load_config
from subtyper.workflow.plan import plan_cohorts
from subtyper.workflow.stages import STAGES

GENES, SUBTYPES, BLOCK = 20_000, 6, 500
CASES = {"500": 500, "1k": 1000, "2.5k": 2500, "5k": 5000, "10k": 10_000, "100k": 100_000}
# Up to `embedding.max_samples` the search grows too. Beyond it, growth should be linear.
DEFAULT_CASES, QUICK_CASES = ("2.5k", "5k", "10k"), ("500",)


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


def resident_bytes(process):
    """Of a process and all below it. Pages that they share count once for each."""
    total = 0
    with suppress(psutil.NoSuchProcess):
        for each in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                total += each.memory_info().rss
    return total


def run(checkout, files, out):
    """The seconds, the peak GB of all processes together, the K and the ARI of a whole run."""
    command = ["-m", "subtyper", "run", files["expression"], "--samples", files["samples"]]
    command += ["--name", "cohort", "--out", out, "--cores", 2]
    started, peak = time.perf_counter(), 0
    running = checkout.start(*command, stdout=subprocess.DEVNULL)
    process = psutil.Process(running.pid)
    while running.poll() is None:
        peak = max(peak, resident_bytes(process))
        time.sleep(0.2)
    seconds = time.perf_counter() - started
    if running.returncode:
        sys.exit(f"The run of {checkout.folder} failed.")
    found = pd.read_csv(out / "cohort" / "subtypes.tsv", sep="\t")["subtype"]
    ari = adjusted_rand_score(pd.read_csv(files["samples"], sep="\t")["class"], found)
    return seconds, peak / 1e9, found.nunique(), ari


def print_rules(case, files, out):
    plan = plan_cohorts(load_config({"out": out, "cohorts": {"cohort": files}}))["cohort"]
    print_header(case, "Rule", "Jobs", "Seconds, summed", "Peak MB", "Requested MB", "Minutes")
    for stage in STAGES:
        logs = [path.read_text() for path in plan.folder.glob(f"logs/{stage}.*")]
        ends = [re.search(r"Done in (\S+) s, with at most (\S+) MB", log) for log in logs]
        peak, request = max(int(end[2].replace(",", "")) for end in ends), plan.request(stage)
        total = sum(float(end[1]) for end in ends)
        print_row(stage, len(logs), f"{total:.1f}", peak, request.mem_mb, request.runtime)


def measure(case, checkouts):
    """What `run` gives for each of the named checkouts."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # In a process of its own: a child would inherit our peak of memory.
        with ProcessPoolExecutor(1) as pool:
            files = {"expression": pool.submit(write_cohort, case, folder).result()}
        files["samples"] = folder / "samples.tsv"
        found = {name: run(checkout, files, folder / name) for name, checkout in checkouts.items()}
        print_rules(case, files, folder / "Now")
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    parser.add_argument("--quick", action="store_true", help="only the smallest case")
    parser.add_argument("--no-release", action="store_true")
    release.add_option(parser)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"unknown case {min(unknown)}; choose from {', '.join(CASES)}")
    cases = arguments.cases or (QUICK_CASES if arguments.quick else DEFAULT_CASES)
    cases, now = sorted(set(cases), key=CASES.get), {"Now": release.Checkout(release.ROOT)}
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        both = now.copy()
        if not arguments.no_release:
            both["Release"] = release.checkouts(arguments.release, Path(scratch))[0]
        found = {case: measure(case, both if case == cases[-1] else now) for case in cases}

    columns = "Samples", "Version", "Seconds", "Per 1,000 samples", "Peak GB", "K", "ARI"
    print_header(f"Whole runs of {GENES:,} genes", *columns)
    for case, runs in found.items():
        for name, (seconds, peak, k, ari) in runs.items():
            times = f"{seconds:.0f}", f"{1000 * seconds / CASES[case]:.1f}"
            print_row(f"{CASES[case]:,}", name, *times, f"{peak:.2f}", k, f"{ari:.2f}")


if __name__ == "__main__":
    main()
