"""Default settings on the public cohorts, beside the peers: python benchmarks/accuracy.py

Every peer gets Subtyper's own preprocessed matrix. Leiden needs `pip install leidenalg`. The R
peers need mclust and ConsensusClusterPlus, and most of the time; --no-r leaves them out,
and --alone all peers.
"""

import subprocess
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import (
    benchmark_cohorts,
    parser_with_data,
    print_header,
    print_row,
    read_cohort,
)
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import kneighbors_graph

import subtyper

COMPONENTS, PURE = 10, 0.8
LEIDEN_COMPONENTS, LEIDEN_NEIGHBOURS = 20, 15


def leiden(components, resolution):
    import igraph
    import leidenalg

    links = kneighbors_graph(components, min(LEIDEN_NEIGHBOURS, len(components) - 1))
    graph = igraph.Graph(len(components), list(zip(*links.nonzero(), strict=True))).simplify()
    quality = leidenalg.RBConfigurationVertexPartition
    return leidenalg.find_partition(
        graph, quality, resolution_parameter=resolution, seed=0
    ).membership


def python_peers(genes, components, most):
    """Each peer's tries, its default first."""
    leading = components[:, :COMPONENTS]
    mixtures = [
        GaussianMixture(k, covariance_type=shape, n_init=3, random_state=0).fit(leading)
        for shape in ("spherical", "diag", "tied", "full")
        for k in range(1, most + 1)
    ]
    return {
        "Leiden": [leiden(components[:, :LEIDEN_COMPONENTS], each) for each in (1, 0.5, 2)],
        "GMM + BIC": [min(mixtures, key=lambda fit: fit.bic(leading)).predict(leading)],
        "k-means": [KMeans(k, n_init=20, random_state=0).fit_predict(genes) for k in (4, 2, 8)],
    }


def r_peers(genes, components, most):
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "genes.txt"), genes, fmt="%.6g")
        np.savetxt(Path(folder, "components.txt"), components[:, :COMPONENTS])
        script = Path(__file__).resolve().with_name("accuracy_peers.R")
        subprocess.run(["Rscript", script, str(most)], cwd=folder, check=True)
        labels = pd.read_csv(Path(folder, "labels.tsv"), sep="\t")
    return {name: [column] for name, column in labels.items()}


def between_pure_classes(result, classes):
    """The kind of each boundary between two subtypes that are mostly two different classes."""
    shares = pd.crosstab(result.labels.to_numpy(), classes, normalize="index")
    pure = shares.idxmax(axis=1)[shares.max(axis=1) >= PURE]
    a, b = (result.boundaries[side].map(pure) for side in ("subtype_a", "subtype_b"))
    return list(result.boundaries["kind"][a.notna() & b.notna() & (a != b)])


def score(data, with_python, with_r, name):
    """Facts of the cohort, `between_pure_classes`, and the ARI of each method's tries."""
    adata, classes = read_cohort(data, name)
    result = subtyper.discover(adata, {"preprocess": {"keep_normals": True}})
    facts = {"Samples": adata.n_obs, "Classes": len(set(classes)), "K": result.k}
    facts |= {"Verdict": result.verdict}

    cohort, analysed = result.to_anndata(copy=False), result.labels.notna().to_numpy()
    genes = cohort.X[:, cohort.var["highly_variable"].to_numpy()].astype(float)
    inputs = genes - genes.mean(axis=0), result.components, min(15, len(genes) // 4)
    found = {
        "Subtyper": [result.levels[level][analysed] for level in ("subtype", "coarse", "fine")]
    }
    with warnings.catch_warnings(action="ignore"):
        found |= python_peers(*inputs) if with_python else {}
    found |= r_peers(*inputs) if with_r else {}
    return (
        facts,
        between_pure_classes(result, classes),
        {
            method: [adjusted_rand_score(classes[analysed], labels) for labels in tries]
            for method, tries in found.items()
        },
    )


def main():
    parser = parser_with_data(__doc__)
    parser.add_argument("--no-r", action="store_true")
    parser.add_argument("--alone", action="store_true")
    parser.add_argument("--jobs", type=int, help="how many processes; by default one for each core")
    arguments = parser.parse_args()
    folders = benchmark_cohorts(arguments.data)["folder"]
    single, best, kinds = {}, {}, Counter()
    peers = not arguments.alone, not (arguments.alone or arguments.no_r)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        scored = pool.map(partial(score, arguments.data, *peers), folders.index)
        for name, (facts, boundaries, found) in zip(folders.index, scored, strict=True):
            kinds.update(boundaries)
            if not single:
                print_header("ARI with the published classes", "Cohort", *facts, *found)
            single[name] = {method: tries[0] for method, tries in found.items()}
            best[name] = {method: max(tries) for method, tries in found.items() if len(tries) > 1}
            scores = (f"{round(value, 2) + 0:.2f}" for value in single[name].values())
            print_row(name, *facts.values(), *scores)
    for title, scores in {"One answer": single, "The best of three": best}.items():
        table = pd.DataFrame(scores).T
        print_header(f"{title}: mean ARI", "Cohorts", *table)
        for folder, part in [*table.groupby(folders), ("all", table)]:
            print_row(f"{folder} ({len(part)})", *(f"{mean:.3f}" for mean in part.mean()))
    print("\nBoundaries between two pure classes:", dict(kinds))


if __name__ == "__main__":
    main()
