"""The first screen: how many subtypes, and whether to believe them."""

from functools import partial

import pandas as pd

from subtyper.analyses import running
from subtyper.analyses.associations.confounding import MOSTLY, confounders
from subtyper.analyses.associations.section import best_known_class
from subtyper.analyses.boundaries import compute as boundaries
from subtyper.analyses.boundaries.wording import headline
from subtyper.analyses.continuum.section import axis_rows
from subtyper.analyses.declaration import Section
from subtyper.analyses.enrichment import compute as enrichment
from subtyper.analyses.enrichment.ranked_test import best_sets
from subtyper.analyses.markers import compute as markers
from subtyper.analyses.markers.contrasts import top_markers
from subtyper.analyses.samples import section as samples
from subtyper.analyses.samples.figure import MOST_AXES, telling_axes
from subtyper.analyses.subtypes import compute as subtypes
from subtyper.clinical.associations import Associations
from subtyper.subtyping import Subtyping


def overview(subtyping: Subtyping) -> Section:
    cohort, partition, clinical = subtyping.cohort, subtyping.partition, subtyping.clinical
    judged, enriched = (
        subtyping.analysis(boundaries.analyse),
        subtyping.analysis(enrichment.analyse),
    )
    tests = clinical.associations.tests
    known = best_known_class(tests)
    technical = confounders(tests[tests["effect_size"] >= MOSTLY])
    if known is not None:
        technical = technical[technical["effect_size"] >= known["effect_size"]]
    top = cohort.with_names(top_markers(subtyping.analysis(markers.analyse).rows, 30))
    axes = telling_axes(cohort.components[:, :MOST_AXES], partition.labels)
    notes = running.subtype_notes(subtyping)
    rows = subtyping.analysis(subtypes.analyse).rows.to_dict("records")
    recall = running.table(subtyping, "recall.tsv").set_index("subtype")["recall"]
    for row in rows:
        row["recall"] = recall.get(row["subtype"])
        row["commonest"] = known is not None and _commonest(clinical.associations, known, row)
        genes = top[top["subtype"] == row["subtype"]]
        for way in ("up", "down"):
            row[way] = list(genes["symbol"][genes["marker"] == way].unique()[:5])
        row["notes"] = notes[row["subtype"]]
        sets = best_sets(enriched.of_subtypes, row["subtype"], 1)
        row["sets"] = [each["gene_set"] for each in sets if each["direction"] == "up"]
    context = {
        "k": partition.k,
        "verdict": partition.verdict,
        "headline": headline(partition),
        "reason": judged.verdict_reason,
        "fixed": subtyping.search and subtyping.search.criterion == "fixed",
        "level": subtyping.level,
        "axes": axis_rows(subtyping),
        "other_gaps": len(judged.table.query("kind == 'gap' and follows == ''")),
        "technical_gaps": judged.technical,
        "n_samples": len(partition.labels),
        "n_patients": len(clinical.patients),
        "n_left_out": cohort.shape_read[0] - len(partition.labels),
        "n_genes": cohort.adata.n_vars,
        "subtypes": rows,
        "known": known,
        "follows": list(technical["role"].unique()),
        "leading_axes": max(axes) < 2,
        "points": running.points(subtyping),
        "ambiguous": int(partition.ambiguous.sum()),
        "outliers": int(partition.outlier.sum()),
        "warnings": running.warnings(subtyping),
        "n_unfolded": max(2, len(running.first_warnings(subtyping))),
    }
    draw = partial(samples.draw, subtyping)
    return Section("finding", "Finding", "overview.html", context, {"pca": draw})


def _commonest(
    associations: Associations, known: pd.Series, row: dict
) -> tuple[str, int, int] | None:
    counts = associations.crosstab(known["column"])[row["subtype"]]
    return (counts.idxmax(), counts.max(), counts.sum()) if counts.any() else None
