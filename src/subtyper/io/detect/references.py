"""Reference channels: one pooled or standard material, measured again in each plex or array.

They are alike, so they would form a subtype. A name only raises the suspicion, since `Ref1` may be
a refractory patient and `Pool1` a pool of mice. The values decide.
"""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from subtyper.io.detect.names import listed
from subtyper.io.matrix import Matrix, Reading

_WORD = r"(?i)(?:^|[\W_\d])(?:{})(?:$|[\W_\d])"
_SURELY = re.compile(
    _WORD.format(
        r"refd?int|uhrr?|bridg(?:e|ing)|ref(?:erence)?[\W_]?(?:channel|intensity|pool)|"
        r"(?:pooled|internal|common|universal|global)[\W_]?(?:ref|reference|standard)"
    )
)
_PERHAPS = re.compile(_WORD.format(r"ref|reference|pool(?:ed)?|gis|irs|qc|master[\W_]?mix|linker"))
# A reporter's mass, as in `plex2_131C`, or its number as MaxQuant writes it, as in `10 plex2`.
_REPORTER = re.compile(r"(?<![\dA-Za-z])1(?:2[6-9]|3[0-5])[NC]?(?![\dA-Za-z])|^\d\d?(?= \S)")
_COMPARED_GENES, _COMPARED_SAMPLES, _FEWEST_GENES = 2000, 300, 30
_FEWEST_PLEXES, _FEWEST_CHANNELS = 2, 4
_NEARER = 0.7
"""A reference lies within this share of the distance that is usual for the samples."""


def without_references(matrix: Matrix, reading: Reading) -> Matrix:
    """`matrix`, which has samples in rows, without its reference channels."""
    names = matrix.rows.index.tolist()
    sure = [at for at, name in enumerate(names) if _SURELY.search(name)]
    named = [at for at, name in enumerate(names) if _PERHAPS.search(name) and at not in sure]
    if len(sure) + len(named) > len(names) / 2:
        return matrix
    # Pools, standards and controls in one file are different materials.
    kinds = defaultdict(list)
    for at in named:
        kinds[_PERHAPS.findall(names[at])[0].strip("0123456789_-. ").lower()].append(at)
    others = np.delete(np.arange(len(names)), sure + named)
    others = others[:: len(others) // _COMPARED_SAMPLES + 1]
    shown = [
        at for kind in kinds.values() if _are_one_material(matrix, kind, others) for at in kind
    ]
    dropped = sorted({*sure, *shown, *_pooled_channels(matrix)})
    if doubtful := [names[at] for at in named if at not in dropped]:
        reading.warn(
            f"{listed(doubtful)} may be a reference or a pool by its name, but was kept, since its "
            "values are like a sample's. If it is one, list it in `preprocess.exclude_samples`."
        )
    if not dropped:
        return matrix
    reading.warn(
        f"{listed([names[at] for at in dropped])} is a reference channel by its name or its "
        "values, and was left out. If it is a patient's sample, rename it."
    )
    kept = np.delete(np.arange(len(names)), dropped)
    return replace(matrix, values=matrix.values[kept], rows=matrix.rows.iloc[kept])


def _profiles(matrix: Matrix, rows: np.ndarray) -> np.ndarray | None:
    """Some genes of these samples as logs, with each sample centred. None if they are too few."""
    values = matrix.values[:, :: len(matrix.columns) // _COMPARED_GENES + 1][rows].astype(float)
    values = values[:, np.isfinite(values).all(axis=0)]
    if values.shape[1] < _FEWEST_GENES:
        return None
    if values.min() >= 0 and values.max() > 40:
        values = np.log2(values + 1)
    return values - values.mean(axis=1, keepdims=True)


def _are_one_material(matrix: Matrix, suspects: list[int], others: np.ndarray) -> bool:
    """Whether they are near the average sample, as a pool is, or nearer each other than any two."""
    profiles = _profiles(matrix, np.r_[suspects, others])
    if profiles is None or len(others) < _FEWEST_CHANNELS:
        return False
    profiles -= profiles[len(suspects) :].mean(axis=0)
    products = profiles @ profiles.T
    squares = products.diagonal()
    nearest = (squares[:, None] + squares - 2 * products + np.diag(squares + np.inf)).clip(0)
    is_suspect = np.arange(len(profiles)) < len(suspects)

    def are_nearer(of_suspects: np.ndarray, of_others: np.ndarray) -> bool:
        return bool(np.median(of_suspects) < _NEARER**2 * np.median(of_others))

    return are_nearer(squares[is_suspect], squares[~is_suspect]) or are_nearer(
        nearest[np.ix_(is_suspect, is_suspect)].min(axis=1),
        nearest[np.ix_(~is_suspect, ~is_suspect)].min(axis=1),
    )


def _pooled_channels(matrix: Matrix) -> list[int]:
    """The reporters that, in every plex, lie near the mean of the plex's other channels."""
    plexes: dict[str, dict[str, int]] = defaultdict(dict)
    for at, name in enumerate(matrix.rows.index):
        if reporter := _REPORTER.search(name):
            plexes[name[: reporter.start()] + name[reporter.end() :]][reporter[0]] = at
    full = [plex for plex in plexes.values() if len(plex) >= _FEWEST_CHANNELS]
    if len(full) < _FEWEST_PLEXES or sum(map(len, full)) < 0.8 * len(matrix.rows):
        return []
    central = set(full[0])
    for plex in full:
        profiles = _profiles(matrix, np.array(list(plex.values())))
        if profiles is None:
            return []
        distances = np.linalg.norm(profiles - profiles.mean(axis=0), axis=1)
        is_central = distances < _NEARER * np.median(distances)
        central &= {reporter for reporter, near in zip(plex, is_central, strict=True) if near}
    return [plex[reporter] for plex in full for reporter in central]
