"""What the benchmarks share: data, a stopwatch and Markdown tables."""

import argparse
import os
import platform
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_info

import subtyper


def parser_with_data(description):
    parser = argparse.ArgumentParser(description=description)
    default = os.environ.get("SUBTYPER_SHARED", Path(__file__).parents[2] / "shared")
    parser.add_argument("--data", type=Path, default=default, help="the folder with cohorts/")
    return parser


def benchmark_cohorts(data):
    """The labelled cohorts by name, with the `folder` that holds each."""
    manifest = pd.read_csv(data / "cohorts" / "MANIFEST.tsv", sep="\t", index_col="name")
    folders = dict.fromkeys(manifest.index[manifest["in_benchmark"] == "yes"], "cohorts")
    folders |= {path.name: "more/cohorts" for path in sorted(data.glob("more/cohorts/*"))}
    return pd.DataFrame({"folder": folders})


def read_cohort(data, name):
    """The expression alone, and the published classes."""
    places = (data / part / name for part in ("cohorts", "more/cohorts", "more/continuous"))
    folder = next(place for place in places if place.exists())
    adata = subtyper.read(folder / "expression.tsv.gz", folder / "samples.tsv")
    classes = adata.obs["label"].astype(str).to_numpy() if "label" in adata.obs else None
    adata.obs = adata.obs[[]]
    return adata, classes


def blobs(n, d, separation, groups=8, seed=0):
    """Unit Gaussians whose centres have the spread `separation` in each dimension."""
    generator = np.random.default_rng(seed)
    centres = separation * generator.normal(size=(groups, d))
    return centres[generator.integers(groups, size=n)] + generator.normal(size=(n, d))


def cohort_components(n, d=20, genes=300, seed=0):
    """The leading principal components of four subtypes over six continuous factors."""
    generator = np.random.default_rng([seed, 1])
    factors = generator.normal(size=(n, 6)) @ generator.normal(size=(6, genes))
    x = blobs(n, genes, 0.35, groups=4, seed=seed) + 0.2 * factors
    left, singular, _ = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    return (left * singular)[:, :d]


def fastest(work, seconds=1.5, most=9):
    """The least wall time of `work`, repeated for about `seconds`, and its result."""
    times = []
    while len(times) < most and sum(times) < seconds:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def print_machine():
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    blas = next((pool for pool in threadpool_info() if pool["user_api"] == "blas"), {})
    print(
        f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, numpy {np.__version__}, "
        f"{blas.get('internal_api')} ({blas.get('architecture')} kernels, "
        f"{blas.get('num_threads')} threads)"
    )


def print_header(title, *columns):
    print(f"\n### {title}\n")
    print_row(*columns)
    print("|" + "---|" * len(columns))


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
