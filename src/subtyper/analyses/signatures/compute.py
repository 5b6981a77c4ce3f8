"""Calls of published subtypes, by the nearest template or centroid."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import scipy
from scipy import sparse, special

from subtyper.analyses.declaration import Findings
from subtyper.genes.matching import match_genes
from subtyper.genes.names import gene_text
from subtyper.io.gene_sets import Signature, named_files, read_signature
from subtyper.matrix import blocks, group_sums, standardised
from subtyper.phrases import some
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.significance import false_discovery_rates
from subtyper.subtyping import Subtyping

COLUMNS = [
    *("sample", "signature", "class", "confidence", "nearest", "correlation", "runner_up"),
    *("p_value", "fdr", "n_genes"),
]
FDR = 0.05
FEWEST_GENES, FEWEST_PER_CLASS = 6, 2
LOW_COVERAGE = 0.7
DRAWS = 1000
"""How many sets of random genes a template's p-value rests on."""


def analyse(subtyping: Subtyping) -> Findings:
    return call_files(subtyping.cohort.preprocessed, subtyping.settings.describe.signatures)


def call_files(preprocessed: Preprocessed, paths: Sequence[Path]) -> Findings:
    """Call the signatures in some files, for a training cohort or a validation cohort."""
    adata, file_warnings = preprocessed.cohort, list[str]()
    files = named_files(paths, stems=True)
    signatures = {name: read_signature(path, file_warnings.append) for name, path in files}
    symbols, annotation = gene_text(adata.var, "symbol"), preprocessed.recipe.annotation != "none"
    calls, warnings = call_signatures(adata.X, adata.obs_names, symbols, signatures, annotation)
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
            classes = np.array(signature.classes, object)
            if signature.is_template:
                table = table.assign(**_nearest_template(values, profiles, classes, x))
            else:
                table = table.assign(**_nearest_centroid(values, profiles, classes))
        tables.append(table.reindex(columns=COLUMNS))
    calls = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)
    return calls, warnings


def _nearest_template(
    values: np.ndarray, members: np.ndarray, classes: np.ndarray, x: np.ndarray
) -> dict[str, np.ndarray]:
    """Nearest template prediction (Hoshida 2010), in the form that CMScaller gives it.

    `values` is the signature's genes x samples, `members` those genes x classes, and `x` samples x
    all genes. A gene that marks two classes counts once for each.
    """
    genes, marked = np.nonzero(members)
    templates = np.where(marked == np.arange(len(classes))[:, None], 1.0, -(len(classes) == 2))
    templates = _unit(templates)
    calls = _nearest(_unit(standardised(values)[genes].T), templates, classes)
    exceeded = (_random_cosines(x, templates) >= calls["correlation"][:, None]).sum(axis=1)
    p_values = (1 + exceeded) / (1 + DRAWS)
    fdr = false_discovery_rates(p_values)
    called = {name: np.where(fdr <= FDR, calls[name], np.nan) for name in ("class", "confidence")}
    return calls | called | {"p_value": p_values, "fdr": fdr}


def _random_cosines(x: np.ndarray, templates: np.ndarray) -> np.ndarray:
    """Samples x draws: the cosine with the nearest template, of genes drawn with replacement."""
    (n, n_genes), (k, size) = x.shape, templates.shape
    drawn = np.random.default_rng(0).integers(n_genes, size=DRAWS * size)

    def by_draw(weights: np.ndarray) -> sparse.csr_array:
        places = np.repeat(np.arange(DRAWS), size), drawn
        matrix = sparse.csr_array((np.tile(weights, DRAWS), places), (DRAWS, n_genes))
        matrix.eliminate_zeros()
        return matrix

    projections, sums = sparse.vstack(list(map(by_draw, templates))), by_draw(np.ones(size))
    means, squares = (each[0] / n for each in group_sums(x, np.zeros(n, int), 1))
    deviations = np.sqrt(np.maximum(squares - means**2, 1e-12))
    cosines = np.empty((n, DRAWS))
    for rows in blocks(n, n_genes):
        z = np.ascontiguousarray(((x[rows] - means) / deviations).T)
        nearest = (projections @ z).reshape(k, DRAWS, -1).max(axis=0)
        cosines[rows] = (nearest / np.sqrt(np.maximum(sums @ z**2, 1e-24))).T
    return cosines


def _nearest_centroid(
    values: np.ndarray, centroids: np.ndarray, classes: np.ndarray
) -> dict[str, np.ndarray]:
    """The class of highest Spearman correlation, which every sample gets, as in PAM50."""
    centred = values - np.median(values, axis=1, keepdims=True)
    calls, df = _nearest(_ranks(centred), _ranks(_relative(centroids)), classes), len(values) - 2
    r = calls["correlation"].clip(-1 + 1e-12, 1 - 1e-12)
    # As for random genes, times the classes that had a chance to be nearest.
    p_values = np.minimum(len(classes) * special.stdtr(df, -r * np.sqrt(df / (1 - r**2))), 1)
    return calls | {"p_value": p_values, "fdr": false_discovery_rates(p_values)}


def _nearest(
    samples: np.ndarray, profiles: np.ndarray, classes: np.ndarray
) -> dict[str, np.ndarray]:
    """Both matrices have the genes in columns, and rows of length 1."""
    cosines = np.einsum("ig,kg->ik", samples, profiles)
    best, second = np.argsort(-cosines, axis=1, kind="stable")[:, :2].T
    lead = samples * (profiles[best] - profiles[second])
    error = np.maximum(lead.std(axis=1, ddof=1) / np.sqrt(lead.shape[1]), 1e-15)
    return {
        "class": classes[best],
        "confidence": special.ndtr(lead.mean(axis=1) / error),
        "nearest": classes[best],
        "correlation": cosines.max(axis=1),
        "runner_up": classes[second],
    }


def _ranks(columns: np.ndarray) -> np.ndarray:
    """A row for each column, such that the product of two is their Spearman correlation."""
    return _unit(standardised(scipy.stats.rankdata(columns, axis=0).T))


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)


def _relative(centroids: np.ndarray) -> np.ndarray:
    """Centroids of centred genes, as PAM50's are, stay; those of expression levels are centred."""
    if centroids.min() >= 0 and centroids.max() > 100:
        centroids = np.log2(centroids + 1)
    levels = centroids.mean(axis=1, keepdims=True)
    are_levels = centroids.min() >= 0 or np.square(levels).mean() > (centroids - levels).var()
    return centroids - levels if are_levels else centroids
