"""Published subtypes, crossed with those found."""

from collections.abc import Iterator
from operator import not_

import pandas as pd

from subtyper.analyses.declaration import Section
from subtyper.analyses.signatures.compute import DRAWS, FDR, analyse
from subtyper.io.gene_sets import named_files, read_signature
from subtyper.search.partitions import adjusted_rand
from subtyper.subtyping import Subtyping

SURE = 0.9
REFERENCES = {
    "Hoshida 2010": "Hoshida Y (2010). Nearest template prediction: a single-sample-based flexible "
    "class prediction with confidence assessment. PLoS ONE 5:e15543.",
}


def sections(subtyping: Subtyping) -> Iterator[Section]:
    if len(calls := subtyping.analysis(analyse).tables["signature_calls.tsv"]):
        yield signatures_section(calls, subtyping.labels)


def methods(subtyping: Subtyping) -> Iterator[str]:
    for name, path in named_files(subtyping.settings.describe.signatures, stems=True):
        method = "Spearman's correlation with its centroids, on genes centred on their median"
        if read_signature(path, lambda _: None).is_template:
            method = (
                "nearest template prediction (Hoshida 2010), with the cosine distance of "
                f"standardised genes, {DRAWS:,} draws of random genes and a false discovery rate "
                f"of {FDR}"
            )
        yield f"Samples were assigned to the classes of {name} by {method}."


def signatures_section(calls: pd.DataFrame, subtypes: pd.Series) -> Section:
    """`calls` is signature_calls.tsv, and `subtypes` the labels by sample."""
    crossed = []
    for name, rows in calls.groupby("signature", sort=False):
        called, labels = rows["class"].notna().to_numpy(), subtypes[rows["sample"]].array
        counts = pd.crosstab(rows["class"].fillna("").to_numpy(), labels, dropna=False)
        classes = counts.drop(index="", errors="ignore")
        crossed.append(
            {
                "name": name,
                "n": len(rows),
                "called": int(called.sum()),
                "unsure": int((rows["confidence"] < SURE).sum()),
                "poor": int((called & (rows["fdr"] > FDR)).sum()),
                "n_genes": rows["n_genes"].iloc[0],
                "ari": float(adjusted_rand(classes.to_numpy())) if min(classes.shape) > 1 else None,
                "subtypes": list(counts.columns),
                "totals": counts.sum().tolist(),
                "rows": [(row, counts.loc[row].tolist()) for row in sorted(counts.index, key=not_)],
            }
        )
    context = {"signatures": crossed, "sure": SURE}
    return Section("signatures", "Published subtypes", "analyses/signatures/section.html", context)
