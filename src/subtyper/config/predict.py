"""The `predict` section of the config."""

from subtyper.config.section import Section


class PredictSettings(Section):
    """How new samples are assigned."""
