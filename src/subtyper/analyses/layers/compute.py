"""Each layer alone, against the joint subtypes."""

import numpy as np
import pandas as pd

from subtyper.analyses.alterations.frequencies import fisher_exact
from subtyper.analyses.declaration import Findings
from subtyper.analyses.markers import contrasts
from subtyper.classify.supervised import cross_validate
from subtyper.config.thresholds import THRESHOLDS
from subtyper.partition import Partition, numbered
from subtyper.phrases import counted, some
from subtyper.preprocess.layers import Layer
from subtyper.search.fusion import Weight
from subtyper.search.layers import Layers
from subtyper.search.partitions import adjusted_rand
from subtyper.subtyping import Subtyping

EXPRESSION = "expression"
COLUMNS = [
    *("layer", "kind", "n_samples", "n_features", "n_clustered", "weight", "confirmed"),
    *("k_alone", "verdict_alone", "ari", "preparation", "cross_validated"),
]
MARKER_COLUMNS = ["layer", *("feature" if name == "gene" else name for name in contrasts.COLUMNS)]
MARKER_COLUMNS[MARKER_COLUMNS.index("log_fold_change")] = "difference"
RELIABLE = 0.8
"""A lower share of right held-out calls gets a warning."""


def layers_of(subtyping: Subtyping) -> Layers | None:
    """Given classes have none."""
    return subtyping.search.layers if subtyping.search else None


def analyse(subtyping: Subtyping) -> Findings:
    cohort, joined = subtyping.cohort, layers_of(subtyping)
    if joined is None:
        return Findings(
            tables={
                "layers.tsv": pd.DataFrame(columns=COLUMNS),
                "layer_subtypes.tsv": pd.DataFrame(columns=["sample", "layer", "group", "subtype"]),
                "layer_markers.tsv": pd.DataFrame(columns=MARKER_COLUMNS),
            }
        )
    sizes = cohort.adata.n_obs, cohort.shape_read[1], len(joined.expression.ids)
    described = [((EXPRESSION, EXPRESSION, *sizes, 1.0, np.nan), np.arange(sizes[0]), "")]
    for layer, weight in zip(joined.layers, joined.weights, strict=True):
        sizes = len(layer.rows), layer.n_read, layer.n_clustered
        facts = layer.name, layer.kind, *sizes, weight.value, weight.confirmed
        described.append((facts, layer.rows, layer.preparation))

    rows, groups = [], []
    for (about, places, how), (labels, verdict) in zip(described, joined.alone, strict=True):
        k, joint = int(labels.max()) + 1, subtyping.partition.categorical[places]
        counts = pd.crosstab(labels, joint.remove_unused_categories()).to_numpy()
        ari = float(adjusted_rand(counts)) if min(counts.shape) > 1 else np.nan
        rows.append((*about, k, verdict, ari, how))
        names = np.array([group.id for group in numbered(k, "G")], object)
        columns = {"layer": about[0], "group": names[labels], "subtype": joint}
        groups.append(pd.DataFrame({"sample": cohort.sample_ids[places]} | columns))
    is_joint = joined.count and subtyping.partition.k > 1
    agreement = _cross_validated(subtyping) if is_joint else np.nan
    table = pd.DataFrame(rows, columns=COLUMNS[:-1])
    table["cross_validated"] = table["layer"].map({EXPRESSION: agreement})

    warnings, first_warnings = [], []
    for layer, weight, row in zip(
        joined.layers, joined.weights, table[1:].to_dict("records"), strict=True
    ):
        warnings += [*layer.warnings, *_of_lacking(layer, weight, cohort.sample_ids)]
        warnings += _of_unused_groups(layer, weight, row)
        first_warnings += _of_unconfirmed_subtypes(layer, weight)
        first_warnings += _of_subtypes_without(layer, subtyping.partition) if weight.value else []
    if agreement < RELIABLE:
        warnings.append(
            f"From expression alone, the model gives only {agreement:.0%} of held-out samples "
            "their joint subtype. Its calls on new patients will often be wrong."
        )
    markers = [_markers(subtyping, layer) for layer in joined.layers]
    return Findings(
        tables={
            "layers.tsv": table,
            "layer_subtypes.tsv": pd.concat(groups, ignore_index=True),
            "layer_markers.tsv": pd.concat(
                list(filter(len, markers)) or markers, ignore_index=True
            ),
        },
        first_warnings=first_warnings,
        warnings=warnings,
    )


def _cross_validated(subtyping: Subtyping) -> float:
    """The share of held-out samples to which expression alone gives their joint subtype."""
    partition = subtyping.partition
    held_out = cross_validate(
        subtyping.cohort, partition.labels, partition.k, subtyping.settings.seed
    )
    return float((held_out.argmax(axis=1) == partition.labels)[partition.labels >= 0].mean())


def _markers(subtyping: Subtyping, layer: Layer) -> pd.DataFrame:
    """The features that pass the thresholds of the expression's markers."""
    subtypes = subtyping.partition.categorical[layer.rows]
    labelled = subtypes.codes >= 0
    rows = contrasts.find_markers(
        layer.values[labelled],
        subtypes[labelled],
        pd.Series(layer.symbols, layer.features),
        subtyping.settings.describe,
        subtyping.cohort.components[layer.rows[labelled], 0],
    )
    rows = rows[rows["marker"] != ""].assign(layer=layer.name)
    return rows.rename(columns={"gene": "feature", "log_fold_change": "difference"})[MARKER_COLUMNS]


def _of_lacking(layer: Layer, weight: Weight, samples: pd.Index) -> list[str]:
    if not len(lacking := samples.delete(layer.rows)):
        return []
    return [
        f"The layer {layer.name!r} has no values for {len(lacking):,} of the "
        f"{counted(len(samples), 'sample')} ({some(lacking)}). They were kept, and placed by their "
        "other layers."
        + (
            " The subtypes may rest on this layer, so theirs are less certain than they look."
            * (weight.whole and weight.value > 0)
        )
    ]


def _of_subtypes_without(layer: Layer, partition: Partition) -> list[str]:
    """A subtype that is nearly all of the samples without a layer may be no more than that."""
    lacking = np.bincount(np.delete(partition.labels, layer.rows), minlength=partition.k)
    sizes = partition.sizes
    p_values = fisher_exact(lacking, sizes, lacking.sum() - lacking, sizes.sum() - sizes)
    return [
        f"{lacking[code]:,} of the {sizes[code]:,} samples of {partition.names[code]} lack the "
        f"layer {layer.name!r}, far more than of the others. Check that this subtype remains "
        "without that layer."
        for code in np.flatnonzero((p_values < 0.001) & (lacking > 0.8 * sizes))
        if lacking[code] / sizes[code] > lacking.sum() / sizes.sum()
    ]


def _of_unused_groups(layer: Layer, weight: Weight, row: dict) -> list[str]:
    if weight.whole:
        return []
    fix = f"To let all of it count, give it as `{layer.name}: {{file: PATH, weight: 1}}`."
    if row["verdict_alone"] == "supported" and not row["ari"] >= THRESHOLDS.layer_related_from:
        return [
            f"Alone, the layer {layer.name!r} falls into {row['k_alone']} distinct groups that are "
            f"unrelated to the subtypes. They may be batches: compare layer_subtypes.tsv with how "
            f"the samples were processed. {fix}"
        ]
    if not weight.value:
        return [
            f"The layer {layer.name!r} took no part in the search, because nothing in it agrees "
            f"with the expression. Check that its samples are not mixed up. {fix}"
        ]
    return []


def _of_unconfirmed_subtypes(layer: Layer, weight: Weight) -> list[str]:
    if not weight.whole or layer.fixed_weight is not None or weight.confirmed > 0.5:
        return []
    return [
        f"The subtypes rest on the layer {layer.name!r}: the expression shows none, and confirms "
        f"only {weight.confirmed:.0%} of that layer's variation. A batch effect would look the "
        "same, so compare them with how the samples were processed. Calls from expression alone "
        "may fail."
    ]
