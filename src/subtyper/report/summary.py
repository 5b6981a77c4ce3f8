"""`summary.json`: the finding, and what is needed to repeat it."""

import json
import math
import platform
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from subtyper.config.settings import Settings
from subtyper.io import atomic_path
from subtyper.paths import version_of

if TYPE_CHECKING:
    from subtyper.discovery import Discovery

FORMAT_VERSION = 2
PACKAGES = ("subtyper", "anndata", "numpy", "pandas", "scipy", "snakemake")


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version_of(name) for name in PACKAGES}


def summarise(
    name: str,
    result: "Discovery",
    warnings: Iterable[str],
    settings: Settings,
    inputs: Iterable[Mapping[str, str]],
) -> dict[str, Any]:
    """The content of `summary.json`. `warnings` are those that `result` does not have."""
    from subtyper.selection.policy import THRESHOLDS  # planning a run must not import numpy

    chosen, cohort = result.selection, result.preprocessed.cohort
    sizes = result.labels.value_counts(sort=False)
    p_value = float(chosen.null_test.p_value)
    return {
        "format_version": FORMAT_VERSION,
        "name": name,
        "k": int(result.k),
        "model": chosen.model,
        "dimensions": int(chosen.dimensions),
        "verdict": result.verdict,
        "verdict_reason": chosen.verdict_reason,
        "distinct_groups": int(chosen.groups.max()) + 1,
        "p_value": None if math.isnan(p_value) else p_value,
        "subtype_sizes": {str(subtype): int(size) for subtype, size in sizes.items()},
        "n_samples": result.shape_read[0],
        "n_genes": result.shape_read[1],
        "n_genes_analysed": cohort.n_vars,
        "n_genes_clustered": int(cohort.var["highly_variable"].sum()),
        "scale": result.preprocessed.scale,
        "warnings": list(dict.fromkeys([*warnings, *result.warnings])),
        "thresholds": asdict(THRESHOLDS),
        "settings": settings.model_dump(mode="json", include=set(Settings.model_fields)),
        "versions": versions(),
        "inputs": [dict(entry) for entry in inputs],
        "n_samples_analysed": cohort.n_obs,
        "n_patients": result.analysed_samples["patient"].nunique(),
    }


def write_summary(summary: Mapping[str, Any], path: str | PathLike[str]) -> None:
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    with atomic_path(path) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def read_summary(path: Path) -> dict[str, Any] | None:
    """The summary at a path, or None if there is none that Subtyper wrote."""
    try:
        summary = json.loads(path.read_bytes())
        return summary if summary["format_version"] and summary["versions"]["subtyper"] else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
