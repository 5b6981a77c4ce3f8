"""Published subtypes, crossed with those found."""

from collections.abc import Iterator
from operator import not_

import pandas as pd

from subtyper.analyses.declaration import Section
from subtyper.analyses.signatures.compute import FDR, analyse
from subtyper.drawing.wording import listed
from subtyper.search.partitions import adjusted_rand
from subtyper.subtyping import Subtyping

SURE = 0.9


def sections(subtyping: Subtyping) -> Iterator[Section]:
    if len(calls := subtyping.analysis(analyse).tables["signature_calls.tsv"]):
        yield signatures_section(calls, subtyping.labels)


def methods(subtyping: Subtyping) -> Iterator[str]:
    if len(calls := subtyping.analysis(analyse).tables["signature_calls.tsv"]):
        yield (
            f"Samples were assigned to the classes of {listed(calls['signature'].unique())} "
            "by the nearest template or centroid, after centring each gene on the cohort, at a "
            f"false discovery rate of {FDR}."
        )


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
                "n_genes": rows["n_genes"].iloc[0],
                "ari": float(adjusted_rand(classes.to_numpy())) if min(classes.shape) > 1 else None,
                "subtypes": list(counts.columns),
                "totals": counts.sum().tolist(),
                "rows": [(row, counts.loc[row].tolist()) for row in sorted(counts.index, key=not_)],
            }
        )
    context = {"signatures": crossed, "sure": SURE}
    return Section("signatures", "Published subtypes", "analyses/signatures/section.html", context)
