"""The settings of further omics layers, and those under `alterations`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from subtyper.config.sections import Section
from subtyper.config.sections.preprocess import Scale
from subtyper.config.sections.read import ReadSettings

LayerKind = Literal["methylation", "mirna", "protein", "copy_number", "other"]


class LayerOptions(Section):
    """How a further matrix of the same samples is prepared and weighted."""

    kind: Literal["auto", LayerKind] = "auto"
    """What the layer measures. `auto` goes by its feature ids, and then by its name."""

    scale: Literal["auto", Scale] = "auto"
    """What its values are, as in `preprocess.scale`."""

    weight: Literal["auto"] | Annotated[float, Field(ge=0, le=10)] = "auto"
    """Its weight beside the expression's 1. With a number, a batch effect counts too."""

    read: ReadSettings = ReadSettings()
    """How its file is read, with the keys of `read`."""


class LayerSettings(LayerOptions):
    """A further matrix of the same samples. A path alone stands for `{file: PATH}`."""

    file: Path
    """The matrix, in any format that the expression may have, or copy-number segments."""

    @model_validator(mode="before")
    @classmethod
    def _a_path_is_the_file(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str | Path) else given


class AlterationSettings(Section):
    """How mutations and copy number are counted and tested by subtype."""

    sequenced: Literal["auto", "all"] | Path = "auto"
    """Who was sequenced: `all`, or a file of sample ids. `auto` is the samples of the MAF and of
    its case list."""

    min_share: float = Field(default=0.02, ge=0, le=1)
    """An alteration is tested if this share of the profiled patients has it, and at least three."""

    log_ratio: float = Field(default=0.2, gt=0)
    """Segments and continuous copy number are a gain above this log2 ratio, and a loss below its
    negative."""

    deep_only: bool = False
    """Of gene-level calls and lesions, count only amplifications and deep deletions (2 and -2)."""
