"""All that preprocessing learned from a cohort, and its replay on new samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.config.sections.preprocess import Scale
from subtyper.errors import SubtyperError
from subtyper.genes.annotation import given_symbols
from subtyper.genes.matching import Matches, match_genes
from subtyper.genes.names import gene_ids, gene_text
from subtyper.phrases import counted, some
from subtyper.preprocess.blocks import Blocks
from subtyper.preprocess.genes import merge_rows
from subtyper.preprocess.normalisation.batch import Combat
from subtyper.preprocess.normalisation.covariates import Effects
from subtyper.preprocess.normalisation.depth import METHODS, Depth, per_million
from subtyper.preprocess.normalisation.logged_counts import BASES, LoggedCounts
from subtyper.preprocess.normalisation.quantiles import Centring, Quantiles
from subtyper.preprocess.normalisation.scale import (
    WORDS,
    InputScale,
    Scaled,
    logged,
    on_scale,
    scale_warning,
)
from subtyper.preprocess.normalisation.scored import ADJUSTED_FOR, ScoredCovariates
from subtyper.preprocess.screening import is_flat
from subtyper.preprocess.statistics import cohort_statistics, distribution_of
from subtyper.serialisation import deserialise, serialise

FORMAT_VERSION = 2
PARTS = (
    "input_scale",
    "depth",
    "quantiles",
    "centring",
    "combat",
    "adjustment",
    "logged_counts",
    "scored",
)


def imputed(blocks: Blocks, means: np.ndarray) -> Blocks:
    def filled(block: np.ndarray, _: slice) -> np.ndarray:
        missing = np.isnan(block)
        return np.where(missing, means, block) if missing.any() else block

    return blocks.then(filled)


@dataclass(frozen=True, repr=False)
class Applied:
    """New samples, processed as the training cohort was."""

    cohort: AnnData
    """Float32 values, with the gene's training mean where one is absent, and the given `obs`."""
    absent: np.ndarray
    """Samples x genes: True where the gene was not found or its value was missing."""
    scale: Scale
    """What the new values look like."""
    mismatch: str | None
    """A sentence, if that is not the training data's scale."""
    warnings: list[str]

    @property
    def coverage(self) -> np.ndarray:
        """Each sample's share of the genes with a value."""
        return 1 - self.absent.mean(axis=1)


@dataclass(frozen=True, repr=False, eq=False)
class Recipe:
    """The steps, in order. It holds summaries of genes, and no sample's values."""

    input_scale: InputScale
    inputs: np.ndarray
    """The ids of the genes that are normalised together."""
    symbols: np.ndarray
    merge: str
    offset: float
    """Added before the log; 0 if no log is taken."""
    outputs: np.ndarray
    """The places, among `inputs`, of the processed cohort's genes."""
    means: np.ndarray
    """Of those genes, after every step."""
    depth: Depth | None = None
    quantiles: Quantiles | None = None
    centring: Centring | None = None
    combat: Combat | None = None
    adjustment: Effects | None = None
    annotation: str = ""
    """`human` if the bundled annotation was on, `none` if it was off; empty in format 1."""
    logged_counts: LoggedCounts | None = None
    """The log that the training counts came with, if any."""
    value_range: np.ndarray | None = None
    """The lowest and the highest training value as it was read; unknown before format 3."""
    scored: ScoredCovariates | None = None
    """The scores and genes among the covariates of `adjustment`."""
    deviations: np.ndarray | None = None
    """The standard deviations that go with `means`, for gene-set scores. None before format 3."""

    @property
    def scale(self) -> Scale:
        """The scale of the training data."""
        return self.input_scale.scale

    @property
    def genes(self) -> pd.Index:
        """The processed cohort's genes."""
        return pd.Index(self.inputs[self.outputs], dtype=object)

    @property
    def adjusted_for(self) -> list[str]:
        """The sample-sheet columns, scores and genes that were regressed out."""
        return self.adjustment.design.names if self.adjustment else []

    def require_covariates(self, obs: pd.DataFrame) -> None:
        """Refuse new samples that cannot be adjusted as the training cohort was."""
        for name in self.adjusted_for:
            if self.scored and name in self.scored.names:
                continue
            if self.adjustment and not self.adjustment.design.is_known(obs, name).any():
                raise SubtyperError(
                    f"The model was trained with {name!r} regressed out (preprocess.adjust), but "
                    "the new samples have no such column, or none of its values can be used. Give "
                    "a sample sheet that has it, in the same units or classes as in training."
                )

    def match(self, adata: AnnData) -> Matches:
        """The rows of a cohort that hold each of `inputs`."""
        find = partial(match_genes, self.inputs, self.symbols, gene_ids(adata.var))
        if self.annotation == "human":
            return find(given_symbols(adata.var))
        plain = find(gene_text(adata.var, "symbol").to_numpy(), annotation=False)
        if self.annotation or plain.found.mean() >= 0.5:
            return plain
        # A model of format 1 keeps its calls: the annotation only opens another kind of id to it.
        annotated = find(given_symbols(adata.var))
        return annotated if annotated.found.sum() > 2 * plain.found.sum() else plain

    def apply(self, adata: AnnData, genes: Sequence[str] | None = None) -> Applied:
        """Process each sample on its own. `genes` limits and orders the result's columns."""
        if not adata.n_obs or not adata.n_vars:
            raise SubtyperError("The new data has no samples or no genes. Check the file.")
        names = self.genes if genes is None else pd.Index(genes, dtype=object)
        chosen = self.genes.get_indexer(names)
        if (chosen < 0).any():
            raise SubtyperError(f"The processed cohort has no gene {some(names[chosen < 0])}.")
        self.require_covariates(adata.obs)
        scale, _, blocks, given, _ = self._on_scale(adata)
        matches = self.match(adata)
        raw = merge_rows(matches, blocks, self.merge)
        unit_free = self.quantiles is not None or self.depth is not None
        mismatch = self.input_scale.mismatch(distribution_of(raw), scale, unit_free)
        sheet = adata.obs
        if self.scored:
            sheet = self.scored.beside(sheet, replace(self, adjustment=None).replay(raw, sheet))
        values = self.replay(raw, sheet).columns(self.outputs[chosen]).collect()
        absent = np.isnan(values)
        absent[is_flat(given)] = True
        np.copyto(values, self.means[chosen], where=absent)

        warning = scale_warning(scale, given, adata.obs_names)
        warnings = [warning] if warning else []
        if matches.by_symbol:
            warnings.append("Few gene ids match the model's, so genes were matched by symbol.")
        if self.combat and (unknown := self.combat.codes(adata.obs) < 0).any():
            warnings.append(
                f"No batch correction for {counted(unknown.sum(), 'sample')} "
                f"({some(adata.obs_names[unknown])}): the sample sheet's column "
                f"{self.combat.column!r} must name a batch of the training cohort."
            )
        if self.adjustment:
            warnings += self.adjustment.design.warnings(sheet, "adjustment")
        if self.combat and self.combat.protected and not unknown.all():
            design = self.combat.protected.design
            warnings += design.warnings(adata.obs[~unknown], "protection")
        cohort = cohort_of(values, adata.obs, pd.DataFrame(index=names))
        if self.scored:
            cohort.obsm[ADJUSTED_FOR] = sheet[list(self.scored.names)]
        return Applied(cohort, absent, scale, mismatch, warnings)

    def _on_scale(self, adata: AnnData) -> Scaled:
        """A model of counts takes them logged or not. Any other takes the values as they are."""
        return on_scale(adata, cohort_statistics(adata), self.scale == "counts", self.logged_counts)

    def replay(self, blocks: Blocks, obs: pd.DataFrame) -> Blocks:
        """Take the values of `inputs` through the steps. `obs` has the `scored` covariates too."""
        if depth := self.depth:
            blocks = blocks.then(lambda block, _: np.maximum(block, np.float32(0)))
            blocks = blocks.then(lambda block, _: block * per_million(depth.sizes(block))[:, None])
        if self.offset:
            blocks = blocks.then(lambda block, _: logged(block, self.offset))
        if normalise := self.quantiles or self.centring:
            blocks = blocks.then(normalise)
        if self.combat:
            blocks = self.combat.correct(blocks, obs)
        return self.adjustment.added(blocks, obs, -1) if self.adjustment else blocks

    def to_dict(self) -> dict[str, Any]:
        """Nested arrays, numbers and text, as an h5ad's `uns` stores them."""
        stored = serialise(self)
        # Listed, so that a lost step is damage and not a step that was never taken.
        parts = " ".join(name for name in PARTS if name in stored)
        return {"format_version": FORMAT_VERSION, "parts": parts} | stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Recipe":
        """The reverse of `to_dict`."""
        try:
            version = int(stored["format_version"])
            if version == 1:
                parts = str(stored["parts"]).replace("look", "input_scale")
                stored = {**stored, "input_scale": stored["look"], "parts": parts}
            if version <= FORMAT_VERSION:
                recipe = deserialise(cls, stored)
                recipe._check(str(stored["parts"]))
                return recipe
        except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
            raise SubtyperError(
                f"The stored preprocessing is damaged ({error}). Copy the file again, or rerun."
            ) from error
        raise SubtyperError(
            f"The stored preprocessing has format {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade Subtyper."
        )

    def _check(self, parts: str) -> None:
        if parts != self.to_dict()["parts"]:
            raise ValueError("a step is missing")
        known = self.scale in WORDS and self.merge in ("sum", "mean", "max")
        known &= not self.logged_counts or self.logged_counts.base in BASES
        if not known or (self.depth and self.depth.method not in METHODS):
            raise ValueError("it names an unknown method")
        each = (len(self.inputs),)
        shapes: list[tuple[np.ndarray, tuple[int, ...]]] = [(self.means, (len(self.genes),))]
        for part in (self.depth, self.quantiles, self.centring):
            arrays = serialise(part).values() if part else []
            shapes += [(array, each) for array in arrays if not isinstance(array, str)]
        if self.deviations is not None:
            shapes.append((self.deviations, self.means.shape))
        if scored := self.scored:
            used = self.inputs[scored.genes].shape
            shapes += [(scored.means, used), (scored.deviations, used)]
            shapes.append((scored.weights, (len(scored.names), *used)))
        if self.combat:
            by_batch = (len(self.combat.batches), *each)
            shapes += [(self.combat.slopes, by_batch), (self.combat.intercepts, by_batch)]
        protected = self.combat.protected if self.combat else None
        for effects in filter(None, (self.adjustment, protected)):
            terms = effects.design.levels.shape
            shapes += [(effects.design.centres, terms), (effects.coefficients, (*terms, *each))]
        if self.symbols.shape != each or any(array.shape != shape for array, shape in shapes):
            raise ValueError("its arrays differ in length")
        if not all(np.isfinite(array).all() for array, _ in shapes) or not self.offset >= 0:
            raise ValueError("it has impossible values")


def cohort_of(values: np.ndarray, obs: pd.DataFrame, var: pd.DataFrame) -> AnnData:
    """An AnnData with a copy of `obs`, made without anndata's warning about repeated names."""
    cohort = AnnData(values, var=var)
    cohort.obs = obs.copy()
    return cohort
