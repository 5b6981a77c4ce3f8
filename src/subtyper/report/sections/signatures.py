"""Published subtypes, crossed with those found."""

from operator import not_

import pandas as pd

from subtyper.report.page import Section
from subtyper.search.partitions import adjusted_rand

SURE = 0.9


def signatures(calls: pd.DataFrame, subtypes: pd.Series) -> Section:
    """`calls` is signature_calls.tsv, and `subtypes` the labels by sample."""
    crossed = []
    for name, own in calls.groupby("signature", sort=False):
        called, found = own["class"].notna().to_numpy(), subtypes[own["sample"]].array
        counts = pd.crosstab(own["class"].fillna("").to_numpy(), found, dropna=False)
        classes = counts.drop(index="", errors="ignore")
        crossed.append(
            {
                "name": name,
                "n": len(own),
                "called": int(called.sum()),
                "unsure": int((own["confidence"] < SURE).sum()),
                "n_genes": own["n_genes"].iloc[0],
                "ari": float(adjusted_rand(classes.to_numpy())) if min(classes.shape) > 1 else None,
                "subtypes": list(counts.columns),
                "totals": counts.sum().tolist(),
                "rows": [(row, counts.loc[row].tolist()) for row in sorted(counts.index, key=not_)],
            }
        )
    context = {"signatures": crossed, "sure": SURE}
    return Section("signatures", "Published subtypes", "signatures.html", context)
