"""Default settings on cohorts whose truth is known: python benchmarks/simulations.py [PART ...]"""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import pairwise, product

import numpy as np
import pandas as pd
from common import benchmark_cohorts, parser_with_data, print_header, print_row, read_cohort
from simulated import CONTINUA, continuum, gaussian_like, planted
from sklearn.metrics import adjusted_rand_score

import subtyper
from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.partition.evidence import is_one_continuum
from subtyper.preprocess.learning import learn

NULLS = 55
SIZES = (40, 60, 80, 100, 150, 200, 300, 500)
VERDICTS = ("none", "weak", "supported")
FLAT = {"selection": {"levels": False}}
"""For the parts that read only the subtypes."""
TRAJECTORIES = ("trajectory", "branching", "cycle")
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
    return subtyper.discover(cohort, FLAT).verdict


def nulls(pool, data):
    print_header(f"{NULLS} cohorts without subtypes", "Distribution", *VERDICTS)
    for title, degrees in {"One Gaussian": None, "One t, 5 degrees of freedom": 5}.items():
        verdicts = Counter(pool.map(partial(null_verdict, data, degrees), range(NULLS)))
        print_row(title, *(verdicts[each] for each in VERDICTS))


def continuum_verdict(kind, n):
    cohort = continuum(kind, n, np.random.default_rng([3, CONTINUA.index(kind), n]))
    partition = subtyper.discover(cohort, FLAT).subtyping.partition
    return "continuum" if is_one_continuum(partition.boundaries, partition.k) else partition.verdict


def continua(pool, data):
    outcomes = ("none", "continuum", "weak", "supported")
    title = f"Continuous cohorts of {SIZES[0]} to {SIZES[-1]} samples"
    print_header(title, "Kind", "none", "weak: one continuum", "weak: other", "supported")
    counts = {kind: Counter(pool.map(partial(continuum_verdict, kind), SIZES)) for kind in CONTINUA}
    straight = [counts[kind] for kind in CONTINUA if kind not in TRAJECTORIES]
    totals = {
        "Without a trajectory": sum(straight, Counter()),
        "All": sum(counts.values(), Counter()),
    }
    for kind, verdicts in (counts | totals).items():
        print_row(kind, *(verdicts[each] for each in outcomes))
    print_header("Real cohorts that are thought continuous", "Cohort", "K", "Verdict")
    for folder in sorted(data.glob("more/continuous/*")):
        result = subtyper.discover(read_cohort(data, folder.name)[0], FLAT)
        print_row(folder.name, result.k, result.verdict)


def find_planted(case, k, repeat=0, config=FLAT):
    options = dict(case)
    sizes = np.geomspace(60, 10, k).round() if options.pop("unbalanced", False) else np.full(k, 30)
    cohort, truth = planted(sizes.astype(int), np.random.default_rng([2, k, repeat]), **options)
    result = subtyper.discover(cohort, config)
    fine = result.levels["fine"].to_numpy()
    return result.k, result.subtypes.assign(truth=truth, fine=fine), result.verdict


def subtypes(pool, _data):
    columns = (*(f"K = {k}" for k in KS), "Mean ARI", "Supported", "Whole at the fine level")
    print_header("Planted subtypes: the K found", "Case", *columns)
    for title, case in CASES.items():
        ks, tables, verdicts = zip(
            *pool.map(partial(find_planted, case, config={}), KS), strict=True
        )
        members = [calls[calls["truth"] >= 0] for calls in tables]
        ari = np.mean([adjusted_rand_score(calls["truth"], calls["subtype"]) for calls in members])
        parts = pd.concat(calls.groupby("subtype", observed=True).nunique() for calls in members)
        whole = parts["fine"][parts["truth"] == 1] == 1
        supported = f"{verdicts.count('supported')} of {len(ks)}"
        print_row(title, *ks, f"{ari:.2f}", supported, f"{whole.sum()} of {len(whole)}")
        if case.get("outliers"):
            calls = pd.concat(tables)
            flagged = calls.groupby(calls["truth"] < 0)["outlier"].agg(["sum", "size"])
    print(
        "\nFlagged: {} of {} outliers, and {} of {} others.".format(*flagged[::-1].values.ravel())
    )


def many_groups(case):
    k, factor_sd = case
    cohort, truth = planted([20] * k, np.random.default_rng([4, k]), 2.0, factor_sd, genes=3000)
    result = subtyper.discover(cohort, FLAT)
    return k, factor_sd, result.k, f"{adjusted_rand_score(truth, result.labels):.2f}"


def many(pool, _data):
    print_header("Many groups of 20", "Groups", "Factors' SD", "K", "ARI")
    for row in pool.map(many_groups, product((24, 40), (0, 0.25, 0.5))):
        print_row(*row)


def rare_group(case):
    n, size, shift = case
    sizes = [n // 2, n // 3, n - n // 2 - n // 3 - size, size]
    cohort, truth = planted(sizes, np.random.default_rng([5, n]), shift)
    fine = subtyper.discover(cohort).levels["fine"].astype(str).to_numpy()
    found = fine == Counter(fine[truth == 3]).most_common(1)[0][0]
    others = len(set(fine)) - 4
    return f"{size} of {n:,}", shift, found[truth == 3].sum(), found[truth != 3].sum(), others


def rare(pool, _data):
    columns = ("Shift", "Members in its fine group", "Other samples in it", "Spare fine groups")
    print_header("A rare subtype beside three large ones", "Rare subtype", *columns)
    cases = [(n, size, shift) for n, size in ((2000, 10), (12_000, 25)) for shift in (2, 4)]
    for row in pool.map(rare_group, cases):
        print_row(*row)


def overlapping_calls(number):
    k, shift = 2 + number % 4, (0.5, 0.6, 0.7)[number % 3]
    found, calls, _ = find_planted({"shift": shift, "factor_sd": 0.05, "genes": 600}, k, number)
    commonest = calls.groupby("subtype", observed=True)["truth"].transform(lambda t: t.mode()[0])
    return calls.assign(right=calls["truth"] == commonest) if found > 1 else None


def confidence(pool, _data):
    calls = pd.concat(pool.map(overlapping_calls, range(96)))
    columns = ("Calls", "Mean confidence", "Right")
    print_header("Overlapping subtypes: how often a call is right", "Confidence", *columns)
    for low, high in pairwise(BANDS):
        band = calls[calls["confidence"].between(low, high, "left")]
        shares = (f"{band[column].mean():.0%}" for column in ("confidence", "right"))
        print_row(f"{low:g} to {min(high, 1):g}", len(band), *shares)


def main():
    parts = {part.__name__: part for part in (nulls, continua, subtypes, many, rare, confidence)}
    parser = parser_with_data(__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--jobs", type=int, help="how many processes; by default one for each core")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name in arguments.parts or parts:
            parts[name](pool, arguments.data)


if __name__ == "__main__":
    main()
