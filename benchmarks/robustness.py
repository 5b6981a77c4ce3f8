"""Whether the finding hangs on the seed, a few samples or a threshold.

python benchmarks/robustness.py [seeds] [samples] [thresholds]
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from common import benchmark_cohorts, parser_with_data, print_header, print_row, read_cohort
from sklearn.metrics import adjusted_rand_score

import subtyper
from subtyper import pipeline
from subtyper.config.loading import analysis_settings
from subtyper.config.thresholds import THRESHOLDS
from subtyper.search.measures import Search

FLAT = {"selection": {"levels": False}, "preprocess": {"keep_normals": True}}
LABELS_ONLY = FLAT | {"stability": {"subsamples": 0}}
"""The subsamples have no say in the labels."""
SEEDS, DROPS, DROPPED = 3, 4, 0.05
MOVED = {
    "separated_from": (5, 7),
    "bic_margin": (15, 60),
    "dominant_share": (0.8, 0.9),
    "gap_separation": (3.4, 4),
    "gap_over_control": (1.4, 1.8),
}


def agreement(first, second):
    """The ARI of two results, on the samples that have a subtype in both."""
    both = pd.concat([first.labels, second.labels], axis=1).dropna()
    return adjusted_rand_score(both.iloc[:, 0], both.iloc[:, 1])


def with_other_seeds(data, name):
    """Each seed also gets another order of the samples and the genes."""
    adata, results = read_cohort(data, name)[0], []
    for seed in range(SEEDS):
        generator = np.random.default_rng(seed)
        shuffled = adata[generator.permutation(adata.n_obs), generator.permutation(adata.n_vars)]
        results.append(subtyper.discover(shuffled.copy(), FLAT | {"seed": seed}))
    return {
        "partition": all(agreement(results[0], other) == 1 for other in results[1:]),
        "verdict": len({result.verdict for result in results}) == 1,
    }


def seeds(run, names):
    same = pd.DataFrame(run(with_other_seeds), names)
    for what, agrees in same.assign(both=same.all(axis=1)).items():
        changed = ", ".join(names[~agrees]) or "none"
        print(f"{SEEDS} seeds, same {what}: {agrees.sum()} of {len(names)}. Changed: {changed}.")


def without_a_few(data, name):
    adata, rows = read_cohort(data, name)[0], []
    whole = subtyper.discover(adata, LABELS_ONLY)
    for number in range(DROPS):
        order = np.random.default_rng([7, number]).permutation(adata.n_obs)
        kept = np.sort(order[max(1, round(DROPPED * adata.n_obs)) :])
        result = subtyper.discover(adata[kept].copy(), LABELS_ONLY)
        rows.append((agreement(whole, result), result.k == whole.k, bool(whole.selection.close_k)))
    return pd.DataFrame(rows, columns=["ari", "same_k", "close"])


def samples(run, _names):
    tries = pd.concat(run(without_a_few))
    print_header(
        f"After dropping {DROPPED:.0%} of the samples", "Cohorts", "Number", "ARI", "Same K"
    )
    close = tries["close"]
    for title, part in {
        "All": tries,
        "With a close K": tries[close],
        "Without": tries[~close],
    }.items():
        print_row(
            title, len(part) // DROPS, f"{part['ari'].mean():.3f}", f"{part['same_k'].mean():.0%}"
        )


def with_moved_thresholds(data, name):
    (adata, classes), settings = read_cohort(data, name), analysis_settings(FLAT)
    preprocessed = pipeline.preprocess(adata, settings)
    genes, classes = preprocessed.variable_genes(), classes[preprocessed.samples["left_out"] == ""]
    embedding = pipeline.embed(genes, settings)
    fitted = pipeline.fit(embedding, settings), pipeline.resample(embedding, settings)

    def outcome(**moved):
        with patch.dict(vars(THRESHOLDS), moved):
            search = Search(genes, embedding, *fitted, settings)
            partition = search.partition(search.by_bic.fit)
        return adjusted_rand_score(classes, partition.labels), partition.verdict == "supported"

    default = outcome()
    rows = [(key, getattr(THRESHOLDS, key), *default) for key in MOVED]
    rows += [(key, value, *outcome(**{key: value})) for key in MOVED for value in MOVED[key]]
    return pd.DataFrame(rows, columns=["threshold", "value", "ari", "supported"])


def thresholds(run, _names):
    scores = pd.concat(run(with_moved_thresholds)).groupby(["threshold", "value"])
    scores = scores.agg({"ari": "mean", "supported": "sum"})
    title = "Mean ARI (and cohorts supported) with one threshold moved"
    print_header(title, "Threshold", "Lower", "Default", "Higher")
    for key in MOVED:
        cells = (f"{ari:.3f} ({n}) at {value:g}" for value, ari, n in scores.loc[key].itertuples())
        print_row(f"`{key}`", *cells)


def main():
    parts = {part.__name__: part for part in (seeds, samples, thresholds)}
    parser = parser_with_data(__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--jobs", type=int, help="how many processes; by default one for each core")
    arguments = parser.parse_args()
    names = benchmark_cohorts(arguments.data).index
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name in arguments.parts or parts:
            parts[name](lambda work: list(pool.map(partial(work, arguments.data), names)), names)


if __name__ == "__main__":
    main()
