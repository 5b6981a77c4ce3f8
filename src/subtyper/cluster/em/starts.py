"""Where EM starts: from centres picked among the samples, or from a partition."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from subtyper.cluster.em.batch import TILE_VALUES
from subtyper.cluster.em.estep import EStep
from subtyper.cluster.models import Options
from subtyper.threads import map_threads, thread_count

# k-means++ keeps the best of this many draws. It is the same for every K, so that the centres for
# K are the first of those for K + 1.
CANDIDATES = 4
# A running sum is slow, so a draw among more samples than this first picks a chunk of them.
CHUNK, MOST_UNCHUNKED = 128, 512
# Squared distances below this, and relative differences below it, are rounding error.
NEGLIGIBLE = 1e-12
CENTRE_STREAM = 0


@dataclass
class Starts:
    """The first restarts put each sample with its nearest centre. Any others take a partition."""

    count: int
    centres: np.ndarray | None = None
    """(subsets, restarts, largest K, 1 + d): coefficients that are highest at the nearest."""
    partitions: dict[int, np.ndarray] | None = None
    """For each K, a row of labels per subset. A sample outside the subset has the label -1."""

    def moments(self, e_step: EStep) -> np.ndarray:
        """What the first M-step of each run takes."""
        features, runs = e_step.features, e_step.runs
        moments = np.zeros((runs.k.sum(), features.count), features.dtype)
        picked = 0 if self.centres is None else self.centres.shape[1]
        if self.centres is not None:
            # A run that takes a partition borrows centres, so that the batch stays whole.
            centres = self.centres[runs.subset, runs.restart % picked, :, : 1 + features.d]
            moments[:, : 1 + features.d] = centres[np.arange(centres.shape[1]) < runs.k[:, None]]
            moments[...] = e_step(moments, hard=True)[1]
        if self.partitions is not None:
            for each, rows, k in e_step.bundles:
                if (given := runs.restart[each] >= picked).any():
                    labels = self.partitions[k][runs.subset[each][given]]
                    moments[rows][given.repeat(k)] = features.partition_moments(labels, k)
        return moments


def pick_centres(
    z: np.ndarray,
    k: int,
    options: Options,
    masks: np.ndarray | None = None,
    dimensions: Sequence[int] | None = None,
) -> np.ndarray:
    """(subsets, restarts, k) rows. More restarts, or a larger k, leave the earlier picks alone."""
    n, d = z.shape
    dimensions = dimensions or [d] * (1 if masks is None else len(masks))
    subsets, (lengths, length_of) = len(dimensions), np.unique(dimensions, return_inverse=True)
    uniforms = np.stack(
        [
            np.random.default_rng([options.seed, CENTRE_STREAM, step]).random(
                (options.restarts, subsets, CANDIDATES)
            )
            for step in range(k)
        ]
    )
    uniforms = uniforms.swapaxes(1, 2).reshape(k, -1, CANDIDATES)
    # Samples that fill up the last chunk are never allowed.
    width = n if n <= MOST_UNCHUNKED else n + -n % CHUNK
    allowed = np.zeros((subsets, width), bool)
    allowed[:, :n] = True if masks is None else masks
    # A sample is 1, its squared length in each number of dimensions, and its coordinates.
    points = np.zeros((width, 1 + len(lengths) + d))
    columns = np.arange(d) < lengths[:, None]
    points[:n] = np.hstack([np.ones((n, 1)), (z * z) @ columns.T, z])
    factors = np.hstack([np.zeros((len(lengths), 1)), np.eye(len(lengths)), -2.0 * columns])

    def pick(runs: np.ndarray) -> np.ndarray:
        subset, rule = runs // options.restarts, str(options.start)
        length = length_of[subset]

        def distances(rows: np.ndarray) -> np.ndarray:
            centres = points[rows]
            centres[:, :, 1:-d] = 1
            centres *= factors[length, None]
            centres[:, :, 0] = points[rows, 1 + length[:, None]]
            return (centres.reshape(rows.size, -1) @ points.T).reshape(*rows.shape, -1)

        return _pick(distances, allowed[subset], uniforms[:, runs], rule)

    runs = np.arange(subsets * options.restarts)
    tiles = np.array_split(runs, -(-len(runs) // max(2, TILE_VALUES // (CANDIDATES * n))))
    threads = thread_count(options.threads) if len(tiles) > 2 or n > TILE_VALUES // 8 else 1
    rows = np.concatenate(map_threads(pick, tiles, threads))
    return rows.reshape(subsets, options.restarts, k)


def _pick(measure: Callable, allowed: np.ndarray, uniforms: np.ndarray, rule: str) -> np.ndarray:
    """(runs, k) rows. `measure` gives the squared distances from each run's rows to all."""
    each = np.arange(len(allowed))
    nearest = np.where(allowed, np.inf, 0)
    picks = []
    for step, draws in enumerate(uniforms):
        if step == 0 or rule == "random":
            candidates = _draw(nearest > NEGLIGIBLE, draws[:, :1])
        elif rule == "farthest":
            candidates = first_near_top(nearest)[:, None]
        else:
            candidates = _draw(nearest, draws)
        distances = measure(candidates)
        np.minimum(distances, nearest[:, None], out=distances)
        chosen = first_near_top(-distances.sum(axis=2))
        distances[each, chosen].clip(0, np.inf, nearest)
        picks.append(candidates[each, chosen])
    return np.stack(picks, axis=1)


def _draw(weights: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """For each row, a column per uniform number, with probability in proportion to its weight."""
    size = 1 if weights.shape[1] <= MOST_UNCHUNKED else CHUNK
    chunks = weights.reshape(len(weights), -1, size)
    sums = weights if size == 1 else chunks.sum(axis=2)
    cumulative = sums.cumsum(axis=1)
    targets = uniforms * cumulative[:, -1:]
    drawn = (cumulative[:, None] > targets[:, :, None]).argmax(axis=2)
    if size == 1:
        return drawn
    which = np.arange(len(weights))[:, None], drawn
    targets -= cumulative[which] - sums[which]
    return drawn * size + (chunks[which].cumsum(axis=2) > targets[:, :, None]).argmax(axis=2)


def first_near_top(values: np.ndarray) -> np.ndarray:
    """argmax of each row, with ties settled by position rather than by rounding error."""
    top = values.max(axis=1, keepdims=True)
    return (values >= top - NEGLIGIBLE * np.abs(top)).argmax(axis=1)
