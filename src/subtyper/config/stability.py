"""The `stability` section of the config."""

from pydantic import Field

from subtyper.config.section import Section


class StabilitySettings(Section):
    """The resampling and the simulations that say how far to trust the subtypes."""

    subsamples: int = Field(default=40, ge=0, le=2000)
    """How often the cohort is subsampled and clustered again. With 0, the verdict is at most
    `weak`."""

    fraction: float = Field(default=0.8, ge=0.5, le=0.95)
    """The share of the samples in each subsample."""

    null_cohorts: int = Field(default=199, ge=0, le=100_000)
    """How many cohorts without subtypes are simulated for the test. `supported` needs at least 99.
    With 0, BIC alone decides whether there are subtypes."""
