"""The gaps and gradients between subtypes, as tables and in words; and the technical gaps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from subtyper.analyses.associations.confounding import MOSTLY
from subtyper.analyses.declaration import Findings
from subtyper.clinical import TECHNICAL, Clinical
from subtyper.clinical.associations import FEWEST_VALUES, contingency_test, cramers_v
from subtyper.io.metadata.columns import is_categorical
from subtyper.partition import Partition
from subtyper.partition.evidence import Boundary
from subtyper.phrases import first_few
from subtyper.significance import false_discovery_rates
from subtyper.subtyping import Subtyping

PAIR = ["subtype_a", "subtype_b"]
COLUMNS = [*PAIR, "kind", "separation", "separation_low", "needed", "n_a", "n_b", "follows"]
SCORE_COLUMNS = [*PAIR, "sample", "subtype", "score"]
ORDERED_FROM = 0.9
"""A gap follows a number that is higher on one side in this share of the pairs of samples."""
MOST_NAMED = 6


@dataclass(frozen=True)
class Boundaries(Findings):
    table: pd.DataFrame
    """A row per pair of neighbouring subtypes, the least clear first."""
    scores: pd.DataFrame
    """A row per pair and compared sample."""
    technical: list[str]
    """The kinds of technical column that a gap follows, such as `batch`."""
    verdict_reason: str
    """That of the search, which knows no sample sheet, with any technical gap named."""


def analyse(subtyping: Subtyping) -> Boundaries:
    return describe_boundaries(subtyping.partition, subtyping.cohort.sample_ids, subtyping.clinical)


def describe_boundaries(partition: Partition, samples: pd.Index, clinical: Clinical) -> Boundaries:
    names, followed = np.array(partition.names, object), _technical_gaps(partition, clinical)
    rows, scores = [], []
    for place, each in enumerate(partition.boundaries):
        pair, sides = (names[each.a], names[each.b]), partition.labels[each.samples]
        kind = "gap" if each.is_gap else "gradient" if len(sides) else "untested"
        measures = each.separation, each.separation_low, each.needed
        n_a = int((sides == each.a).sum())
        follows = ", ".join(followed["column"][followed["place"] == place])
        rows.append((*pair, kind, *measures, n_a, len(sides) - n_a, follows))
        along = zip(samples[each.samples], names[sides], each.scores.tolist(), strict=True)
        scores += [(*pair, *row) for row in sorted(along, key=lambda row: row[2])]
    table, scored = pd.DataFrame(rows, columns=COLUMNS), pd.DataFrame(scores, columns=SCORE_COLUMNS)
    tables = {"boundaries.tsv": table, "boundary_scores.tsv": scored}
    reason = _with_technical(partition, followed)
    return Boundaries(table, scored, _roles(followed), reason, tables=tables)


def technical_roles(partition: Partition, clinical: Clinical) -> list[str]:
    """`Boundaries.technical`, without the tables."""
    return _roles(_technical_gaps(partition, clinical))


def _roles(followed: pd.DataFrame) -> list[str]:
    return list(followed.drop_duplicates("place")["role"].unique())


def shading(partition: Partition) -> list[list[str]]:
    """The subtypes of each distinct group that has several."""
    groups = pd.Series(partition.names).groupby(partition.distinct).agg(list)
    return [names for names in groups if len(names) > 1]


def headline(partition: Partition) -> tuple[str, str]:
    """How many subtypes in how many groups; and which shade into each other, if any do."""
    k, distinct, sets = partition.k, partition.n_distinct, shading(partition)
    if k == 1:
        return "No subtypes", ""
    if distinct == k:
        return f"{k} subtypes with {'a gap' if k == 2 else 'gaps'} between them", ""
    if distinct == 1:
        return f"{k} subtypes in one continuum", "they shade into each other"
    first, *others = (_listed(names) for names in sets)
    likewise = ""
    if len(others) == 1:
        likewise = f", as do {others[0]}"
    elif others:
        likewise = f", as do those of {len(others)} more groups"
    return f"{k} subtypes in {distinct} distinct groups", f"{first} shade into each other{likewise}"


def _listed(names: list[str]) -> str:
    if len(names) > MOST_NAMED:
        return first_few(names, MOST_NAMED - 2)
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _technical_gaps(partition: Partition, clinical: Clinical) -> pd.DataFrame:
    """A row for each gap and technical column that tells its sides apart, the closest first.

    Each gap is tested alone: one among many would hardly show in a test of all subtypes.
    """
    tests = clinical.associations.tests
    columns = tests[tests["role"].isin(TECHNICAL) & (tests["not_tested"] == "")]
    groups, rows = partition.distinct, []
    for place, gap in enumerate(partition.boundaries):
        for column, role in zip(columns["column"], columns["role"], strict=True):
            if gap.is_gap and (
                test := _across(gap, groups, partition.labels, clinical.sheet[column])
            ):
                rows.append((place, column, role, *test))
    found = pd.DataFrame(rows, columns=["place", "column", "role", "effect", "p_value"])
    sure = found[false_discovery_rates(found["p_value"]) <= 0.05]
    return sure.sort_values("effect", ascending=False, kind="stable")


def _across(
    gap: Boundary, groups: np.ndarray, labels: np.ndarray, values: pd.Series
) -> tuple[float, float] | None:
    """How well a column tells the groups on the two sides apart, and the p-value.

    An effect that is too small to count gets a p-value of 1, which spares its permutation test.
    """
    sides = [values[groups[labels] == groups[side]].dropna() for side in (gap.a, gap.b)]
    both = pd.concat(sides) if min(map(len, sides)) else values[:0]
    if groups[gap.a] == groups[gap.b] or len(both) < FEWEST_VALUES or both.nunique() < 2:
        return None
    if is_categorical(values):
        counts = np.column_stack([side.value_counts(sort=False) for side in sides])
        effect = cramers_v(counts)
        return effect, contingency_test(counts)["p_value"] if effect >= MOSTLY else 1
    # Unlike a share of the variance, this does not shrink when one side is small.
    u, p_value = stats.mannwhitneyu(*sides, use_continuity=False, method="asymptotic")
    auc = u / len(sides[0]) / len(sides[1])
    return abs(2 * auc - 1), p_value if max(auc, 1 - auc) >= ORDERED_FROM else 1


def _with_technical(partition: Partition, followed: pd.DataFrame) -> str:
    clauses = []
    for role, rows in followed.drop_duplicates("place").groupby("role", sort=False):
        gaps = [partition.boundaries[place] for place in rows["place"]]
        pairs = [f"between {partition.names[gap.a]} and {partition.names[gap.b]}" for gap in gaps]
        which = f"the gap {pairs[0]} follows"
        if len(pairs) == 2:
            which = f"the gaps {pairs[0]} and {pairs[1]} follow"
        elif len(pairs) > 2:
            which = f"{len(pairs)} gaps, such as that {pairs[0]}, follow"
        columns = [name for name in rows["column"].unique() if name.lower() != role]
        clauses.append(f"{which} {role}" + (f" ({first_few(columns, 3)})" if columns else ""))
    if not clauses:
        return partition.verdict_reason
    they = "it" if followed["place"].nunique() == 1 else "they"
    reason = partition.verdict_reason.removesuffix(".")
    return f"{reason}; however, {', and '.join(clauses)}, so {they} may be technical."
