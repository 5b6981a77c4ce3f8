"""The E-step: one pass over the samples for a batch of runs, in cache-sized tiles."""

import numpy as np

from subtyper.cluster.features import Features
from subtyper.cluster.runs import Runs

TILE_VALUES = 2**16
# exp() of anything lower adds nothing to a sum, and its underflow takes a slow path.
LOWEST_LOG = -300.0


class EStep:
    """Turns coefficients into each run's fit to the samples and each component's weighted sums.

    Responsibilities exist for one tile at a time, so memory does not grow with runs x samples.
    """

    def __init__(self, features: Features, runs: Runs) -> None:
        self.features = features
        self.tile = np.empty(max(TILE_VALUES, int(runs.k.max()) * features.width))
        self.set_runs(runs)

    def set_runs(self, runs: Runs) -> None:
        self.runs = runs
        self.groups = runs.groups(TILE_VALUES // self.features.width)

    def __call__(
        self, coefficients: np.ndarray, hard: bool, draws: tuple[int, ...] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Assign softly, to the best component if `hard`, or at random if `draws` gives a seed."""
        features, runs = self.features, self.runs
        fits, moments = np.zeros(len(runs)), np.zeros_like(coefficients)
        for index, span in enumerate(features.spans):
            block = features.block(index)
            width = block.shape[1]
            if draws is not None:
                generator = np.random.default_rng([*draws, index])
                uniforms = generator.random((runs.restart.max() + 1, width))
            for members, components, k in self.groups:
                stacked = coefficients[components].reshape(-1, k, features.count)
                tile = self.tile[: len(stacked) * k * width].reshape(-1, k, width)
                features.scores(stacked, block, tile)
                mask = None if runs.masks is None else runs.masks[runs.subset[members], span]
                if hard:
                    sample_fits, sums = self._assign_hard(tile, block, mask)
                else:
                    sample_fits = _posterior(tile, mask)
                    if draws is not None:
                        _draw(tile, uniforms[runs.restart[members]], mask)
                    sums = features.moments(tile, block)
                if mask is not None:
                    sample_fits *= mask
                fits[members] += np.add.reduce(sample_fits, axis=1)
                moments[components] += sums.reshape(-1, features.count)
        return fits, moments

    def _assign_hard(
        self, tile: np.ndarray, block: np.ndarray, mask: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        # Comparing with the maximum is several times faster than argmax across rows.
        peak = np.maximum.reduce(tile, axis=1)
        best = tile == peak[:, None]
        if np.count_nonzero(best) > peak.size:
            best &= best.cumsum(axis=1) == 1
        if mask is not None:
            best &= mask[:, None]
        np.copyto(tile, best)
        return peak, self.features.moments(tile, block)


def _posterior(tile: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    """Replace log scores by responsibilities, and return each sample's log of their sum."""
    peak = np.maximum.reduce(tile, axis=1)
    tile -= peak[:, None]
    np.maximum(tile, LOWEST_LOG, out=tile)
    np.exp(tile, out=tile)
    total = np.add.reduce(tile, axis=1)
    tile *= ((1 if mask is None else mask) / total)[:, None]
    peak += np.log(total)
    return peak


def _draw(tile: np.ndarray, uniforms: np.ndarray, mask: np.ndarray | None) -> None:
    """Replace responsibilities by one draw from them."""
    drawn = (tile[:, :-1].cumsum(axis=1) < uniforms[:, None]).sum(axis=1)
    tile[:] = drawn[:, None] == np.arange(tile.shape[1])[:, None]
    if mask is not None:
        tile *= mask[:, None]
