"""Batch correction by parametric ComBat (Johnson, Li and Rabinovic 2007)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.io.metadata.columns import typed
from subtyper.matrix import group_means
from subtyper.preprocess.blocks import Blocks, Moments, gene_moments, gene_sums
from subtyper.preprocess.normalisation.covariates import Design, Effects, is_confounded

ITERATIONS, TOLERANCE = 200, 1e-10
COINCIDES, FEWEST_IN_CLASS = 0.5, 3
"""The share of the variation in belonging to a class that the batches must explain."""
# The halves of one Gaussian explain 0.64 of its variance.
SEPARATES, LEADING_COMPONENTS, TOP_GENES = 0.75, 3, 500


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
    protected: Effects | None = None
    """Taken out before the line is applied, and put back after it."""

    @classmethod
    def learn(
        cls, blocks: Blocks, obs: pd.DataFrame, column: str, batches: np.ndarray, design: Design
    ) -> "Combat":
        """Learn from the samples of `batches`, and keep the effects of the terms of `design`."""
        codes = pd.Index(batches).get_indexer(batch_names(obs[column]))
        count, mean, squares = _batch_moments(blocks, codes)
        # As in sva, a gene that is constant within a batch is left alone.
        usable, protected = (squares > 0).all(axis=0), None
        if design.names:
            protected = Effects.learn(blocks, obs, design, indicators(codes))
            count, mean, squares = _batch_moments(protected.added(blocks, obs, -1), codes)
            usable &= (squares > 0).all(axis=0)
        slopes, intercepts = np.ones(mean.shape, np.float32), np.zeros(mean.shape, np.float32)
        if usable.sum() >= 2:
            lines = _lines(count[:, usable], mean[:, usable], squares[:, usable])
            slopes[:, usable], intercepts[:, usable] = lines
        return cls(column, batches, slopes, intercepts, protected)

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

        if not self.protected:
            return blocks.then(corrected)
        return self.protected.added(self.protected.added(blocks, obs, -1).then(corrected), obs, 1)


def indicators(codes: np.ndarray) -> np.ndarray:
    """Samples x groups; all zero where the code is -1."""
    return (codes[:, None] == np.arange(codes.max() + 1)).astype(float)


def _batch_moments(blocks: Blocks, codes: np.ndarray) -> np.ndarray:
    """Counts, means and sums of squares, each by batch and gene."""
    sums = np.zeros((codes.max() + 1, 3, blocks.shape[1]))
    for rows, block in blocks:
        for code in np.unique(codes[rows][codes[rows] >= 0]):
            sums[code] += gene_sums(block[codes[rows] == code])
    return np.array([Moments.of(each) for each in sums]).swapaxes(0, 1)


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


def coinciding_classes(combat: Combat, obs: pd.DataFrame, classes: Iterable[str]) -> list[str]:
    """A warning for each unprotected column of `classes` that has a class in batches of its own."""
    codes, warnings = combat.codes(obs), []
    kept = combat.protected.design.names if combat.protected else []
    for name in (name for name in classes if name not in (combat.column, *kept)):
        levels = typed(obs[name], categorical=True).cat.codes.to_numpy()
        known = (levels >= 0) & (codes >= 0)
        members = indicators(levels)[known]
        members = members[:, members.sum(axis=0) >= FEWEST_IN_CLASS]
        if _explained(members, codes[known]) < COINCIDES:
            continue
        advice = "Correct for a column whose batches each hold several classes, or for none"
        if not is_confounded(members - members.mean(axis=0), indicators(codes[known])):
            advice = f"To keep them, list {name!r} in preprocess.protect"
        warnings.append(
            f"The batch {combat.column!r} coincides with {name!r}, so correcting it also removed "
            f"differences between those classes. {advice}."
        )
    return warnings


def batches_are_groups(blocks: Blocks, codes: np.ndarray) -> bool:
    """Whether the batches lie well apart in the leading components of the most variable genes."""
    moments = gene_moments(blocks)
    genes = np.argsort(-moments.variance, kind="stable")[:TOP_GENES]
    values = np.nan_to_num(blocks.columns(genes).collect() - moments.mean[genes])[codes >= 0]
    values -= values.mean(axis=0)
    variances, axes = np.linalg.eigh(values.T @ values)
    leading = np.flatnonzero(variances > 1e-9 * variances[-1])[-LEADING_COMPONENTS:]
    scores, codes = values @ axes[:, leading] / np.sqrt(variances[leading]), codes[codes >= 0]
    # The direction that parts the batches best need not be a component itself.
    means = group_means(scores, codes, codes.max() + 1)[codes]
    return _explained(scores @ np.linalg.eigh(means.T @ means)[1], codes) >= SEPARATES


def _explained(values: np.ndarray, codes: np.ndarray) -> float:
    """The highest share of a column's variance that lies between groups: the adjusted R squared."""
    n, k = len(codes), len(np.unique(codes))
    values = values[:, values.var(axis=0) > 1e-12] if n > k else values[:, :0]
    if not values.size:
        return 0.0
    within = values - group_means(values, codes, codes.max() + 1)[codes]
    return float(1 - ((within**2).sum(axis=0) / (n - k) / values.var(axis=0, ddof=1)).min())
