"""Whole runs on two cores, report included: python benchmarks/scale.py [CASE ...]

Gives the time and the peak memory of each case beside the release's, and of each rule beside its
request. `5k` is a TSV of 5,000 samples by 20,000 genes, `100k` is a sparse h5ad file, and `450k` is
a TSV of 450,000 methylation probes by 500 samples. It needs 5 GB of temporary space.
"""

import argparse
import os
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
CASES["450k"], PROBES = 500, 450_000
DEFAULT_CASES, QUICK_CASES = ("5k", "10k"), ("500",)
CURRENT = "current"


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


def write_betas(path, samples):
    """Six subtypes, each of which methylates one probe in a hundred."""
    generator, subtypes = np.random.default_rng(0), np.arange(len(samples)) % SUBTYPES
    with path.open("wb") as file:
        for start in range(0, PROBES, 10_000):
            logits = generator.normal(0, 0.5, (10_000, len(samples)))
            logits += generator.choice([-3, -3, 0, 2], (10_000, 1))
            logits += 3 * (generator.random((10_000, SUBTYPES)) < 0.01)[:, subtypes]
            probes = [f"cg{number:08}" for number in range(start, start + 10_000)]
            betas = (1 / (1 + np.exp(-logits))).round(4)
            options = csv.WriteOptions(include_header=start == 0, delimiter="\t")
            csv.write_csv(pa.table([probes, *betas.T], names=["probe", *samples]), file, options)


def write_cohort(case, path):
    n = CASES[case]
    samples, genes = [f"sample{i}" for i in range(n)], [f"ENSG{i:011}" for i in range(GENES)]
    generator = np.random.default_rng(1)
    sheet = {"class": np.arange(n) % SUBTYPES, "age": generator.integers(30, 90, n)}
    sheet |= {"os_time": generator.integers(1, 3000, n), "os_event": generator.integers(0, 2, n)}
    pd.DataFrame(sheet, samples).to_csv(path.parent / "samples.tsv", sep="\t", index_label="sample")
    if case == "450k":
        write_betas(path, samples)
    elif case == "100k":
        values = sparse.vstack([sparse.csr_matrix(block) for block in counts(n, -3.4)])
        cohort = AnnData(values, pd.DataFrame(index=samples), pd.DataFrame(index=genes))
        cohort.write_h5ad(path)
    else:
        table = pa.table([genes, *np.vstack(list(counts(n, 4.5)))], names=["gene", *samples])
        csv.write_csv(table, path, csv.WriteOptions(delimiter="\t"))


def cohort_files(case, folder):
    """The files of a case, which are written unless an earlier run left them."""
    path = folder / case / ("values.h5ad" if case == "100k" else "values.tsv")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        # In a process of its own: a child would inherit our peak of memory.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_cohort, case, path.with_name("partial")).result()
        path.with_name("partial").rename(path)
    return {"expression": path, "samples": path.parent / "samples.tsv"}


def resident_bytes(process):
    """Of a process and of each below it."""
    sizes = [0]
    with suppress(psutil.NoSuchProcess):
        for each in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                sizes.append(each.memory_info().rss)
    return sizes


def run(checkout, files, out):
    """A whole run's seconds, CPU seconds, peak GB of all processes and of one, K and ARI."""
    command = ["-m", "subtyper", "run", files["expression"], "--samples", files["samples"]]
    command += ["--name", "cohort", "--out", out, "--cores", 2]
    started, cpu, peak = time.perf_counter(), sum(os.times()[2:4]), np.zeros(2)
    running = checkout.start(*command, stdout=subprocess.DEVNULL)
    process = psutil.Process(running.pid)
    while running.poll() is None:
        sizes = resident_bytes(process)
        peak = np.maximum(peak, [sum(sizes), max(sizes)])  # the sum counts shared pages twice
        time.sleep(0.2)
    seconds, cpu = time.perf_counter() - started, sum(os.times()[2:4]) - cpu
    if running.returncode:
        sys.exit(f"The run of {checkout.folder} failed.")
    found = pd.read_csv(out / "cohort" / "subtypes.tsv", sep="\t")["subtype"]
    ari = adjusted_rand_score(pd.read_csv(files["samples"], sep="\t")["class"], found)
    return seconds, cpu, peak / 1e9, found.nunique(), ari


def print_rules(case, files, out):
    plan = plan_cohorts(load_config({"out": out, "cohorts": {"cohort": files}}))["cohort"]
    # One job may do several stages. The peak is then the highest up to that stage.
    print_header(case, "Rule", "Jobs", "Seconds, summed", "Peak MB", "Requested MB", "Minutes")
    for stage in STAGES:
        logs = [path.read_text() for path in plan.folder.glob(f"logs/{stage}.*")]
        ends = [re.search(r"Done in (\S+) s, with at most (\S+) MB", log) for log in logs]
        if not ends:  # a stage that this cohort does not need
            continue
        peak, request = max(int(end[2].replace(",", "")) for end in ends), plan.request(stage)
        total = sum(float(end[1]) for end in ends)
        print_row(stage, len(logs), f"{total:.1f}", peak, request.mem_mb, request.runtime)


def measure(case, checkouts, inputs):
    """What `run` gives for each of the named checkouts."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        files = cohort_files(case, inputs or folder)
        with files["expression"].open("rb") as file:  # lest the first run alone wait for the disk
            while file.read(2**24):
                pass
        found = {name: run(checkout, files, folder / name) for name, checkout in checkouts.items()}
        print_rules(case, files, folder / CURRENT)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    parser.add_argument("--quick", action="store_true", help="only the smallest case")
    parser.add_argument("--no-release", action="store_true")
    parser.add_argument("--inputs", type=Path, help="a folder that keeps the inputs between runs")
    release.add_option(parser)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"unknown case {min(unknown)}; choose from {', '.join(CASES)}")
    cases = arguments.cases or (QUICK_CASES if arguments.quick else DEFAULT_CASES)
    checkouts = {CURRENT: release.Checkout(release.ROOT)}
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        if not arguments.no_release:
            checkouts["release"] = release.checkouts(arguments.release, Path(scratch))[0]
        found = {case: measure(case, checkouts, arguments.inputs) for case in cases}

    print_header(
        "Whole runs",
        "Case",
        "Version",
        "Seconds",
        "Of the release",
        "CPU seconds",
        "Peak GB, summed / largest process",
        "K",
        "ARI",
    )
    for case, runs in found.items():
        for name, (seconds, cpu, peak, k, ari) in runs.items():
            ratio = f"{seconds / runs['release'][0]:.2f}" if "release" in runs else ""
            print_row(
                case,
                name,
                f"{seconds:.0f}",
                ratio,
                f"{cpu:.0f}",
                f"{peak[0]:.2f} / {peak[1]:.2f}",
                k,
                f"{ari:.2f}",
            )


if __name__ == "__main__":
    main()
