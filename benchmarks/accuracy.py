"""Default settings on the public cohorts, beside the peers: python benchmarks/accuracy.py

Every peer gets Subtyper's own preprocessed matrix. The R peers need mclust and
ConsensusClusterPlus, and most of the time; --no-r leaves them out.
"""

import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import (
    benchmark_cohorts,
    parser_with_data,
    print_header,
    print_machine,
    print_row,
    read_cohort,
)
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import subtyper

COMPONENTS = 10


def python_peers(genes, components, most):
    mixtures = [
        GaussianMixture(k, covariance_type=shape, n_init=3, random_state=0).fit(components)
        for shape in ("spherical", "diag", "tied", "full")
        for k in range(1, most + 1)
    ]
    return {
        "GMM + BIC": min(mixtures, key=lambda fit: fit.bic(components)).predict(components),
        "Always 4": KMeans(4, n_init=20, random_state=0).fit_predict(genes),
    }


def r_peers(genes, components, most):
    """Their labels, and the seconds of consensus k-means without and, if small, with its plots."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "genes.txt"), genes, fmt="%.6g")
        np.savetxt(Path(folder, "components.txt"), components)
        script = Path(__file__).resolve().with_name("accuracy_peers.R")
        subprocess.run(["Rscript", script, str(most)], cwd=folder, check=True)
        labels = pd.read_csv(Path(folder, "labels.tsv"), sep="\t")
        return dict(labels.items()), np.loadtxt(Path(folder, "seconds.txt"))


def score(data, name, with_r):
    adata, classes = read_cohort(data, name)
    started = time.perf_counter()
    result = subtyper.discover(adata)
    row = {"Samples": adata.n_obs, "Classes": len(set(classes)), "K": result.k}
    row |= {"Verdict": result.verdict, "Seconds": time.perf_counter() - started}

    cohort = result.preprocessed.cohort
    genes = cohort.X[:, cohort.var["highly_variable"].to_numpy()].astype(float)
    inputs = genes - genes.mean(axis=0), result.components[:, :COMPONENTS], min(15, len(genes) // 4)
    found = {"Subtyper": result.labels}
    if with_r:
        labels, (row["CCP seconds"], row["With plots"]) = r_peers(*inputs)
        found |= labels
    with warnings.catch_warnings(action="ignore"):
        found |= python_peers(*inputs)
    return row, {method: adjusted_rand_score(classes, labels) for method, labels in found.items()}


def main():
    parser = parser_with_data(__doc__)
    parser.add_argument("--no-r", action="store_true")
    arguments = parser.parse_args()
    print_machine()
    names = benchmark_cohorts(arguments.data).index
    subtyper.discover(read_cohort(arguments.data, names[0])[0])  # imports are not timed
    rows, scores = [], []
    for name in names:
        row, found = score(arguments.data, name, not arguments.no_r)
        if not rows:
            print_header("Adjusted Rand index with the published classes", "Cohort", *row, *found)
        facts = (f"{value:.1f}" if isinstance(value, float) else value for value in row.values())
        facts = ("" if fact == "nan" else fact for fact in facts)
        print_row(name, *facts, *(f"{round(value, 2) + 0:.2f}" for value in found.values()))
        rows.append(row)
        scores.append(found)
    table = pd.DataFrame(rows)
    totals = (f"{table[key].mean():.1f}" if "econds" in key else "" for key in table)
    print_row("Mean", *totals, *(f"{value:.3f}" for value in pd.DataFrame(scores).mean()))
    if "CCP seconds" in table:
        faster = (table["Seconds"] < table["CCP seconds"]).sum()
        plotted = (table["Seconds"] < table["With plots"].fillna(table["CCP seconds"])).sum()
        print(f"\nFaster than consensus k-means on {faster} cohorts; with its plots, on {plotted}.")


if __name__ == "__main__":
    main()
