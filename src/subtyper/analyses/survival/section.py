"""Survival, for the training cohort, another level or a validation cohort."""

from collections.abc import Iterator, Mapping
from functools import partial

from subtyper.analyses.declaration import Point, Section
from subtyper.analyses.survival.figure import MOST_BANDS, kaplan_meier
from subtyper.analyses.survival.outlook import survival_points
from subtyper.clinical.survival import Survival
from subtyper.drawing.wording import listed
from subtyper.subtyping import Subtyping

REFERENCES = {
    "Kaplan and Meier 1958": "Kaplan EL, Meier P (1958). Nonparametric estimation from incomplete "
    "observations. Journal of the American Statistical Association 53:457-481.",
    "Cox 1972": "Cox DR (1972). Regression models and life-tables. Journal of the Royal "
    "Statistical Society B 34:187-220.",
}


def sections(subtyping: Subtyping) -> Iterator[Section]:
    if len(subtyping.clinical.survival.groups):
        yield survival_section(subtyping.clinical.survival, subtyping.partition.colours)


def points(subtyping: Subtyping) -> Iterator[Point]:
    yield from survival_points(subtyping.clinical.survival)


def survival_section(
    survival: Survival, colours: Mapping[str, str], prefix: str = "survival"
) -> Section:
    """The figures are named by `prefix` and the endpoint's number."""
    endpoints, drawings = [], {}
    for number, (name, groups) in enumerate(survival.groups.groupby("endpoint", sort=False), 1):
        figure, curves = f"{prefix}_{number}", survival.curves[survival.curves["endpoint"] == name]
        drawings[figure] = partial(kaplan_meier, groups, curves, colours)
        rows = groups.to_dict("records")
        details = {
            "figure": figure,
            "groups": rows,
            "colours": colours,
            "banded": len(groups) <= MOST_BANDS,
            "adjusted": survival.adjusted[survival.adjusted["endpoint"] == name].to_dict("records"),
        }
        endpoints.append(rows[0] | details)
    template = "analyses/survival/section.html"
    return Section("survival", "Survival", template, {"endpoints": endpoints}, drawings)


def methods(subtyping: Subtyping) -> Iterator[str]:
    survival = subtyping.clinical.survival
    if len(survival.groups):
        yield (
            "Survival was estimated by the product-limit method (Kaplan and Meier 1958) and "
            "compared by the log-rank test. Hazard ratios come from unadjusted proportional "
            "hazards models (Cox 1972) with Efron's rule for ties."
        )
    if terms := [term for term in survival.adjusted["term"].unique() if term != "subtype"]:
        yield (
            f"A second model was adjusted for {listed(terms)}, and the subtypes were tested in it "
            "by the likelihood ratio."
        )
