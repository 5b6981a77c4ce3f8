"""The `selection` section of the config."""

from typing import Annotated, Literal

from pydantic import Field

from subtyper.config.fit import ModelName
from subtyper.config.section import Section

CriterionName = Literal[
    "bic", "simplified_bic", "icl", "aic", "held_out", "silhouette", "pac", "eigengap"
]


class SelectionSettings(Section):
    """Which fit is reported. Changing these refits nothing."""

    k: int | None = Field(default=None, ge=1)
    """Report this K, which must be in the grid, whatever the criterion and the test say."""

    model: ModelName | None = None
    """Report a fit of this model, which must be in `fit.models`."""

    criterion: CriterionName = "bic"
    """What chooses K."""

    min_subtype: Literal["auto"] | Annotated[int, Field(ge=1)] = "auto"
    """A fit with a smaller subtype does not compete. `auto` is 1% of the samples and at least 5
    (a fifth of a cohort under 25). 1 switches the rule off."""

    require_groups: bool = True
    """A fit competes only if it matches the neighbour graph at the graph's clearest K, or if its
    subtypes are cleanly separated and its BIC is clearly lower. Without this rule BIC cuts
    continuous variation into pieces."""
