"""The first screen: how many subtypes, and whether to believe them."""

from functools import partial

import pandas as pd

from subtyper.clinical.associations import Associations
from subtyper.describe.boundaries import PAIR, headline
from subtyper.describe.confounding import MOSTLY, confounders
from subtyper.describe.description import Description
from subtyper.describe.markers import top_markers
from subtyper.discovery import Discovery
from subtyper.plot import results, samples
from subtyper.report.page import Section
from subtyper.report.sections.clinical import significant
from subtyper.report.sections.gradients import axis_rows
from subtyper.report.sections.subtypes import enriched_sets


def finding(result: Discovery, description: Description, warnings: list[str]) -> Section:
    chosen, clinical = result.reported, description.clinical
    tests = clinical.associations.tests
    related = significant(tests)
    classes = related[(related["role"] == "known class") & related["ari"].notna()]
    known = classes.loc[classes["ari"].idxmax()] if len(classes) else None
    unmatched = tests[(tests["role"] == "known class") & (tests["fdr"] > 0.05)]
    technical = confounders(tests[tests["effect_size"] >= MOSTLY])
    if known is not None:
        technical = technical[technical["effect_size"] >= known["effect_size"]]
    top = description.named(top_markers(description.markers, 30))
    axes = samples.telling_axes(result.components[:, : samples.MOST_AXES], chosen.labels)
    others = related if known is None else related.drop(known.name)
    rows = description.subtypes.to_dict("records")
    for row in rows:
        row["commonest"] = known is not None and _commonest(clinical.associations, known, row)
        own = top[top["subtype"] == row["subtype"]]
        for way in ("up", "down"):
            row[way] = list(own["symbol"][own["marker"] == way].unique()[:5])
        row["shades_into"] = _neighbours(description.boundaries.table, row["subtype"])
        row["title"] = row["title"].partition(": ")[2]
        sets = enriched_sets(description.enrichment, row["subtype"], 1)
        row["sets"] = [each["gene_set"] for each in sets if each["direction"] == "up"]
    context = {
        "k": result.k,
        "verdict": result.verdict,
        "headline": headline(chosen),
        "reason": description.boundaries.verdict_reason,
        "fixed": result.selection.criterion == "fixed",
        "level": result.level,
        "other_levels": {
            name: level.k for name, level in result.tree.levels.items() if level.k != result.k
        },
        "axes": axis_rows(description),
        "distinct": int(chosen.groups.max()) + 1,
        "other_gaps": len(description.boundaries.table.query("kind == 'gap' and follows == ''")),
        "technical_gaps": description.boundaries.technical,
        "n_samples": len(chosen.labels),
        "n_patients": len(clinical.patients),
        "n_left_out": result.shape_read[0] - len(chosen.labels),
        "n_genes": result.preprocessed.cohort.n_vars,
        "subtypes": rows,
        "known": known,
        "unmatched": list(unmatched["column"]) if known is None else [],
        "follows": list(technical["role"].unique()),
        "leading_axes": max(axes) < 2,
        "related": list(others["column"]),
        "survival": clinical.survival.groups.drop_duplicates("endpoint").to_dict("records"),
        "ambiguous": int(chosen.ambiguous.sum()),
        "outliers": int(chosen.outlier.sum()),
        "warnings": warnings,
    }
    draw = partial(results.embedding, result)
    return Section("finding", "Finding", "finding.html", context, {"pca": draw})


def _neighbours(boundaries: pd.DataFrame, subtype: str) -> list[str]:
    """The subtypes that no gap parts from this one, the nearest first."""
    pairs = boundaries.loc[boundaries["kind"] != "gap", PAIR].to_numpy().tolist()
    return [a if b == subtype else b for a, b in pairs if subtype in (a, b)]


def _commonest(found: Associations, known: pd.Series, row: dict) -> tuple[str, int, int] | None:
    counts = found.crosstab(known["column"])[row["subtype"]]
    return (counts.idxmax(), counts.max(), counts.sum()) if counts.any() else None
