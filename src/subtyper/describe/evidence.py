"""The evidence for K and the record of preprocessing, as tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from subtyper.discovery import Discovery, subtype_names

if TYPE_CHECKING:
    from subtyper.search.choice import Selection

MOST_CONSENSUS_MATRICES = 8
MOST_COMPONENTS = 10


def evidence_tables(result: Discovery) -> dict[str, pd.DataFrame]:
    chosen, samples = result.selection, result.analysed_labels.index
    components = result.components[:, :MOST_COMPONENTS]
    names = [f"PC{number + 1}" for number in range(components.shape[1])]
    null = chosen.null_test
    return {
        "criteria_by_k.tsv": chosen.by_k,
        "k_opinions.tsv": pd.DataFrame(
            list(chosen.preferred_ks.items()), columns=["criterion", "k"]
        ),
        "labels_by_k.tsv": result.labels_by_k.reset_index(),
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
        "embedding.tsv": pd.DataFrame(components, samples, names).reset_index(),
        "variance_explained.tsv": pd.DataFrame(
            {"component": names, "share": result.variance_explained[: len(names)]}
        ),
        "sample_qc.tsv": result.preprocessed.sample_qc.set_axis(samples).reset_index(),
        "preprocessing.tsv": pd.DataFrame(result.preprocessed.decisions),
    }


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
        rows["subtype"] = subtype_names(labels[order], k).astype(object)
        numbers = [str(number + 1) for number in range(len(order))]
        tables.append(rows.join(pd.DataFrame(matrix[np.ix_(order, order)].round(2), None, numbers)))
    if not tables:
        return pd.DataFrame(columns=["k", "sample", "subtype"])
    return pd.concat(tables, ignore_index=True)
