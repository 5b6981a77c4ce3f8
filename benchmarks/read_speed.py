"""Time and memory of reading, beside pandas. Prints a Markdown table.

Each reading runs in a new process, after its imports. `--large` takes 10,000 samples as TSV and
h5ad and 100,000 sparse cells instead, with and without preprocessing. It needs 3 GB of temporary
space.
"""

import argparse
import gzip
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
from scipy import sparse

from subtyper.io import read
from subtyper.preprocess.learning import learn

GENES = 20_000
READERS = {
    "subtyper": read,
    "pandas": lambda path: pd.read_csv(path, sep="," if ".csv" in path else "\t", index_col=0),
    "subtyper, with preprocessing": lambda path: learn(read(path)),
}


def write_table(path, rows, columns, kind):
    """Rows are drawn from a pool, which writes far faster and parses no differently."""
    rng = np.random.default_rng(0)
    if kind == "counts":
        cells = rng.negative_binomial(1, 0.005, (200, columns)).astype(str)
    else:
        cells = np.char.mod("%.4f", rng.normal(7, 2, (200, columns)))
    if kind == "gaps":
        cells[rng.random(cells.shape) < 0.05] = "NA"
    separator, quote = (",", '"') if ".csv" in path.name else ("\t", "")
    pool = [separator.join(row) for row in cells]
    with gzip.open(path, "wt", 1) if path.suffix == ".gz" else path.open("w") as file:
        file.write(separator.join(["id", *(f"c{n}" for n in range(columns))]) + "\n")
        file.writelines(f"{quote}r{n}{quote}{separator}{pool[n % 200]}\n" for n in range(rows))


def write_h5ad(path, cells, genes, kind):
    rng = np.random.default_rng(0)
    if kind == "dense":
        ad.AnnData(rng.normal(7, 2, (cells, genes))).write_h5ad(path)
        return
    block = sparse.random(
        1000, genes, density=0.1, format="csr", dtype=np.float32, random_state=rng
    )
    ad.AnnData(sparse.vstack([block] * (cells // 1000), format="csr")).write_h5ad(path)


def measure(reader, path):
    wall, cpu = time.perf_counter(), time.process_time()
    READERS[reader](path)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(json.dumps([cpu, wall, peak_gigabytes()]))


def peak_gigabytes():
    status = Path("/proc/self/status")  # on Linux, getrusage also counts the parent's peak
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def best_of(repeats, reader, path):
    command = [sys.executable, __file__, "--measure", reader, str(path)]
    return min(json.loads(subprocess.check_output(command)) for _ in range(repeats))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        return measure(*arguments.measure)

    cases = [
        ("TSV, decimals", "a.tsv", GENES, 1000, "decimals"),
        ("TSV, counts", "a.tsv", GENES, 1000, "counts"),
        ("TSV, 5% NA", "a.tsv", GENES, 1000, "gaps"),
        ("TSV, gzip", "a.tsv.gz", GENES, 1000, "decimals"),
        ("CSV, quoted ids", "a.csv", GENES, 1000, "decimals"),
        ("TSV, samples in rows", "a.tsv", 1000, GENES, "decimals"),
    ]
    if arguments.large:
        cases = [
            ("TSV, decimals", "a.tsv", GENES, 10_000, "decimals"),
            ("TSV, counts", "a.tsv", GENES, 10_000, "counts"),
            ("h5ad, float64", "a.h5ad", 10_000, GENES, "dense"),
            ("h5ad, 10% stored", "a.h5ad", 100_000, GENES, "cells"),
        ]
    print(
        "| File | Rows x columns | Reader | CPU s | Wall s | Peak GB |\n|---|---|---|--:|--:|--:|"
    )
    for title, name, rows, columns, kind in cases:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            (write_h5ad if "h5ad" in name else write_table)(path, rows, columns, kind)
            for reader in (
                "subtyper",
                "subtyper, with preprocessing" if arguments.large else "pandas",
            ):
                repeats = arguments.repeats if rows * columns < 1e8 else 1
                cpu, wall, peak = best_of(repeats, reader, path)
                cells = f"{title} | {rows:,} x {columns:,} | {reader}"
                print(f"| {cells} | {cpu:.2f} | {wall:.2f} | {peak:.2f} |", flush=True)


if __name__ == "__main__":
    main()
