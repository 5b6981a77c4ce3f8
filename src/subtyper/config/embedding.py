"""The `embedding` section of the config."""

from pydantic import Field

from subtyper.config.section import Section


class EmbeddingSettings(Section):
    """The space in which the samples are clustered."""

    components: int = Field(default=20, ge=1, le=100)
    """How many principal components of the variable genes are kept."""

    outliers: bool = True
    """Set samples that are far from all others aside. They are flagged, and get the nearest
    subtype."""

    max_samples: int = Field(default=2000, ge=50, le=5000)
    """A larger cohort is searched on a random subset of this size. The chosen model then assigns
    every sample."""
