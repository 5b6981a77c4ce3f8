"""A row for each subtype."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.analyses.declaration import Findings
from subtyper.analyses.enrichment import compute as enrichment
from subtyper.analyses.markers import compute as markers
from subtyper.analyses.markers.contrasts import top_markers
from subtyper.analyses.scores import compute as scores
from subtyper.genes.names import list_genes
from subtyper.subtyping import Subtyping


@dataclass(frozen=True)
class Subtypes(Findings):
    rows: pd.DataFrame
    """Each subtype's size, share, stability, counts of markers, top genes, title and top scores."""


def analyse(subtyping: Subtyping) -> Subtypes:
    partition, genes = subtyping.partition, subtyping.analysis(markers.analyse).rows
    names, labels = partition.names, partition.labels
    rows = pd.DataFrame(
        {
            "subtype": names,
            "n": partition.sizes,
            "share": partition.sizes / partition.sizes.sum(),
            "stability": partition.stability,
            "ambiguous": np.bincount(labels[partition.ambiguous], minlength=partition.k),
            "outliers": np.bincount(labels[partition.outlier], minlength=partition.k),
        }
    )
    top = top_markers(genes, 30)
    for way in ("up", "down"):
        counts = genes["subtype"][genes["marker"] == way].value_counts()
        rows[f"markers_{way}"] = [counts.get(name, 0) for name in names]
        listed = list_genes(top[top["marker"] == way], "subtype", 5)
        rows[f"top_{way}"] = [listed.get(name, "") for name in names]
    titles = subtyping.analysis(enrichment.analyse).titles
    rows = rows.assign(title=[titles[name] for name in names], subtype_id=partition.ids)
    leading = subtyping.analysis(scores.analyse).leading
    rows["top_scores"] = [", ".join(leading[name]["score"]) for name in names]
    written = [f"{name}: {titles[name]}" if titles[name] else name for name in names]
    return Subtypes(rows, tables={"subtype_summary.tsv": rows.assign(title=written)})
