"""The E-step: one pass over the samples for a batch of runs, in cache-sized tiles."""

import numpy as np

from subtyper.cluster.em.batch import Features, Runs
from subtyper.cluster.mixture import LOWEST_LOG
from subtyper.threads import map_threads

# Blocks are summed in a fixed number of chunks, so that threads do not change the order of the sum.
MOST_CHUNKS, LEAST_CHUNK_BLOCKS = 12, 2
# While a sample's log density lies between these, exp() needs no shift to be accurate.
SAFE_LOGS = (-260.0, 400.0)
# Single precision has no such range, so it is always shifted, and it underflows far sooner.
LOWEST_SINGLE_LOG = -40.0
# Log densities closer than this are equal: rounding error must not choose between components.
TIE = 1e-9
# With fewer samples, looking for moves costs more than it saves.
LEAST_TRACKED_SAMPLES = 400


def chunk_count(features: Features) -> int:
    """The most threads that one E-step can use."""
    return max(1, min(MOST_CHUNKS, len(features.spans) // LEAST_CHUNK_BLOCKS))


class EStep:
    """Turns coefficients into each run's fit to the samples and each component's weighted sums.

    Responsibilities exist for one tile at a time, so memory does not grow with runs x samples.
    """

    def __init__(self, features: Features, runs: Runs, threads: int = 1) -> None:
        self.features, self.threads = features, threads
        chunks, blocks = chunk_count(features), len(features.spans)
        self.chunks = [
            range(i * blocks // chunks, (i + 1) * blocks // chunks) for i in range(chunks)
        ]
        # The bundles whose scores have left the safe range, and are shifted from then on.
        single = features.dtype == np.float32
        self.shifted: set[int] = set(runs.bundle.tolist() if single else ())
        self.runs, self.bundles = runs, runs.bundles()
        tracked = tracks_moves(features)
        self.memberships = Memberships(features, int(runs.k.sum())) if tracked else None
        self.tile_size = features.width * max(rows.stop - rows.start for _, rows, _ in self.bundles)
        # numpy sums across short rows more slowly than BLAS.
        self.ones = np.ones((1, runs.k.max()), features.dtype)
        # numpy compares with an array several times faster than with a number.
        self.lowest = np.full(
            self.tile_size, LOWEST_SINGLE_LOG if single else LOWEST_LOG, features.dtype
        )

    def keep(self, runs: Runs, components: np.ndarray) -> None:
        """Go on with fewer runs, which have these of the components."""
        self.runs, self.bundles = runs, runs.bundles()
        if self.memberships:
            self.memberships.keep(components)

    def __call__(
        self, coefficients: np.ndarray, hard: bool, draws: tuple[int, ...] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Assign softly, to the best component if `hard`, or at random if `draws` gives a seed."""
        coefficients = coefficients.astype(self.features.dtype, copy=False)
        parts = map_threads(
            lambda chunk: self._chunk(chunk, coefficients, hard, draws), self.chunks, self.threads
        )
        fits, moments = parts[0]
        for more_fits, more_moments in parts[1:]:
            fits += more_fits
            moments += more_moments
        if self.memberships:
            return fits, self.memberships.add(moments)
        unsafe = np.isnan(fits)
        if np.count_nonzero(unsafe):
            bundles = set(self.runs.bundle[unsafe].tolist())
            if not bundles <= self.shifted:
                self.shifted |= bundles
                return self(coefficients, hard, draws)
        return fits, moments

    # An overflow shows as a fit of NaN.
    @np.errstate(all="ignore")
    def _chunk(
        self, chunk: range, coefficients: np.ndarray, hard: bool, draws: tuple[int, ...] | None
    ) -> tuple[np.ndarray, np.ndarray]:
        buffer = np.empty_like(self.lowest)
        fits, moments = self._block(chunk[0], coefficients, hard, draws, buffer)
        for index in chunk[1:]:
            more_fits, more_moments = self._block(index, coefficients, hard, draws, buffer)
            fits += more_fits
            moments += more_moments
        return fits, moments

    def _block(
        self,
        index: int,
        coefficients: np.ndarray,
        hard: bool,
        draws: tuple[int, ...] | None,
        buffer: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        features, runs = self.features, self.runs
        block = features.block(index)
        width = block.shape[1]
        masks = features.masks
        if masks is not None:
            masks = masks[runs.subset, None, features.spans[index]]
        if draws is not None:
            uniforms = np.random.default_rng([*draws, index]).random(
                (runs.restart.max() + 1, 1, width)
            )
        moments = np.empty_like(coefficients)
        # Per run and sample: the best score if hard, or else the sum of the exp() of the scores.
        totals = np.empty((len(runs), 1, width), buffer.dtype)
        shifts = []

        for members, rows, k in self.bundles:
            flat = buffer[: (rows.stop - rows.start) * width]
            tile, scores = flat.reshape(-1, width), flat.reshape(-1, k, width)
            total, mask = totals[members], None if masks is None else masks[members]
            features.scores(coefficients[rows], block, tile)
            if hard:
                best = _choose_best(scores, total, mask).reshape(-1, width)
                if self.memberships:
                    self.memberships.move(index, rows, best, tile, moments[rows])
                    continue
                tile[...] = best
            else:
                if self.shifted and runs.bundle[members.start] in self.shifted:
                    shifts.append((members, np.maximum.reduce(scores, 1, keepdims=True)))
                    scores -= shifts[-1][1]
                np.maximum(flat, self.lowest[: len(flat)], out=flat)
                np.exp(flat, flat)
                np.matmul(self.ones[:, :k], scores, total)
                scores *= np.reciprocal(total) if mask is None else mask / total
                if draws is not None:
                    _draw(scores, uniforms[runs.restart[members]], mask)
            features.moments(tile, block, moments[rows])

        if not hard:
            np.log(totals, totals)
            low, high = SAFE_LOGS
            if not (
                np.minimum.reduce(totals, None) > low and np.maximum.reduce(totals, None) < high
            ):
                totals[(totals <= low) | (totals >= high)] = np.nan
            for members, shift in shifts:
                totals[members] += shift
        if masks is not None:
            totals *= masks
        return np.add.reduce(totals[:, 0], 1, float), moments


def _choose_best(scores: np.ndarray, peak: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    """Mark the first of each sample's best components, and put its score in `peak`."""
    # Comparing with the maximum is several times faster than argmax across rows.
    np.maximum.reduce(scores, 1, out=peak, keepdims=True)
    best = scores >= peak - TIE
    if np.count_nonzero(best) > peak.size:
        best[:, 1:] &= ~np.logical_or.accumulate(best[:, :-1], 1)
    if mask is not None:
        best &= mask
    return best


def _draw(responsibilities: np.ndarray, uniforms: np.ndarray, mask: np.ndarray | None) -> None:
    """Replace responsibilities by one draw from them."""
    drawn = (responsibilities[:, :-1].cumsum(axis=1) < uniforms).sum(axis=1, keepdims=True)
    responsibilities[...] = drawn == np.arange(responsibilities.shape[1])[:, None]
    if mask is not None:
        responsibilities *= mask


def tracks_moves(features: Features) -> bool:
    return features.shape.hard and features.n >= LEAST_TRACKED_SAMPLES


class Memberships:
    """Which samples each component of a batch holds, at a byte apiece, and their sums.

    Hard assignments change little between iterations, so only the samples that move are summed.
    """

    def __init__(self, features: Features, components: int) -> None:
        self.features = features
        self.held = [np.zeros((components, s.stop - s.start), bool) for s in features.spans]
        self.sums = np.zeros((components, features.count))

    def keep(self, components: np.ndarray) -> None:
        self.held = [held.take(components, 0) for held in self.held]
        self.sums = self.sums.take(components, 0)

    def move(
        self, index: int, rows: slice, members: np.ndarray, scratch: np.ndarray, out: np.ndarray
    ) -> None:
        """Give the components `rows` new members in a block. `out` gets the change in the sums."""
        held, block = self.held[index][rows], self.features.block(index)
        signs = members.view(np.int8) - held.view(np.int8)
        held[...] = members
        moved = (np.bitwise_or.reduce(signs) != 0).nonzero()[0]
        if 3 * len(moved) < block.shape[1]:
            self.features.moments(
                signs.take(moved, 1).astype(block.dtype), block.take(moved, 1), out
            )
        else:
            scratch[...] = signs
            self.features.moments(scratch, block, out)

    def add(self, changes: np.ndarray) -> np.ndarray:
        """The sums after the changes in all blocks."""
        self.sums = self.sums + changes
        return self.sums
