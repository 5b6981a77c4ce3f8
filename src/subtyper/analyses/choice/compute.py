"""The evidence for K, as tables."""

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from subtyper.analyses.declaration import Findings
from subtyper.partition import numbered
from subtyper.search.choice import Selection
from subtyper.subtyping import Subtyping

MOST_CONSENSUS_MATRICES = 8
FIRST_COLUMNS = {
    **{"criteria_by_k.tsv": "k", "k_opinions.tsv": "criterion", "labels_by_k.tsv": "sample"},
    **{"consensus.tsv": "k", "method_agreement.tsv": "model", "convergence.tsv": "series"},
    "null_test.tsv": "cohort",
}
"""Given classes had no search. Their tables have this heading, and no row."""


def analyse(subtyping: Subtyping) -> Findings:
    chosen, samples = subtyping.search, subtyping.cohort.sample_ids
    if chosen is None:
        return Findings(
            tables={name: pd.DataFrame(columns=[c]) for name, c in FIRST_COLUMNS.items()}
        )
    by_k = {f"k{k}": _numbered(labels, k) for k, labels in chosen.labels_by_k.items()}
    null = chosen.null_test
    tables = {
        "criteria_by_k.tsv": chosen.by_k,
        "k_opinions.tsv": pd.DataFrame(
            list(chosen.preferred_ks.items()), columns=["criterion", "k"]
        ),
        "labels_by_k.tsv": pd.DataFrame(by_k, samples).reset_index(),
        "consensus.tsv": _consensus(chosen, samples),
        "method_agreement.tsv": chosen.agreement.rename_axis(index="model").reset_index(),
        "convergence.tsv": _series(
            ["series", "number", "objective"],
            iteration=chosen.trace,
            restart=chosen.restart_objectives,
        ),
        "null_test.tsv": _series(
            ["cohort", "number", "statistic"],
            observed=np.array([null.statistic][: len(null.simulated)]),
            simulated=null.simulated,
        ),
    }
    return Findings(tables=tables, notes=chosen.notes)


def _numbered(labels: np.ndarray, k: int) -> pd.Categorical:
    return pd.Categorical.from_codes(labels, [group.id for group in numbered(k)])


def _series(columns: list[str], **series: np.ndarray) -> pd.DataFrame:
    rows = [
        (name, number, value)
        for name, values in series.items()
        for number, value in enumerate(values, start=1)
    ]
    return pd.DataFrame(rows, columns=columns)


def _consensus(chosen: Selection, samples: pd.Index) -> pd.DataFrame:
    """The matrices of the K nearest the chosen one, stacked; column `i` is a matrix's i-th row."""
    nearest = sorted(chosen.consensus, key=lambda k: (abs(k - chosen.k), k))
    tables = []
    for k in sorted(nearest[:MOST_CONSENSUS_MATRICES]):
        matrix = np.asarray(chosen.consensus[k], dtype=float)
        labels = chosen.labels_by_k[k][chosen.consensus_samples]
        distances = squareform(1 - np.nan_to_num(matrix), checks=False).clip(0)
        order = leaves_list(linkage(distances, "average"))
        order = order[np.argsort(labels[order], kind="stable")]
        rows = pd.DataFrame({"k": k, "sample": samples[chosen.consensus_samples[order]]})
        rows["subtype"] = _numbered(labels[order], k).astype(object)
        numbers = [str(number + 1) for number in range(len(order))]
        tables.append(rows.join(pd.DataFrame(matrix[np.ix_(order, order)].round(2), None, numbers)))
    if not tables:
        return pd.DataFrame(columns=["k", "sample", "subtype"])
    return pd.concat(tables, ignore_index=True)
