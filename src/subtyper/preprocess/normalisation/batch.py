"""Batch correction by parametric ComBat (Johnson, Li and Rabinovic 2007), without covariates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.preprocess.blocks import Blocks, MomentSums

ITERATIONS, TOLERANCE = 200, 1e-10


def batch_names(column: pd.Series) -> np.ndarray:
    """Text, empty where missing. A column with a gap holds 1.0 where a full one holds 1."""

    def name(value: object) -> str:
        if pd.isna(value):
            return ""
        whole = isinstance(value, float | np.floating) and float(value).is_integer()
        return f"{value:.0f}" if whole else str(value).strip()

    return np.array([name(value) for value in column], object)


@dataclass(frozen=True)
class Combat:
    """For each batch and gene, the line that takes the batch's values to the cohort's."""

    column: str
    batches: np.ndarray
    slopes: np.ndarray
    intercepts: np.ndarray

    @classmethod
    def learn(cls, blocks: Blocks, column: str, names: np.ndarray, batches: np.ndarray) -> "Combat":
        """Learn from the samples of `batches`, given each sample's batch in `names`."""
        codes = pd.Index(batches).get_indexer(names)
        sums = [MomentSums(blocks.shape[1]) for _ in batches]
        for rows, block in blocks:
            for code in np.unique(codes[rows][codes[rows] >= 0]):
                sums[code].add(block[codes[rows] == code])
        count, mean, squares = np.array([each.moments() for each in sums]).swapaxes(0, 1)
        slopes, intercepts = np.ones(mean.shape, np.float32), np.zeros(mean.shape, np.float32)
        # As in sva, a gene that is constant within a batch is left alone.
        usable = (squares > 0).all(axis=0)
        if usable.sum() >= 2:
            lines = _lines(count[:, usable], mean[:, usable], squares[:, usable])
            slopes[:, usable], intercepts[:, usable] = lines
        return cls(column, batches, slopes, intercepts)

    def codes(self, obs: pd.DataFrame) -> np.ndarray:
        """Each sample's row of `slopes`; -1 if its batch is unknown."""
        if self.column not in obs:
            return np.full(len(obs), -1)
        return pd.Index(self.batches).get_indexer(batch_names(obs[self.column]))

    def correct(self, blocks: Blocks, obs: pd.DataFrame) -> Blocks:
        """A sample of an unknown batch stays as it is."""
        codes = self.codes(obs)

        def corrected(block: np.ndarray, rows: slice) -> np.ndarray:
            own = codes[rows]
            return np.where(
                own[:, None] < 0, block, block * self.slopes[own] + self.intercepts[own]
            )

        return blocks.then(corrected)


def _lines(
    count: np.ndarray, mean: np.ndarray, squares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Slopes and intercepts, from the moments by batch (rows) and gene (columns)."""
    grand = (count * mean).sum(axis=0) / count.sum(axis=0)
    pooled = np.sqrt(squares.sum(axis=0) / count.sum(axis=0))
    own_shift, squares = (mean - grand) / pooled, squares / pooled**2
    own_spread = squares / (count - 1)

    # The priors, normal for shifts and inverse gamma for variances, match the genes' moments.
    prior_shift, prior_spread = (
        each.mean(axis=1, keepdims=True) for each in (own_shift, own_spread)
    )
    shift_variance, spread_variance = (
        np.maximum(each.var(axis=1, ddof=1, keepdims=True), 1e-12)
        for each in (own_shift, own_spread)
    )
    shape = 2 + prior_spread**2 / spread_variance
    rate = prior_spread * (shape - 1)

    spread, weight = own_spread, shift_variance * count
    for _ in range(ITERATIONS):
        shift = (weight * own_shift + spread * prior_shift) / (weight + spread)
        residual = squares + count * (own_shift - shift) ** 2
        spread, previous = (residual / 2 + rate) / (count / 2 + shape - 1), spread
        if np.abs(spread / previous - 1).max() < TOLERANCE:
            break
    slopes = 1 / np.sqrt(spread)
    return slopes, grand - slopes * (grand + shift * pooled)
