"""The example cohort, for a config that has left the checkout, as after snakedeploy."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from subtyper.paths import ROOT
from subtyper.workflow import EXAMPLE

_FILES = [str(EXAMPLE.relative_to(ROOT) / name) for name in ("expression.tsv.gz", "samples.tsv")]


def with_example(given: Any, beside: Sequence[Path]) -> Any:
    """A config in which the example's paths, unless the user has such files, name the bundled."""
    if isinstance(given, Mapping):
        return {key: with_example(value, beside) for key, value in given.items()}
    if given in _FILES and not any((folder / given).exists() for folder in [Path(), *beside]):
        return str(ROOT / given)
    return given
