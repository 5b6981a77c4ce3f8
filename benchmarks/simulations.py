"""Default settings on cohorts whose truth is known: python benchmarks/simulations.py [PART ...]"""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import pairwise

import numpy as np
import pandas as pd
from common import benchmark_cohorts, parser_with_data, print_header, print_row, read_cohort
from simulated import gaussian_like, planted
from sklearn.metrics import adjusted_rand_score

import subtyper
from subtyper.config.settings import PreprocessSettings
from subtyper.preprocess.learning import learn

NULLS = 100
KS = range(2, 10)
CASES = {
    "Well separated": {},
    "Strong factors": {"factor_sd": 1.0},
    "No factors": {"factor_sd": 0},
    "Unbalanced, 60 down to 10": {"unbalanced": True},
    "Heavy tails": {"heavy_tails": True},
    "Three outliers": {"outliers": 3},
    "Shift of 1.4": {"shift": 1.4},
    "Shift of 1": {"shift": 1.0},
}
BANDS = [0, 0.5, 0.7, 0.9, 0.99, 1.01]


@cache
def processed(data, name):
    return learn(read_cohort(data, name)[0], PreprocessSettings()).cohort.X.astype(float)


def null_verdict(data, degrees_of_freedom, number):
    names = benchmark_cohorts(data).index
    values = processed(data, names[number % len(names)])
    cohort = gaussian_like(values, np.random.default_rng([1, number]), degrees_of_freedom)
    return subtyper.discover(cohort, {"seed": number}).verdict


def nulls(pool, data):
    print_header(f"{NULLS} cohorts without subtypes", "Distribution", "none", "weak", "supported")
    for title, degrees in {"One Gaussian": None, "One t, 5 degrees of freedom": 5}.items():
        verdicts = Counter(pool.map(partial(null_verdict, data, degrees), range(NULLS)))
        print_row(title, *(verdicts[each] for each in ("none", "weak", "supported")))


def find_planted(case, k, repeat=0):
    options = dict(case)
    sizes = np.geomspace(60, 10, k).round() if options.pop("unbalanced", False) else np.full(k, 30)
    cohort, truth = planted(sizes.astype(int), np.random.default_rng([2, k, repeat]), **options)
    result = subtyper.discover(cohort)
    return result.k, result.subtypes.assign(truth=truth)


def subtypes(pool, _data):
    print_header("Planted subtypes: the K found", "Case", *(f"K = {k}" for k in KS), "Mean ARI")
    for title, case in CASES.items():
        found = list(pool.map(partial(find_planted, case), KS))
        members = [calls[calls["truth"] >= 0] for _, calls in found]
        ari = np.mean([adjusted_rand_score(calls["truth"], calls["subtype"]) for calls in members])
        print_row(title, *(k for k, _ in found), f"{ari:.2f}")
        if case.get("outliers"):
            calls = pd.concat(calls for _, calls in found)
            flagged = calls.groupby(calls["truth"] < 0)["outlier"].agg(["sum", "size"])
    print(
        "\nFlagged: {} of {} outliers, and {} of {} others.".format(*flagged[::-1].values.ravel())
    )


def overlapping_calls(number):
    k, shift = 2 + number % 4, (0.5, 0.6, 0.7)[number % 3]
    found, calls = find_planted({"shift": shift, "factor_sd": 0.05, "genes": 600}, k, number)
    commonest = calls.groupby("subtype", observed=True)["truth"].transform(lambda t: t.mode()[0])
    return calls.assign(right=calls["truth"] == commonest) if found > 1 else None


def confidence(pool, _data):
    calls = pd.concat(pool.map(overlapping_calls, range(48)))
    columns = ("Calls, by confidence", "Right", "Calls, by probability", "Right")
    print_header("Overlapping subtypes: how often a call is right", "Value", *columns)
    for low, high in pairwise(BANDS):
        cells = []
        for measure in ("confidence", "probability"):
            right = calls["right"][calls[measure].between(low, high, "left")]
            cells += [len(right), f"{right.mean():.0%}" if len(right) else ""]
        print_row(f"{low:g} to {min(high, 1):g}", *cells)


def main():
    parts = {part.__name__: part for part in (nulls, subtypes, confidence)}
    parser = parser_with_data(__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        for name in arguments.parts or parts:
            parts[name](pool, arguments.data)


if __name__ == "__main__":
    main()
