"""The first screen: how many subtypes, and whether to believe them."""

from functools import partial

import pandas as pd

from subtyper.describe.associations import Associations
from subtyper.describe.description import Description
from subtyper.report.figures import samples
from subtyper.report.page import Section
from subtyper.report.sections.clinical import significant
from subtyper.result import Result


def finding(result: Result, description: Description, warnings: list[str]) -> Section:
    chosen, clinical = result.selection, description.clinical
    tests = clinical.associations.tests
    related = significant(tests)
    classes = related[(related["role"] == "known class") & related["ari"].notna()]
    known = classes.loc[classes["ari"].idxmax()] if len(classes) else None
    others = related if known is None else related.drop(known.name)
    rows = description.subtypes.to_dict("records")
    for row in rows:
        row["commonest"] = known is not None and _commonest(clinical.associations, known, row)
    context = {
        "k": result.k,
        "verdict": result.verdict,
        "reason": chosen.verdict_reason,
        "fixed": chosen.criterion == "fixed",
        "n_samples": len(chosen.labels),
        "n_genes": result.preprocessed.cohort.n_vars,
        "subtypes": rows,
        "known": known,
        "related": list(others["column"]),
        "survival": clinical.survival.groups.drop_duplicates("endpoint").to_dict("records"),
        "ambiguous": int(chosen.ambiguous.sum()),
        "outliers": int(chosen.outlier.sum()),
        "warnings": warnings,
    }
    draw = partial(
        samples.pca,
        result.components,
        samples.axis_titles(result.variance_explained[:2]),
        result.labels.array,
        chosen.ambiguous | chosen.outlier,
    )
    return Section("finding", "Finding", "finding.html", context, {"pca": draw})


def _commonest(found: Associations, known: pd.Series, row: dict) -> tuple[str, int, int] | None:
    counts = found.crosstab(known["column"])[row["subtype"]]
    return (counts.idxmax(), counts.max(), counts.sum()) if counts.any() else None
