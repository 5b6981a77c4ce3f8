"""Choose and learn the steps that change the values, and carry the cohort through them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from subtyper.config.sections.preprocess import PreprocessSettings, Scale
from subtyper.errors import SubtyperError
from subtyper.io.metadata.columns import is_class
from subtyper.io.metadata.sample_types import is_sample_type
from subtyper.phrases import counted, some
from subtyper.preprocess.blocks import Blocks, Moments, SparseBlocks, gene_moments
from subtyper.preprocess.decisions import Record
from subtyper.preprocess.normalisation.batch import (
    Combat,
    batch_names,
    batches_are_groups,
    coinciding_classes,
    indicators,
)
from subtyper.preprocess.normalisation.covariates import Design, Effects, is_confounded
from subtyper.preprocess.normalisation.depth import MILLION, Depth, per_million
from subtyper.preprocess.normalisation.quantiles import Centring, Quantiles
from subtyper.preprocess.normalisation.scale import METHYLATION, logged
from subtyper.preprocess.statistics import Statistics

QUANTILES_FROM, CENTRING_FROM = 300, 50
MOSTLY_ZERO, DETECTED_IN, DROPOUT = 0.5, 0.1, 0.4
# For deep and for shallow libraries. Below a count of about 10, sampling noise exceeds the usual
# variation between tissues, and would choose the variable genes. Shallow data has little else.
PRIOR_COUNT = {False: 10, True: 1}
DEPTH_WORDS = {
    "tmm": "TMM",
    "median-of-ratios": "Median of ratios",
    "total": "Total count",
    "none": "Not corrected",
}
NORMALISE_WORDS = {"quantile": "Quantile", "centre": "Each sample centred", "none": "None"}


class Steps:
    """The cohort so far. One matrix holds it, unless it is sparse or too large: each pass then
    computes it anew."""

    def __init__(self, blocks: Blocks, settings: PreprocessSettings, record: Record) -> None:
        self.settings, self.record = settings, record
        self._held: np.ndarray | None = None
        self._advance(blocks)
        self.offset = 0.0
        self.depth: Depth | None = None
        self.library_sizes: np.ndarray | None = None
        self.quantiles: Quantiles | None = None
        self.centring: Centring | None = None
        self.combat: Combat | None = None
        self.adjustment: Effects | None = None
        self.batches_were_groups = False

    def _advance(self, blocks: Blocks) -> None:
        size = blocks.shape[0] * blocks.shape[1]
        if size <= self.settings.max_values and not isinstance(blocks, SparseBlocks):
            self._held = self.collect(blocks)
            blocks = Blocks.of(self._held, blocks.threads)
        self.blocks = blocks
        self._moments: Moments | None = None

    def collect(self, blocks: Blocks) -> np.ndarray:
        """The values of `blocks`, written over the cohort so far unless they are far fewer."""
        size = blocks.shape[0] * blocks.shape[1]
        reuse = self._held is not None and size > self._held.size / 2
        return blocks.collect(self._held if reuse else None)

    def moments(self) -> Moments:
        if self._moments is None:
            self._moments = gene_moments(self.blocks)
        return self._moments

    def log_counts(self, shallow: bool) -> None:
        method, reason = self.settings.library_size, None
        if method == "auto" and shallow:
            method, reason = "total", "Most counts are 0, 1 or 2, too coarse for ratios of genes."
        elif method == "auto":
            method, reason = "tmm", "It removes sequencing depth, unswayed by a few abundant genes."
        self.record.decide("Library size", DEPTH_WORDS[method], reason, "library_size")
        self.depth = depth = Depth.learn(self.blocks, method)
        sizes = depth.all_sizes(self.blocks)
        self.library_sizes, prior = sizes, self.settings.prior_count
        if prior == "auto":
            prior = PRIOR_COUNT[shallow]
        offset = prior * MILLION / sizes[sizes > 0].mean(dtype=np.float64)
        self._log(self.blocks.times(per_million(sizes)), offset)
        self.record.decide(
            "Log",
            f"log2(CPM + {offset:.3g})",
            f"The offset is a count of {prior:g} at the mean library size; it damps low counts.",
            "prior_count",
        )

    def log_linear(self, found: Statistics) -> None:
        share = self.settings.offset_quantile
        if not found.positive.size:
            raise SubtyperError(
                "preprocess.scale is linear, but no value is positive. Remove the setting."
            )
        self._log(self.blocks, found.positive.quantile(share))
        floor = ", negative values raised to 0" if found.negative_share else ""
        self.record.decide(
            "Log",
            f"log2(x + {self.offset:.4g}){floor}",
            f"The offset is the {share:g} quantile of the positive values; it damps the noise of "
            "weakly expressed genes.",
            "offset_quantile",
        )

    def _log(self, blocks: Blocks, offset: float) -> None:
        self.offset = float(np.float32(offset))
        self._advance(blocks.each(lambda values: logged(values, self.offset)))

    def normalise(self, scale: Scale, found: Statistics, used: np.ndarray) -> None:
        """`used` marks this cohort's genes in the statistics."""
        method: str = self.settings.normalise
        reason = None
        if method == "auto":
            method, reason = _normalisation(scale, found, used)
        self.record.decide("Normalisation", NORMALISE_WORDS[method], reason, "normalise")
        if method != "none" and isinstance(self.blocks, SparseBlocks):
            self._advance(self.blocks.then(lambda block, _: block))  # dense from here on
        if method == "centre":
            self.centring = Centring(self.moments().mean.astype(np.float32))
            self._advance(self.blocks.then(self.centring))
        elif method == "quantile":
            plain = Quantiles.learn(self.blocks)
            has_missing = (found.genes.count[used] < self.blocks.shape[0]).any()
            if has_missing:
                # Incomplete samples are normalised with the genes' moments, so those come first.
                moments = gene_moments(self.blocks.then(plain))
            else:
                self._advance(self.blocks.then(plain))
                moments = self.moments()
            means, deviations = np.array([moments.mean, np.sqrt(moments.variance)], np.float32)
            self.quantiles = replace(plain, means=means, deviations=deviations)
            if has_missing:
                self._advance(self.blocks.then(self.quantiles))

    def correct_batches(self, obs: pd.DataFrame) -> None:
        column = self.settings.batch
        if column is None:
            return
        if column not in obs:
            has = f"It has {some(obs.columns)}" if len(obs.columns) else "Give a sample sheet"
            raise SubtyperError(
                f"preprocess.batch is {column!r}, but the sample sheet has no such column. {has}."
            )
        names = batch_names(obs[column])
        batches, sizes = np.unique(names[names != ""], return_counts=True)
        # A lone sample's batch effect cannot be told from the sample, and would store its profile.
        batches, sizes = batches[sizes > 1], sizes[sizes > 1]
        if len(batches) < 2:
            raise SubtyperError(
                f"preprocess.batch is {column!r}, but that column does not have two batches of at "
                "least two samples. Name another column, or remove the setting."
            )
        codes = pd.Index(batches).get_indexer(names)
        for name in self.settings.protect:
            terms = Design.learn(obs, [name], "preprocess.protect").matrix(obs)
            if is_confounded(terms[codes >= 0], indicators(codes[codes >= 0])):
                raise SubtyperError(
                    f"preprocess.protect names {name!r}, whose effect cannot be told from that of "
                    f"the batch {column!r}, since they are confounded. Remove preprocess.batch to "
                    "keep both effects, or that name to remove both."
                )
        # What is regressed out next must not be taken for a batch effect first.
        # Scores and genes are measured once the batches have been corrected.
        columns = [name for name in self.settings.adjust if name in map(str, obs.columns)]
        Design.learn(obs, columns, "preprocess.adjust")
        kept = [*self.settings.protect, *columns]
        design = Design.learn(obs, kept, "preprocess.protect")
        self.batches_were_groups = batches_are_groups(self.blocks, codes)
        self.combat = Combat.learn(self.blocks, obs, column, batches, design)
        self._advance(self.combat.correct(self.blocks, obs))
        choice = f"ComBat on the {len(batches)} batches of {column!r}"
        protecting = f", protecting {some(self.settings.protect)}" if self.settings.protect else ""
        self.record.decide("Batch correction", choice + protecting, None, "batch")
        classes = [name for name in obs if is_class(str(name)) or is_sample_type(str(name))]
        self.record.warnings += coinciding_classes(self.combat, obs, classes)
        if (alone := codes < 0).any():
            self.record.warnings.append(
                f"No batch correction for {counted(alone.sum(), 'sample')} whose {column!r} is "
                f"missing or shared with no other: {some(obs.index[alone])}."
            )
        if (skipped := (self.combat.slopes == 1).all(axis=0)).mean() > 0.1:
            self.record.warnings.append(
                f"No batch correction for {skipped.mean():.0%} of the genes, which are constant "
                "within a batch. Merge the smallest batches, or filter low genes harder."
            )

    def adjust(self, obs: pd.DataFrame) -> None:
        """Regress `preprocess.adjust` out. `obs` has its scores and genes as columns too."""
        adjust, protect = self.settings.adjust, self.settings.protect
        if protect and not adjust and not self.combat:
            raise SubtyperError(
                "preprocess.protect has no use without preprocess.batch or preprocess.adjust. "
                "Set one of those, or remove it."
            )
        design = Design.learn(obs, adjust, "preprocess.adjust")
        kept = Design.learn(obs, protect, "preprocess.protect")
        if protect:
            self.record.warnings += kept.warnings(obs, "protection")
        if not adjust:
            return
        terms, beside = design.matrix(obs), np.column_stack([np.ones(len(obs)), kept.matrix(obs)])
        if is_confounded(terms, beside):
            raise SubtyperError(
                f"The effect of preprocess.adjust ({some(adjust)}) cannot be told from that of "
                f"preprocess.protect ({some(protect)}). Remove a column from one of them."
            )
        if (rank := np.linalg.matrix_rank(terms)) > len(obs) / 2:
            raise SubtyperError(
                f"preprocess.adjust would fit {rank:,} terms to {len(obs):,} samples, which leaves "
                "little to search. Name fewer columns, or merge their levels."
            )
        self.adjustment = Effects.learn(self.blocks, obs, design, beside)
        self._advance(self.adjustment.added(self.blocks, obs, -1))
        self.record.decide("Adjustment", f"Regressed out {', '.join(adjust)}", None, "adjust")
        self.record.warnings += design.warnings(obs, "adjustment")


def _normalisation(scale: Scale, found: Statistics, used: np.ndarray) -> tuple[str, str]:
    n_genes, zero_share = int(used.sum()), found.zero_share(used)
    if scale in METHYLATION:
        return "none", "Tumours differ in their overall methylation, which must not be removed."
    if n_genes < CENTRING_FROM:
        return "none", f"With only {n_genes} genes, a sample's overall level may be its biology."
    # Bulk tissue has many zeros too, but in genes that are off in nearly every sample.
    detected = used & (found.gene_zeros <= (1 - DETECTED_IN) * found.genes.count)
    if zero_share > MOSTLY_ZERO and (not detected.any() or found.zero_share(detected) > DROPOUT):
        return "none", (
            f"{zero_share:.0%} of the values are zero. Ranks or a shift would give those a "
            "different value in each sample, which tells of depth and not of biology."
        )
    if scale == "z-score":
        return (
            "centre",
            "Z-scores have lost the genes' levels, so samples need not share a distribution.",
        )
    if n_genes < QUANTILES_FROM:
        return "centre", f"{n_genes} genes are too few to assume that samples share a distribution."
    return "quantile", f"Over {n_genes:,} genes, differences in distribution are mostly technical."
