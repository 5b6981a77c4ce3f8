"""The stages of a cohort: what each depends on, and which results it writes."""

from dataclasses import dataclass

from subtyper.config.settings import Settings
from subtyper.describe import TABLES
from subtyper.prediction import VALIDATION_FILES

WORK = ".work"
"""A cohort's folder of intermediates."""
ERROR = "error.txt"
"""In that folder: why the latest job failed."""


@dataclass(frozen=True)
class Stage:
    doing: str
    """What a progress line says."""
    settings: tuple[str, ...]
    """The keys of a cohort's config that its jobs may read. Changing one reruns the stage."""
    after: tuple[str, ...] = ()
    """The stages whose products it reads."""
    results: tuple[str, ...] = ()
    """The files that it writes for the user, in the cohort's folder."""


# Each is also the name of a rule. A stage stands below those that it comes after.
STAGES = {
    "preprocess": Stage(
        "reading and preprocessing", ("expression", "samples", "read", "preprocess")
    ),
    "embed": Stage("finding principal components", ("seed", "embedding"), ("preprocess",)),
    "fit": Stage("fitting models", ("k", "seed", "fit"), ("embed",)),
    "resample": Stage("resampling and testing", ("k", "seed", "stability"), ("embed",)),
    "select": Stage(
        "choosing the subtypes",
        ("k", "seed", "embedding", "fit", "stability", "selection"),
        ("fit", "resample"),
        ("subtypes.tsv", "model_selection.tsv", "model.h5ad", "cohort.h5ad"),
    ),
    "describe": Stage("finding markers and associations", ("describe",), ("select",), TABLES),
    "draw": Stage(
        "drawing the report",
        tuple(Settings.model_fields),  # the summary lists them all
        ("describe",),
        ("report.html", "figures/clustergram.png", "summary.json"),
    ),
}

VALIDATION = "validation"
"""A cohort's folder of validation cohorts. Each has a folder in it, and this one stage."""
VALIDATING = {
    "validate": Stage("assigning samples", ("predict", "validation"), (), VALIDATION_FILES)
}

ALL_STAGES = STAGES | VALIDATING
SPLIT = ("fit", "resample")
"""The stages whose work is shared among jobs."""


def with_later(stage: str) -> list[str]:
    """A stage, and those that are out of date once it runs."""
    found = [stage]
    for name, other in STAGES.items():
        if set(other.after) & set(found):
            found.append(name)
    return found
