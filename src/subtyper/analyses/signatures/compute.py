"""Calls of published subtypes, by the nearest template or centroid."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special
from scipy.stats import rankdata

from subtyper.analyses.declaration import Findings
from subtyper.analyses.file_names import named_files
from subtyper.genes.matching import match_genes
from subtyper.io.gene_sets import Signature, read_signature
from subtyper.matrix import standardised
from subtyper.phrases import some
from subtyper.significance import false_discovery_rates
from subtyper.subtyping import Subtyping

COLUMNS = [
    *("sample", "signature", "class", "confidence", "nearest", "correlation", "runner_up"),
    *("p_value", "fdr", "n_genes"),
]
FDR = 0.05
FEWEST_GENES, FEWEST_PER_CLASS = 6, 2
LOW_COVERAGE = 0.7


def analyse(subtyping: Subtyping) -> Findings:
    cohort, file_warnings = subtyping.cohort, list[str]()
    files = named_files(subtyping.settings.describe.signatures, stems=True)
    signatures = {name: read_signature(path, file_warnings.append) for name, path in files}
    calls, warnings = call_signatures(
        cohort.adata.X, cohort.adata.obs_names, cohort.symbols, signatures, cohort.uses_annotation
    )
    return Findings(tables={"signature_calls.tsv": calls}, warnings=file_warnings + warnings)


def call_signatures(
    x: np.ndarray,
    samples: pd.Index,
    symbols: pd.Series,
    signatures: Mapping[str, Signature],
    annotation: bool = True,
) -> tuple[pd.DataFrame, list[str]]:
    """The rows of signature_calls.tsv for a samples x genes matrix of log values, and warnings."""
    tables, warnings = [], []
    for name, signature in signatures.items():
        matches = match_genes(
            signature.genes, None, symbols.index, symbols.array, annotation=annotation, loose=True
        )
        # Two names of one gene count once.
        used = matches.found & ~pd.Index(np.where(matches.found, matches.first, -1)).duplicated()
        profiles = np.array(signature.values, float)[used]
        table = pd.DataFrame({"sample": samples, "signature": name, "n_genes": used.sum()})
        lacking = some(np.array(signature.genes)[~matches.found])
        start = (
            f"The processed cohort has {matches.found.sum():,} of the {len(used):,} genes of the "
            f"signature {name}" + (f", and lacks {lacking}" if lacking else "")
        )
        per_class = profiles.sum(axis=0).min() if signature.is_template else np.inf
        if used.sum() < FEWEST_GENES or per_class < FEWEST_PER_CLASS:
            warnings.append(
                f"{start}. No sample was called: that takes {FEWEST_GENES} genes, and "
                f"{FEWEST_PER_CLASS} of each class. The cohort's ids are like {symbols.index[0]}; "
                "if they are probes, give their symbols in read.genes."
            )
        else:
            if matches.found.mean() < LOW_COVERAGE:
                warnings.append(f"{start}. Its calls may differ from those of the whole signature.")
            pairs = matches.pairs[np.flatnonzero(used)]
            rows = np.unique(pairs.indices)
            values = (pairs[:, rows] @ x[:, rows].T.astype(float)) / pairs.sum(axis=1)[:, None]
            table = table.assign(**_nearest(values, profiles, signature))
        tables.append(table.reindex(columns=COLUMNS))
    calls = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)
    return calls, warnings


def _nearest(
    values: np.ndarray, profiles: np.ndarray, signature: Signature
) -> dict[str, np.ndarray]:
    """`values` is genes x samples, and `profiles` genes x classes."""
    if signature.is_template:
        scores = standardised(values).T
    else:
        scores = rankdata(values - np.median(values, axis=1, keepdims=True), axis=0).T
        profiles = rankdata(_relative(profiles), axis=0)
    ours, theirs = standardised(scores), standardised(profiles.T)
    (n, genes), k = ours.shape, len(theirs)
    correlations = np.einsum("ig,kg->ik", ours, theirs) / genes
    best, second = np.argsort(-correlations, axis=1, kind="stable")[:, :2].T
    r = correlations[np.arange(n), best].clip(-1 + 1e-12, 1 - 1e-12)
    # As for random genes, times the classes that had a chance to be nearest.
    p_values = np.minimum(k * special.stdtr(genes - 2, -r * np.sqrt((genes - 2) / (1 - r**2))), 1)
    fdr = false_discovery_rates(p_values)
    fits = fdr <= FDR
    if signature.is_template:
        # A sample may be nearest only because the other classes' genes are lower still.
        fits &= np.einsum("ig,gi->i", scores, profiles[:, best]) > 0
    lead = ours * (theirs[best] - theirs[second])
    error = np.maximum(lead.std(axis=1, ddof=1) / np.sqrt(genes), 1e-12)
    classes = np.array(signature.classes, object)
    return {
        "class": np.where(fits, classes[best], np.nan),
        "confidence": np.where(fits, special.ndtr(lead.mean(axis=1) / error), np.nan),
        "nearest": classes[best],
        "correlation": r,
        "runner_up": classes[second],
        "p_value": p_values,
        "fdr": fdr,
    }


def _relative(centroids: np.ndarray) -> np.ndarray:
    """Centroids of centred genes, as PAM50's are, stay; those of expression levels are centred."""
    if centroids.min() >= 0 and centroids.max() > 100:
        centroids = np.log2(centroids + 1)
    levels = centroids.mean(axis=1, keepdims=True)
    are_levels = centroids.min() >= 0 or np.square(levels).mean() > (centroids - levels).var()
    return centroids - levels if are_levels else centroids
