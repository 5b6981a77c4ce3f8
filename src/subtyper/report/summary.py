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
    from subtyper.describe.description import Description
    from subtyper.discovery import Discovery
    from subtyper.search.choice import Level

FORMAT_VERSION = 2
PACKAGES = ("subtyper", "anndata", "numpy", "pandas", "scipy", "snakemake")


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version_of(name) for name in PACKAGES}


def summarise(
    name: str,
    result: "Discovery",
    description: "Description",
    settings: Settings,
    inputs: Iterable[Mapping[str, str]],
) -> dict[str, Any]:
    """The content of `summary.json`."""
    # Planning a run reads summaries, and must not import numpy.
    from subtyper.describe.boundaries import headline, shading
    from subtyper.search.policy import THRESHOLDS

    chosen, cohort = result.selection, result.preprocessed.cohort
    p_value = float(chosen.null_test.p_value)
    return {
        "format_version": FORMAT_VERSION,
        "name": name,
        "k": int(result.k),
        "model": chosen.model,
        "dimensions": int(chosen.dimensions),
        "verdict": result.verdict,
        "verdict_reason": description.boundaries.verdict_reason,
        "headline": "; ".join(filter(None, headline(result.reported))),
        "distinct_groups": int(result.reported.groups.max()) + 1,
        "shading": shading(result.reported),
        "decision": chosen.decision,
        "plain_bic_k": int(chosen.preferred_ks["plain_bic"]),
        "p_value": None if math.isnan(p_value) else p_value,
        "subtype_sizes": _sizes(result.reported),
        "level": result.level,
        "levels": {
            name: {
                "k": level.k,
                "verdict": level.verdict,
                "distinct_groups": int(level.groups.max()) + 1,
                "sizes": _sizes(level),
            }
            for name, level in result.tree.levels.items()
        },
        "n_samples": result.shape_read[0],
        "n_genes": result.shape_read[1],
        "n_genes_analysed": cohort.n_vars,
        "n_genes_clustered": int(cohort.var["highly_variable"].sum()),
        "scale": result.preprocessed.scale,
        "warnings": list(dict.fromkeys([*description.warnings, *result.warnings])),
        "thresholds": asdict(THRESHOLDS),
        "settings": settings.model_dump(mode="json", include=set(Settings.model_fields)),
        "versions": versions(),
        "inputs": [dict(entry) for entry in inputs],
        "n_samples_analysed": cohort.n_obs,
        "n_patients": result.analysed_samples["patient"].nunique(),
    }


def _sizes(level: "Level") -> dict[str, int]:
    return {name: int((level.labels == place).sum()) for place, name in enumerate(level.names)}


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
