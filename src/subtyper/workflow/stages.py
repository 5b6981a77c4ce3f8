"""The stages of `pipeline.py` as jobs: the settings that each reads, and the results it writes."""

from dataclasses import dataclass

from subtyper.analyses import TABLES
from subtyper.config.settings import Settings
from subtyper.studies import COMPARISON_FILES, VALIDATION_FILES

WORK = ".work"
"""A cohort's folder of intermediates."""
FIGURES = "figures"
VALIDATION = "validation"
"""A cohort's folder of validation cohorts."""
MEMBERS = "cohorts.txt"
"""Among a comparison's intermediates: its cohorts, one a line."""
GROUPS = f"{WORK}/groups.json"
"""The record of a cohort's groups, which `select` writes. Older releases wrote none."""
SEARCH_SETTINGS = ("k", "grow_k", "seed", "embedding", "fit", "stability", "selection")
# The model holds the subtypes' titles, which come from their markers and gene sets.
_SELECT_SETTINGS = (*SEARCH_SETTINGS, "layers", "subtypes", "preprocess", "describe")


@dataclass(frozen=True)
class Stage:
    settings: tuple[str, ...]
    """The keys of a cohort's config that its jobs may read. Changing one reruns the stage."""
    results: tuple[str, ...] = ()
    """The files that it writes for the user, in the cohort's folder."""
    files: tuple[str, ...] = ()
    """The keys that name the user's files which it reads."""

    @property
    def draws(self) -> bool:
        return "report.html" in self.results


# Each is also the name of a rule. They stand in the order in which they can run.
STAGES = {
    "preprocess": Stage(
        ("expression", "samples", "read", "preprocess"),
        files=("expression", "samples", "read", "preprocess"),
    ),
    "layer": Stage(("preprocess",)),
    "embed": Stage(("embedding", "selection.min_subtype")),
    "fit": Stage(("k", "grow_k", "fit")),
    "resample": Stage(("k", "grow_k", "seed", "stability")),
    "search": Stage((*SEARCH_SETTINGS, "layers")),
    "select": Stage(
        _SELECT_SETTINGS,
        (
            *("subtypes.tsv", "levels.tsv", "model_selection.tsv", "panel.tsv", "panel_curve.tsv"),
            *("model.h5ad", "cohort.h5ad"),
        ),
        files=("describe",),
    ),
    "describe": Stage(
        (*_SELECT_SETTINGS, "expression", "mutations", "copy_number", "alterations"),
        TABLES,
        files=("describe", "mutations", "copy_number", "alterations"),
    ),
    "draw": Stage(
        tuple(Settings.model_fields),  # the summary lists them all
        ("report.html", "figures/clustergram.png", "tables.xlsx", "README.txt", "summary.json"),
    ),
}
VALIDATING = {"validate": Stage(("predict", "validation"), VALIDATION_FILES, ("validation",))}
COMPARING = {"compare": Stage(("report",), COMPARISON_FILES)}
ALL_STAGES = STAGES | VALIDATING | COMPARING

SPLIT = ("fit", "resample")
"""The stages whose work is shared among jobs."""
SEARCHING = (*SPLIT, "search")
"""The stages that given classes make needless."""


def stage_named(name: str) -> Stage:
    """A stage of a rule's name, or `layer.NAME` for the job that prepares one layer."""
    rule, _, layer = name.partition(".")
    if not layer:
        return ALL_STAGES[rule]
    return Stage((*STAGES[rule].settings, f"layers.{layer}"), files=(f"layers.{layer}.file",))
