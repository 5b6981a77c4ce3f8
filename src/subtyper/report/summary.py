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
from subtyper.config.thresholds import THRESHOLDS
from subtyper.io import atomic_path
from subtyper.paths import version_of

if TYPE_CHECKING:
    from subtyper.subtyping import Subtyping

FORMAT_VERSION = 3
PACKAGES = ("subtyper", "anndata", "numpy", "pandas", "scipy", "snakemake")


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version_of(name) for name in PACKAGES}


def summarise(
    name: str, subtyping: "Subtyping", inputs: Iterable[Mapping[str, str]]
) -> dict[str, Any]:
    """The content of `summary.json`."""
    # Planning a run reads summaries, and must not import numpy.
    from subtyper.analyses import running
    from subtyper.analyses.boundaries.compute import analyse
    from subtyper.analyses.boundaries.wording import headline, shading

    chosen, cohort, partition = subtyping.search, subtyping.cohort, subtyping.partition
    p_value = float(chosen.null_test.p_value) if chosen else math.nan
    merged = {edit.ids[0]: list(edit.ids) for edit in subtyping.editing.applied}
    return {
        "format_version": FORMAT_VERSION,
        "name": name,
        "k": partition.k,
        "model": subtyping.model.method,
        "dimensions": int(chosen.dimensions) if chosen else None,
        "verdict": partition.verdict,
        "verdict_reason": subtyping.analysis(analyse).verdict_reason,
        "headline": "; ".join(filter(None, headline(partition))),
        "distinct_groups": partition.n_distinct,
        "shading": shading(partition),
        "decision": chosen.decision if chosen else "The classes were given.",
        "plain_bic_k": int(chosen.preferred_ks["plain_bic"]) if chosen else None,
        "p_value": None if math.isnan(p_value) else p_value,
        "subtype_sizes": dict(zip(partition.names, partition.sizes.tolist(), strict=True)),
        "level": subtyping.level,
        "levels": {
            name: {
                "k": level.k,
                "verdict": level.verdict,
                "distinct_groups": level.n_distinct,
                "sizes": dict(zip(level.names, level.sizes.tolist(), strict=True)),
            }
            for name, level in subtyping.partitions.items()
        },
        "n_samples": cohort.shape_read[0],
        "n_genes": cohort.shape_read[1],
        "n_genes_analysed": cohort.adata.n_vars,
        "n_genes_clustered": int(cohort.adata.var["highly_variable"].sum()),
        "scale": cohort.preprocessed.scale,
        "warnings": running.warnings(subtyping),
        "thresholds": asdict(THRESHOLDS),
        "settings": subtyping.settings.model_dump(mode="json", include=set(Settings.model_fields)),
        "versions": versions(),
        "inputs": [dict(entry) for entry in inputs],
        "n_samples_analysed": cohort.adata.n_obs,
        "n_patients": cohort.samples["patient"].nunique(),
        "subtypes": [
            {"id": g.id, "name": g.name, "color": g.colour, "made_of": merged.get(g.id, [g.id])}
            for g in partition.groups
        ],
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
