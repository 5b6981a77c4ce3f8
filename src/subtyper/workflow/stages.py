"""The stages of `pipeline.py` as jobs: what each depends on, and which results it writes."""

from dataclasses import dataclass

from subtyper.analyses import TABLES
from subtyper.config.settings import Settings
from subtyper.studies import COMPARISON_FILES, VALIDATION_FILES

WORK = ".work"
"""A cohort's folder of intermediates."""
ERROR = "error.txt"
"""In that folder: why the latest job failed."""

FIGURES = "figures"

_FRONT_ENDS = ("cli", "result.py", "comparison.py", "progress.py")
_DRAWING = ("plot", "report")


@dataclass(frozen=True)
class Stage:
    settings: tuple[str, ...]
    """The keys of a cohort's config that its jobs may read. Changing one reruns the stage."""
    after: tuple[str, ...] = ()
    """The stages whose products it reads."""
    results: tuple[str, ...] = ()
    """The files that it writes for the user, in the cohort's folder, as its rule lists them."""
    unused: tuple[str, ...] = (*_FRONT_ENDS, *_DRAWING, "analyses", "studies")
    """The parts of the package that it does not run. Changing one does not rerun it."""


# Each is also the name of a rule. A stage stands below those that it comes after.
STAGES = {
    "preprocess": Stage(("expression", "samples", "read", "preprocess")),
    "embed": Stage(("seed", "embedding", "selection.min_subtype"), ("preprocess",)),
    "fit": Stage(("k", "grow_k", "seed", "fit"), ("embed",)),
    "resample": Stage(("k", "grow_k", "seed", "stability"), ("embed",)),
    "select": Stage(
        (
            *("k", "grow_k", "seed", "embedding", "fit", "stability", "selection"),
            "describe.ignore_columns",
        ),
        ("fit", "resample"),
        (
            "subtypes.tsv",
            "levels.tsv",
            "model_selection.tsv",
            "panel.tsv",
            "panel_curve.tsv",
            "model.h5ad",
            "cohort.h5ad",
        ),
    ),
    "describe": Stage(("describe",), ("select",), TABLES, (*_FRONT_ENDS, *_DRAWING)),
    "draw": Stage(
        tuple(Settings.model_fields),  # the summary lists them all
        ("describe",),
        ("report.html", "figures/clustergram.png", "summary.json"),
        _FRONT_ENDS,
    ),
}

VALIDATION = "validation"
"""A cohort's folder of validation cohorts. Each has a folder in it, and this one stage."""
VALIDATING = {"validate": Stage(("predict", "validation"), (), VALIDATION_FILES, _FRONT_ENDS)}

COMPARING = {"compare": Stage(("report",), (), COMPARISON_FILES, _FRONT_ENDS)}
"""The one stage of a comparison. It comes after `describe` of each of its cohorts."""
MEMBERS = "cohorts.txt"
"""Among a comparison's intermediates: those cohorts, one a line."""

ALL_STAGES = STAGES | VALIDATING | COMPARING
SPLIT = ("fit", "resample")
"""The stages whose work is shared among jobs."""


def with_later(stage: str) -> list[str]:
    """A stage, and those that are out of date once it runs."""
    found = [stage]
    for name, other in STAGES.items():
        if set(other.after) & set(found):
            found.append(name)
    return found
