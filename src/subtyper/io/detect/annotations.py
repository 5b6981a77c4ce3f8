"""Numbers that are no expression, and that show only once it is known which side is the genes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from subtyper.io.detect.names import Role, listed, made_unique, role_of, shape
from subtyper.io.detect.references import without_references
from subtyper.io.matrix import Matrix, Reading
from subtyper.io.metadata.matching import match_ids
from subtyper.io.metadata.sheets import Sheet

# Names that a gene may have, but no sample.
_NO_SAMPLE = re.compile(
    r"gc|gi|max|min|sd|var|cv|mad|iqr|stat|score|rank|size|pos|position|coverage|ids|.+[ _.]id",
    re.IGNORECASE,
)
# A name made of these words alone, with one of the first kind, says something about a gene.
_GENE_FACT = (
    "start|end|length|chr|chromosome|exons?|position|row|col|column|uid|flag|threshold|type|score|"
    "rank|avg|average|mean|median|min|max|sum|total|sd|std|stdev|stddev|variance|cv|fold|pvalue|fdr"
)
_FILLER = (
    "gene|transcript|probe|feature|spot|control|positive|scaffold|name|num|number|n|of|per|all|"
    "above|bp|kb|dev|counts?|reads|samples|expr|expression|signal|intensity|log|change|adjusted"
)
_CLINICAL = (
    "age|days?|months?|years?|time|survival|death|follow|followup|status|event|stage|grade|size|"
    "weight|bmi|score|pct|percent|purity|dose|batch|class|label|group"
)
# Facts about samples stand together before or after the genes.
_EDGE = 200
_COMPARED_GENES, _COMPARED_SAMPLES, _FEWEST_GENES = 5000, 30, 50
_OTHER_SCALE, _ALIKE = 30, 0.7
_MOST_AVERAGED, _ROUNDING = 500, 0.01


def without_annotations(matrix: Matrix, sheets: Sequence[Sheet], reading: Reading) -> Matrix:
    """`matrix` has samples in rows. Facts about them become annotations; those about genes go."""
    if sparse.issparse(matrix.values) or matrix.values.dtype.kind not in "fiu":
        return matrix
    if not matrix.only_values:
        matrix = _without_gene_facts(_with_sample_facts(matrix, reading), sheets, reading)
    return without_references(matrix, reading)


def _words(name: str) -> list[str]:
    """Split at punctuation and at a capital after a small letter. Numbers are no words."""
    parts = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", name)
    return [part.lower() for part in parts if part and not part.isdigit()]


def _with_sample_facts(matrix: Matrix, reading: Reading) -> Matrix:
    def is_clinical(name: str) -> bool:
        # A symbol is one word, and may be any: AGE, SEX, TIME.
        if name.isalnum() and name.isupper():
            return False
        words = _words(name)
        worded = 1 < len(words) < 6 and any(re.fullmatch(_CLINICAL, word) for word in words)
        return worded or role_of(name) is Role.SAMPLE_FACT

    names = matrix.columns.index
    ends = np.union1d(np.arange(len(names))[:_EDGE], np.arange(len(names))[-_EDGE:])
    facts = [int(at) for at in ends if is_clinical(names[at])]
    genes = np.delete(np.arange(len(names)), facts)
    described = sum(" " in name for name in names[genes[:: len(genes) // 500 + 1]])
    if not 0 < len(facts) < len(genes) or described > min(len(genes), 500) / 2:
        return matrix
    reading.warn(
        f"These were read as facts about the samples, not as genes: {listed(list(names[facts]))}. "
        "If one is a gene, rename it."
    )
    rows = matrix.rows.copy()
    for name, at in zip(made_unique([*rows, *names[facts]])[rows.shape[1] :], facts, strict=True):
        rows[name] = [str(value) for value in matrix.values[:, at]]
    return replace(
        matrix, values=matrix.values[:, genes], rows=rows, columns=matrix.columns.iloc[genes]
    )


def _without_gene_facts(matrix: Matrix, sheets: Sequence[Sheet], reading: Reading) -> Matrix:
    names = matrix.rows.index.tolist()
    named = [at for at, name in enumerate(names) if _names_a_gene_fact(name)]
    numbered = sum(any(map(str.isdigit, name)) for name in names)
    if len(named) >= len(names) / 2 and numbered < max(2, len(names) - len(named)):
        named = []
    odd, series = _around_the_series(matrix, named)
    unlike = _unlike_the_series(matrix, odd, series)
    dropped: list[int] = []
    for found, why in (
        (named, "had the name of an annotation"),
        (unlike, "resembled the samples in neither name nor values"),
        (
            [at for at in _averages(matrix, odd, series) if at not in unlike],
            "averaged other samples",
        ),
    ):
        suspects = [names[at] for at in found]
        in_sheets = {
            name
            for sheet in sheets
            if suspects and sheet.id_column is not None
            for name in match_ids(suspects, sheet.cells[sheet.id_column])
        }
        if unlisted := [at for at in found if names[at] not in in_sheets]:
            reading.warn(
                f"{listed([names[at] for at in unlisted])} {why}, and was left out. "
                "If it is a sample, list it in the sample sheet or rename it."
            )
            dropped += unlisted
    if not 0 < len(dropped) < len(names):
        return matrix
    kept = np.delete(np.arange(len(names)), dropped)
    return replace(matrix, values=matrix.values[kept], rows=matrix.rows.iloc[kept])


def _names_a_gene_fact(name: str) -> bool:
    if _NO_SAMPLE.fullmatch(name):
        return True
    if any(map(str.isdigit, name)):
        return False
    telling = [word for word in _words(name) if not re.fullmatch(_FILLER, word)]
    return bool(telling) and all(re.fullmatch(_GENE_FACT, word) for word in telling)


def _around_the_series(matrix: Matrix, known: list[int]) -> tuple[list[int], list[int]]:
    """The odd names around samples that are named in series (T1, T2, N1, N2), and those samples."""
    shapes = [shape(name) for name in matrix.rows.index]
    counts = Counter(shapes)
    series = [at for at, name in enumerate(shapes) if counts[name] > 1]
    if len(series) < max(4, (len(shapes) - len(known)) / 2) or len(matrix.columns) < _FEWEST_GENES:
        return [], []
    around = [*range(series[0]), *range(series[-1] + 1, len(shapes))]
    # A sample without replicates, such as Pool_1, is still numbered.
    return [at for at in around if at not in known and "0" not in shapes[at]], series


def _averages(matrix: Matrix, odd: list[int], series: list[int]) -> list[int]:
    """The means or sums of some samples, which exports of tests put beside them as `Tumor`."""
    if not odd or len(series) > _MOST_AVERAGED:
        return []
    values = matrix.values[:, :: len(matrix.columns) // _COMPARED_GENES + 1][[*odd, *series]].T
    values = values[np.isfinite(values).all(axis=1) & values.any(axis=1)]
    if len(values) < 5 * len(series):
        return []
    others, samples = values[:, : len(odd)], values[:, len(odd) :]
    weights = np.linalg.lstsq(samples, others)[0]
    # Against the spread among samples, since the genes' levels fit any real sample too.
    spread = samples.std(axis=1).mean()
    errors = np.abs(others - samples @ weights).mean(axis=0)
    return [
        at
        for at, own, error in zip(odd, weights.T, errors, strict=True)
        if error < _ROUNDING * spread and (own > own.max() / 2).sum() > 1 > -10 * own.min()
    ]


def _unlike_the_series(matrix: Matrix, odd: list[int], series: list[int]) -> list[int]:
    if not odd:
        return []
    samples = series[:: len(series) // _COMPARED_SAMPLES + 1]
    some_genes = matrix.values[:, :: len(matrix.columns) // _COMPARED_GENES + 1]
    values = pd.DataFrame(some_genes[[*odd, *samples]].T)
    heights, ranks = values.abs().quantile(0.9).to_numpy(), values.rank(pct=True).fillna(0.5)
    with np.errstate(all="ignore"):
        likeness = ranks.corrwith(ranks.iloc[:, len(odd) :].mean(axis=1)).fillna(0).to_numpy()
    highest, usual = np.fmax.reduce(heights[len(odd) :]), np.median(likeness[len(odd) :])
    return [
        at
        for at, height, like in zip(odd, heights, likeness, strict=False)
        if height > _OTHER_SCALE * highest > 0 or (usual > _ALIKE and like < usual / 2)
    ]
