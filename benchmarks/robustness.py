"""Whether K hangs on a seed, an order or a threshold: python benchmarks/robustness.py"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from common import benchmark_cohorts, parser_with_data, print_header, print_row, read_cohort
from sklearn.metrics import adjusted_rand_score

import subtyper
from subtyper import pipeline
from subtyper.config.loading import analysis_settings
from subtyper.search import policy
from subtyper.search.choice import Search

FLAT = {"selection": {"levels": False}}
MOVED = {
    "graph_agreement": (0.8, 0.95),
    "separated_from": (5, 7),
    "rival_gain": (0.7, 0.9),
    "rival_distinct": (0.3, 0.7),
    "gap_separation": (3.4, 4),
    "gap_over_control": (1.4, 1.8),
}


def examine(data, name):
    """The ARI and the verdict with each threshold moved, and whether another seed agrees."""
    (adata, classes), settings = read_cohort(data, name), analysis_settings(FLAT)
    preprocessed = pipeline.preprocess(adata, settings)
    genes, classes = preprocessed.variable_genes(), classes[preprocessed.samples["left_out"] == ""]
    embedding = pipeline.embed(genes, settings)
    fitted = pipeline.fit(embedding, settings), pipeline.resample(embedding, settings)

    def choose(**moved):
        with patch.object(policy, "THRESHOLDS", replace(policy.THRESHOLDS, **moved)):
            search = Search(genes, embedding, *fitted, settings)
            return search.partition(search.by_bic.fit)

    default = choose()
    levels = {(key, value): choose(**{key: value}) for key in MOVED for value in MOVED[key]}
    levels |= {(key, getattr(policy.THRESHOLDS, key)): default for key in MOVED}
    rows = [
        (*key, adjusted_rand_score(classes, level.labels), level.verdict == "supported")
        for key, level in levels.items()
    ]
    generator = np.random.default_rng(1)
    shuffled = adata[generator.permutation(adata.n_obs), generator.permutation(adata.n_vars)]
    again = subtyper.discover(shuffled.copy(), FLAT | {"seed": 1})
    same = {"K": again.k == default.k, "verdict": again.verdict == default.verdict}
    return same, pd.DataFrame(rows, columns=["threshold", "value", "ari", "supported"])


def main():
    data = parser_with_data(__doc__).parse_args().data
    names = benchmark_cohorts(data).index
    with ProcessPoolExecutor() as pool:
        same, tables = zip(*pool.map(partial(examine, data), names), strict=True)
    for what, agrees in pd.DataFrame(same, names).items():
        print(f"Another seed and order gave the same {what} on {agrees.sum()} of {len(names)}.")
        print("It changed on:", ", ".join(names[~agrees]) or "none")

    scores = (
        pd.concat(tables).groupby(["threshold", "value"]).agg({"ari": "mean", "supported": "sum"})
    )
    title = "Mean ARI (and cohorts supported) with one threshold moved"
    print_header(title, "Threshold", "Lower", "Default", "Higher")
    for key in MOVED:
        cells = (f"{ari:.3f} ({n}) at {value:g}" for value, ari, n in scores.loc[key].itertuples())
        print_row(f"`{key}`", *cells)


if __name__ == "__main__":
    main()
