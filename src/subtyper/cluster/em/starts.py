"""Where EM starts: from centres picked among the samples, or from a partition."""

from dataclasses import dataclass

import numpy as np

from subtyper.cluster.em.estep import EStep
from subtyper.cluster.models import Options
from subtyper.threads import map_threads, thread_count

# k-means++ keeps the best of this many draws. It is the same for every K, so that the centres for
# K are the first of those for K + 1.
CANDIDATES = 4
TILE_VALUES = 2**16
# A running sum is slow, so a draw among more samples than this first picks a chunk of them.
CHUNK, MOST_UNCHUNKED = 128, 512
# Squared distances below this, and relative differences below it, are rounding error.
NEGLIGIBLE = 1e-12
CENTRE_STREAM = 0


@dataclass
class CentreStarts:
    """Each sample starts in the cluster of its nearest centre."""

    rows: np.ndarray
    """(subsets, restarts, largest K): the samples that serve as centres."""
    identical = False

    def moments(self, e_step: EStep) -> np.ndarray:
        features, runs = e_step.features, e_step.runs
        used = np.arange(self.rows.shape[2]) < runs.k[:, None]
        centres = features.z[self.rows[runs.subset, runs.restart][used]]
        coefficients = np.zeros((len(centres), features.count))
        coefficients[:, 0] = -0.5 * np.einsum("cj,cj->c", centres, centres)
        coefficients[:, 1 : 1 + features.d] = centres
        return e_step(coefficients, hard=True)[1]


@dataclass
class PartitionStarts:
    """Every restart of a K starts from the same labels."""

    labels: dict[tuple[int, int], np.ndarray]
    """By (K, subset). A sample outside the subset has the label -1."""
    identical = True

    def moments(self, e_step: EStep) -> np.ndarray:
        keys = zip(e_step.runs.k.tolist(), e_step.runs.subset.tolist(), strict=True)
        return np.concatenate(
            [e_step.features.partition_moments(self.labels[key], key[0]) for key in keys]
        )


Starts = CentreStarts | PartitionStarts


def pick_centres(
    z: np.ndarray, k: int, options: Options, masks: np.ndarray | None = None
) -> CentreStarts:
    """k centres for each restart. More restarts, or a larger k, leave the earlier picks alone."""
    n, subsets = len(z), 1 if masks is None else len(masks)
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
    points = np.zeros((width, z.shape[1] + 2))
    points[:n, 0], points[:n, 1], points[:n, 2:] = 1, np.einsum("ij,ij->i", z, z), z

    def pick(runs: np.ndarray) -> np.ndarray:
        rule = str(options.start)
        return _pick(points, allowed[runs // options.restarts], uniforms[:, runs], rule)

    runs = np.arange(subsets * options.restarts)
    tiles = np.array_split(runs, -(-len(runs) // max(2, TILE_VALUES // (CANDIDATES * n))))
    threads = thread_count(options.threads) if len(tiles) > 2 or n > TILE_VALUES // 8 else 1
    rows = np.concatenate(map_threads(pick, tiles, threads))
    return CentreStarts(rows.reshape(subsets, options.restarts, k))


def _pick(points: np.ndarray, allowed: np.ndarray, uniforms: np.ndarray, rule: str) -> np.ndarray:
    """(runs, k) rows. `points` holds 1, the squared length and the coordinates of each sample."""
    each = np.arange(len(allowed))
    nearest = np.where(allowed, np.inf, 0)
    buffer = np.empty((len(each) * CANDIDATES, len(points)))
    picks = []
    for step, draws in enumerate(uniforms):
        if step == 0 or rule == "random":
            candidates = _draw(nearest > NEGLIGIBLE, draws[:, :1])
        elif rule == "farthest":
            candidates = first_near_top(nearest)[:, None]
        else:
            candidates = _draw(nearest, draws)
        centres = points[candidates.ravel()]
        centres[:, 0], centres[:, 1] = centres[:, 1], 1
        centres[:, 2:] *= -2
        distances = np.matmul(centres, points.T, buffer[: len(centres)])
        distances = distances.reshape(*candidates.shape, -1)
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
    found = (cumulative[:, None] > targets[:, :, None]).argmax(axis=2)
    if size == 1:
        return found
    which = np.arange(len(weights))[:, None], found
    targets -= cumulative[which] - sums[which]
    return found * size + (chunks[which].cumsum(axis=2) > targets[:, :, None]).argmax(axis=2)


def first_near_top(values: np.ndarray) -> np.ndarray:
    """argmax of each row, with ties settled by position rather than by rounding error."""
    top = values.max(axis=1, keepdims=True)
    return (values >= top - NEGLIGIBLE * np.abs(top)).argmax(axis=1)
