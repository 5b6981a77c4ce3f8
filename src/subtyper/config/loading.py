"""From a mapping with the YAML's keys to checked settings."""

from collections.abc import Mapping
from typing import Any

from subtyper.config.messages import validated
from subtyper.config.settings import Settings
from subtyper.errors import SubtyperError

WORKFLOW_KEYS = ("out", "cohorts", "jobs")


def analysis_settings(config: Mapping[str, Any] | None) -> Settings:
    """The analysis settings of a config. Keys that only the workflow reads are ignored."""
    if config is None:
        return Settings()
    if isinstance(config, Settings):
        return config
    if not isinstance(config, Mapping):
        raise SubtyperError(
            f"The config is {config!r:.80}; give a mapping, such as {{'k': '1-8', 'seed': 1}}."
        )
    return validated(Settings, {k: v for k, v in config.items() if k not in WORKFLOW_KEYS})
