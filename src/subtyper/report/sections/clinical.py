"""Associations and survival, for the discovery cohort or any other."""

from functools import partial

import pandas as pd

from subtyper.clinical.associations import Associations
from subtyper.clinical.survival import Survival
from subtyper.plot import clinical
from subtyper.report.page import Section

MOST_PANELS = 6
MOST_CROSSTABS = 12
MOST_LEVELS = 30


def significant(tests: pd.DataFrame) -> pd.DataFrame:
    return tests[tests["fdr"] <= 0.05]


def associations(found: Associations) -> Section:
    tests = found.tests
    ran, related = tests[tests["not_tested"] == ""], significant(tests)
    plotted = list((related if len(related) else ran[:2])["column"][:MOST_PANELS])
    known = ran[(ran["role"] == "known class") & (ran["kind"] == "categorical")]
    others = related[related["kind"] == "categorical"].drop(known.index, errors="ignore")
    context = {
        "kinds": set(ran["kind"][ran["column"].isin(plotted)]),
        "repeats": found.repeats,
        "tests": ran.to_dict("records"),
        "related": list(related["column"]),
        "skipped": tests.drop(ran.index).groupby("not_tested")["column"].agg(list).to_dict(),
        "known": [_crosstab(found, test) for test in known[:MOST_CROSSTABS].to_dict("records")],
        "others": [_crosstab(found, test) for test in others[:MOST_CROSSTABS].to_dict("records")],
    }
    drawings = {"associations": partial(clinical.associations, found, plotted)} if plotted else {}
    return Section("associations", "Associations", "associations.html", context, drawings)


def _crosstab(found: Associations, test: dict) -> dict:
    table = found.crosstab(test["column"])
    common = table.sum(axis=1).sort_values(ascending=False, kind="stable").index[:MOST_LEVELS]
    shown = table[table.index.isin(common)]
    if test["role"] == "known class":  # a diagonal shows the match at a glance
        shown = shown.iloc[shown.to_numpy().argmax(axis=1).argsort(kind="stable")]
    return test | {
        "subtypes": list(table.columns),
        "totals": table.sum().tolist(),
        "rows": list(zip(shown.index, shown.to_numpy().tolist(), strict=True)),
        "hidden": len(table) - len(shown),
    }


def survival(found: Survival, prefix: str = "survival") -> Section:
    """The figures are named by `prefix` and the endpoint's number."""
    endpoints, drawings = [], {}
    for number, (name, groups) in enumerate(found.groups.groupby("endpoint", sort=False), start=1):
        figure, curves = f"{prefix}_{number}", found.curves[found.curves["endpoint"] == name]
        drawings[figure] = partial(clinical.kaplan_meier, groups, curves)
        rows, banded = groups.to_dict("records"), len(groups) <= clinical.MOST_BANDS
        adjusted = found.adjusted[found.adjusted["endpoint"] == name].to_dict("records")
        endpoints.append(
            rows[0] | {"figure": figure, "groups": rows, "banded": banded, "adjusted": adjusted}
        )
    return Section("survival", "Survival", "survival.html", {"endpoints": endpoints}, drawings)
