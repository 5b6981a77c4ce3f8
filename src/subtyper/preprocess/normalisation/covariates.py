"""The linear effect of sample-sheet columns on each gene, to remove it or to protect it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.io.metadata.columns import as_numbers, as_text, covariate, is_categorical
from subtyper.phrases import counted, some
from subtyper.preprocess.blocks import Blocks

FAR = 3
"""Standard deviations."""


@dataclass(frozen=True)
class Design:
    """A term for each numeric column, and for each level of the others."""

    columns: np.ndarray
    levels: np.ndarray
    """Empty text for a number."""
    centres: np.ndarray
    """Each term's mean. A sample without a value is taken to lie there, and so is not changed."""
    deviations: np.ndarray

    @classmethod
    def learn(cls, obs: pd.DataFrame, names: Sequence[str], setting: str) -> "Design":
        terms = []
        for name in dict.fromkeys(names):
            column = covariate(obs, name, setting)
            if is_categorical(column):
                sizes = column.value_counts(sort=False)
                # A level of one sample would fit that sample exactly, and store its profile.
                sizes = sizes[sizes > 1]
                terms += [(name, level, n / sizes.sum(), 1) for level, n in sizes.items()]
            else:
                values = np.sort(column.dropna())
                terms.append((name, "", values.mean(), values.std()))
        columns, levels, *moments = np.array(terms, object).reshape(-1, 4).T
        return cls(columns, levels, *np.array(moments, float))

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(self.columns))

    def matrix(self, obs: pd.DataFrame) -> np.ndarray:
        """Samples x terms, centred."""
        return np.nan_to_num(self._terms(obs) - self.centres)

    def is_known(self, obs: pd.DataFrame, name: str) -> np.ndarray:
        """The samples that have a number in a column, or a level that was learned."""
        return ~np.isnan(self._terms(obs)[:, self.columns == name]).any(axis=1)

    def warnings(self, obs: pd.DataFrame, step: str) -> list[str]:
        """Of samples without a value, and of numbers that seem to be in another unit."""
        warnings = [
            f"No {step} of {name!r} for {counted(lacking.sum(), 'sample')} "
            f"({some(obs.index[lacking])}), whose value is missing, or too rare to learn from."
            for name in self.names
            if (lacking := ~self.is_known(obs, name)).any()
        ]
        far = (np.abs(self.matrix(obs)) > FAR * self.deviations).mean(axis=0) > 0.5
        return warnings + [
            f"Most values of {name!r} lie far from those in training, so its {step} may be wrong. "
            "Check that the units are the same."
            for name in self.columns[far & (self.levels == "")]
        ]

    def _terms(self, obs: pd.DataFrame) -> np.ndarray:
        obs, terms = obs.rename(columns=str), np.full((len(obs), len(self.columns)), np.nan)
        for name in filter(obs.__contains__, self.names):
            own = np.flatnonzero(self.columns == name)
            if self.levels[own[0]]:
                flags = as_text(obs[name]).to_numpy()[:, None] == self.levels[own]
                terms[:, own] = np.where(flags.any(axis=1)[:, None], flags, np.nan)
            else:
                terms[:, own[0]] = as_numbers(obs[name], text_as_missing=True)
        return terms


@dataclass(frozen=True)
class Effects:
    """Each gene's least-squares coefficients on the terms of a design."""

    design: Design
    coefficients: np.ndarray
    """Terms x genes."""

    @classmethod
    def learn(
        cls, blocks: Blocks, obs: pd.DataFrame, design: Design, beside: np.ndarray
    ) -> "Effects":
        """`beside` holds the model's other terms, which span the intercept. A sample for which
        they are all zero takes no part."""
        own = design.matrix(obs) * np.any(beside, axis=1, keepdims=True)
        sizes = np.maximum(np.linalg.norm(own, axis=0), 1e-300)
        x = np.hstack([own / sizes, _unit(beside)])
        # What the other terms can explain as well is left to them.
        x[:, : len(sizes)] -= x[:, len(sizes) :] @ _solve(x[:, len(sizes) :], x[:, : len(sizes)])
        products, lost = np.zeros((x.shape[1], blocks.shape[1])), None
        for rows, block in blocks:
            products += x[rows].T @ np.nan_to_num(block.astype(np.float64))
            if (missing := np.isnan(block)).any():
                part = missing.T @ (x[rows, :, None] * x[rows, None]).reshape(len(block), -1)
                lost = part if lost is None else lost + part
        gram = x.T @ x
        solved = _inverse(gram) @ products
        if lost is not None:  # a gene with gaps is fitted on the samples that have it
            gaps = lost.any(axis=1)
            inverses = _inverse(gram - lost[gaps].reshape(-1, *gram.shape))
            solved[:, gaps] = np.einsum("gij,jg->ig", inverses, products[:, gaps])
        return cls(design, (solved[: len(sizes)] / sizes[:, None]).astype(np.float32))

    def added(self, blocks: Blocks, obs: pd.DataFrame, sign: int) -> Blocks:
        """With `sign` -1 the effects are removed; with 1, put back."""
        terms = sign * self.design.matrix(obs)
        return blocks.then(
            lambda block, rows: (block + terms[rows] @ self.coefficients).astype(np.float32)
        )


def is_confounded(terms: np.ndarray, others: np.ndarray) -> bool:
    """Whether some contrast of `terms` cannot be told from `others`."""
    ranks = [
        np.linalg.matrix_rank(_unit(part), 1e-7)
        for part in (terms, others, np.hstack([terms, others]))
    ]
    return bool(ranks[0] + ranks[1] > ranks[2])


def _unit(terms: np.ndarray) -> np.ndarray:
    return terms / np.maximum(np.linalg.norm(terms, axis=0), 1e-300)


def _solve(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return _inverse(x.T @ x) @ x.T @ y


def _inverse(gram: np.ndarray) -> np.ndarray:
    return np.linalg.pinv(gram, 1e-10, hermitian=True)
