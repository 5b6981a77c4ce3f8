"""Whether K hangs on a seed, an order or a threshold: python benchmarks/robustness.py"""

import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd
from common import benchmark_cohorts, parser_with_data, print_header, print_row, read_cohort
from sklearn.metrics import adjusted_rand_score

import subtyper
from subtyper.cluster.spectral import cut_graph
from subtyper.config.settings import Settings
from subtyper.preprocess.embedding import embed
from subtyper.preprocess.learning import learn
from subtyper.selection import rules
from subtyper.selection.candidates import fit_part
from subtyper.selection.choice import hold_contest, rules_for, select
from subtyper.selection.stability import resample_part

# The default is in the middle.
THRESHOLDS = {
    "CLEAR_GAP": (0.8, 0.9, 1.0),
    "SEPARATED": (5, 6, 7),
    "MARGIN": (15, 30, 60),
    "BEST": (0.9, 0.99, 1.0),
}


def study_of(name):
    """Cohorts that may share patients: those of one first author, or of one TCGA cancer."""
    return re.match(r"(?:desouto_)?((?:tcga_)?[a-z]+)", name)[1]


def examine(data, name):
    """Whether K comes back, if it is supported; and the ARI under every set of thresholds."""
    (adata, classes), settings = read_cohort(data, name), Settings()
    embedding = embed(learn(adata), settings)
    fits = fit_part(embedding, settings)
    chosen = select(embedding, [fits], [resample_part(embedding, settings)], settings)
    same_k = None
    if chosen.verdict == "supported":
        generator = np.random.default_rng(1)
        shuffled = adata[generator.permutation(adata.n_obs), generator.permutation(adata.n_vars)]
        same_k = subtyper.discover(shuffled.copy(), {"seed": 1}).k == chosen.k

    graph = cut_graph(embedding.views, list(chosen.labels_by_k))
    entries, scores = rules.measure(fits, embedding.points, graph), {}
    for values in product(*THRESHOLDS.values()):
        with patch.multiple(rules, **dict(zip(THRESHOLDS, values, strict=True))):
            moved = rules_for(entries, graph, settings)
            fit = hold_contest(entries, moved, settings, chosen.null_test, None).winner.candidate
        labels = fit.assigner.predict(embedding.components[:, : fit.assigner.means.shape[1]])
        labels[embedding.searched] = fit.labels
        scores[values] = adjusted_rand_score(classes, labels)
    return same_k, scores


def main():
    data = parser_with_data(__doc__).parse_args().data
    names = benchmark_cohorts(data).index
    with ProcessPoolExecutor() as pool:
        same, scores = zip(*pool.map(partial(examine, data), names), strict=True)
    same = pd.Series(same, names).dropna().astype(bool)
    print(f"Another seed and order gave the same K on {same.sum()} of {len(same)} cohorts.")
    print("It changed on:", ", ".join(same.index[~same]) or "none")

    scores, studies = pd.DataFrame(scores, names), names.map(study_of)
    means, default = scores.mean(), [values[1] for values in THRESHOLDS.values()]
    print_header("Mean ARI with one threshold moved", "Threshold", "Lower", "Default", "Higher")
    for at, (name, values) in enumerate(THRESHOLDS.items()):
        moved = (means[(*default[:at], value, *default[at + 1 :])] for value in values)
        print_row(name, *(f"{ari:.3f} at {v}" for v, ari in zip(values, moved, strict=True)))
    print(f"\nOver all {len(means)} combinations: {means.min():.3f} to {means.max():.3f}.")
    unseen = [
        scores.loc[[name], [scores[studies != study_of(name)].mean().idxmax()]].squeeze()
        for name in names
    ]
    print(f"Chosen without each of {studies.nunique()} studies in turn: {np.mean(unseen):.3f}.")


if __name__ == "__main__":
    main()
