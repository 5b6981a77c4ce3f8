"""Tell counts, linear values, logs, log-ratios, z-scores and methylation apart."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.config.sections.preprocess import PreprocessSettings, Scale
from subtyper.errors import SubtyperError
from subtyper.phrases import counted, some
from subtyper.preprocess.blocks import Blocks, blocks_of
from subtyper.preprocess.decisions import Record
from subtyper.preprocess.normalisation.logged_counts import LoggedCounts, find_logged_counts
from subtyper.preprocess.statistics import Distribution, Statistics, Tally, statistics_of

UNLOGGED = ("counts", "linear")
METHYLATION = ("beta", "m-value")
WORDS = {
    "counts": "counts",
    "linear": "linear values",
    "log": "logged values",
    "log-ratio": "log-ratios",
    "z-score": "z-scores",
    "beta": "methylation beta values",
    "m-value": "methylation M-values",
}
# No instrument spans 2^40.
LARGEST_LOG = 40
# Estimated counts (RSEM, salmon) are whole wherever no read is shared between genes. Values that
# were only rounded to one decimal are whole a tenth of the time.
WHOLE_SHARE_OF_COUNTS = 0.25
# Some gene always has fewer reads. A mass spectrometer's whole numbers start far higher.
LARGEST_LOW_COUNT = 10_000
# The 99.9th percentile of the positive values over their 90th: logs have no such tail.
LINEAR_TAIL = 4
CENTRED_NEGATIVE_SHARE = 0.25
SAMPLES_FOR_Z_SCORES = 5
VALUES_FOR_SIGNS = 40
# Illumina's methylation probes.
CPG_ID = r"(?i)(cg\d{8}|ch\.\w+\.\d+[FR])(\b|_)"
# Most sites are either methylated or not. Genes that were rescaled to 0-1 all average near 0.5.
SPREAD_OF_BETA_MEANS = 0.2


def logged(block: np.ndarray, offset: float) -> np.ndarray:
    """log2(x + offset), with negative values raised to zero."""
    values = np.maximum(block, np.float32(0))
    values += np.float32(offset)
    return np.log2(values, out=values)


class Scaled(NamedTuple):
    """A cohort's values with their scale. Logged counts are counts again."""

    scale: Scale
    evidence: str
    blocks: Blocks
    statistics: Statistics
    logged_counts: LoggedCounts | None = None


def on_scale(
    adata: AnnData,
    statistics: Statistics,
    unlog: bool,
    expected: LoggedCounts | None = None,
    threads: int = 1,
) -> Scaled:
    """The values of `adata` on the scale that they show.

    With `unlog`, logged counts are sought too. `expected` is how a model's counts were logged.
    """
    given = Scaled(*detect_scale(statistics, adata), blocks_of(adata, threads), statistics)
    # Logs of shallow counts are mostly one value, and so can look like several scales.
    may_be_logs = (
        given.scale in ("log", "linear", "log-ratio")
        and statistics.values.quantile(1) <= LARGEST_LOG
    )
    if unlog and may_be_logs and statistics.values.size:
        logged_counts = find_logged_counts(given.blocks, statistics.values.quantile(0), expected)
        if logged_counts:
            blocks = logged_counts.counts(given.blocks)
            counts = statistics_of(blocks)
            if not _piled_on_floor(counts):
                evidence = (
                    f"The values are {logged_counts} of whole counts, which may still hold each "
                    "sample's library size. They were turned back into counts."
                )
                return Scaled("counts", evidence, blocks, counts, logged_counts)
    return given


def choose_scale(
    statistics: Statistics,
    adata: AnnData,
    settings: PreprocessSettings,
    record: Record,
    threads: int = 1,
) -> Scaled:
    """The values on the scale in the settings, or else on the detected one."""
    if not statistics.values.size:
        raise SubtyperError("Every expression value is missing. Check the file.")
    values = on_scale(adata, statistics, settings.scale in ("auto", "counts"), threads=threads)
    detected, evidence, found = values.scale, values.evidence, values.statistics
    scale = detected if settings.scale == "auto" else settings.scale
    reason = evidence if settings.scale == "auto" or values.logged_counts else None
    record.decide("Scale", scale, reason, "scale")
    if scale == "counts" and found.negative_share > 0:
        raise SubtyperError(
            "preprocess.scale is counts, but the cohort has negative values, down to "
            f"{found.values.quantile(0):.3g}. They look like {WORDS[detected]}: remove the setting."
        )
    # Beta values that are mostly near 0 have the long tail of unlogged values.
    are_fractions = scale == "beta" and found.values.quantile(1) <= 1
    if (scale in UNLOGGED) != (detected in UNLOGGED) and not are_fractions:
        record.warnings.append(
            f"preprocess.scale is {scale}, but the values look like {WORDS[detected]}. {evidence}"
        )
    elif warning := scale_warning(scale, found, adata.obs_names):
        record.warnings.append(warning)
    return values._replace(scale=scale)


def detect_scale(found: Statistics, adata: AnnData) -> tuple[Scale, str]:
    """The scale of `adata`, whose statistics are `found`, and the evidence for it."""
    values, positive, negative = found.values, found.positive, found.negative_share
    top = values.quantile(0.999)
    large = top > LARGEST_LOG
    if _standardised(found):
        return "z-score", "The genes have means near 0 and standard deviations near 1."
    if methylation := _methylation(found, adata.var_names):
        return methylation
    if negative == 0 and _piled_on_floor(found):
        if large:
            floor = values.quantile(0)
            return "linear", f"Values reach {top:,.0f} and were raised to a floor of {floor:g}."
    elif large and adata.uns.get("read", {}).get("intensities"):
        return "linear", f"The file holds intensities, which reach {top:,.0f}."
    elif large and positive.quantile(0.01) > LARGEST_LOW_COUNT:
        return "linear", f"Hardly a value is under {LARGEST_LOW_COUNT:,}, as in intensities."
    elif negative == 0 and found.whole_share == 1:
        return "counts", "All values are whole numbers, and none is negative."
    elif negative == 0 and large and found.whole_share >= WHOLE_SHARE_OF_COUNTS:
        return "counts", (
            f"{found.whole_share:.0%} of the positive values are whole numbers and none is "
            "negative, as in estimated counts."
        )
    if (
        large
        and negative > CENTRED_NEGATIVE_SHARE
        and -values.quantile(0.01) > values.quantile(0.99) / 2
    ):
        return "log-ratio", "Values are large but lie evenly about 0, so no log can be taken."
    if large:
        return "linear", f"Values reach {top:,.0f}, which is too large for logs."
    if has_long_tail(values):
        return "linear", "Values are small, but have the long upper tail of unlogged values."
    # A ratio cancels the gene's own level, and levels differ more than twofold between genes.
    if negative > CENTRED_NEGATIVE_SHARE and found.genes.mean[found.genes.count > 0].std() < 1:
        return "log-ratio", f"{negative:.0%} of the values are negative, and genes share a level."
    return "log", f"Nearly all values lie between {values.quantile(0.001):.3g} and {top:.3g}."


def has_long_tail(values: Tally) -> bool:
    """Whether the values are never negative, and have the upper tail of unlogged values."""
    positive = values.where(values.values > 0)
    is_long = positive.quantile(0.999) > LINEAR_TAIL * positive.quantile(0.9)
    return is_long and values.quantile(0) >= 0


def are_cpg_probes(ids: pd.Index) -> bool:
    return bool(ids[:: len(ids) // 1000 + 1].astype(str).str.match(CPG_ID).mean() > 0.5)


def _methylation(found: Statistics, ids: pd.Index) -> tuple[Scale, str] | None:
    """Arrays are known by their probes, and beta values by gene are known by their spread."""
    low, high = found.values.quantile(0), found.values.quantile(1)
    are_probes = are_cpg_probes(ids)
    if are_probes and low >= 0 and high <= 100:
        return "beta", f"The ids are CpG probes, and all values lie between 0 and {high:.3g}."
    if are_probes and low < 0 and high <= LARGEST_LOG:
        return "m-value", "The ids are CpG probes, and the values lie on both sides of 0."
    if low >= 0 and 0 < high <= 1 and found.whole_share < 1:
        means = found.genes.mean[found.genes.count > 0]
        if means.std() > SPREAD_OF_BETA_MEANS:
            return "beta", "All values lie between 0 and 1, and the genes' means fill that range."
    return None


def scale_warning(scale: Scale, found: Statistics, samples: pd.Index) -> str | None:
    """A warning, if some of the values do not belong on the scale of the rest."""
    values, high = found.values, found.sample_high
    if scale == "linear":
        small = (high > 0) & (high <= LARGEST_LOG)
        if small.any() and not small.all() and np.median(high[~small]) > 10 * LARGEST_LOG:
            return (
                f"The cohort seems to mix scales. In {counted(small.sum(), 'sample')} "
                f"({some(samples[small])}) no value exceeds {LARGEST_LOG}, as in logs, while the "
                "others look unlogged. Put all on one scale."
            )
    if scale not in ("log", "log-ratio"):
        return None
    if values.quantile(0.999) > LARGEST_LOG:
        return (
            "The values are too large for logs, and too often negative to be logged. They seem to "
            "have been centred before a log was taken: give the original values if you have them."
        )
    extreme = values.where(np.abs(values.values) > LARGEST_LOG)
    if extreme.size:
        return (
            f"The cohort has {counted(extreme.size, 'value')} too far from 0 for logs, of about "
            f"{extreme.quantile(0.5):.2g}. Correct them, or write NA for those that are missing."
        )
    return None


def _standardised(found: Statistics) -> bool:
    genes = found.genes
    usable = (genes.count >= SAMPLES_FOR_Z_SCORES) & (genes.squares > 0)
    if not usable.any() or found.negative_share < CENTRED_NEGATIVE_SHARE:
        return False
    # Loose, since z-scores are often taken against some of the samples, or more than are here.
    low, middle, high = np.quantile(np.sqrt(genes.variance[usable]), [0.25, 0.5, 0.75])
    level = np.median(np.abs(genes.mean[usable]))
    return bool(level < 0.25 and 0.85 < middle < 1.25 and high - low < 0.25)


def _piled_on_floor(found: Statistics) -> bool:
    """Array intensities are often raised to a floor and rounded; counts pile up only at zero."""
    values, counts = found.values.values, found.values.counts
    return len(values) > 2 and values[0] > 0 and counts[0] >= 5 + 4 * counts[1:4].max()


@dataclass(frozen=True)
class InputScale:
    """Enough of a cohort's values to tell whether other samples are on the same scale."""

    scale: Scale
    top: float
    """The 99th percentile of the positive values."""
    whole_share: float
    negative_share: float

    @classmethod
    def of(cls, found: Distribution, scale: Scale) -> "InputScale":
        return cls(scale, found.positive.quantile(0.99), found.whole_share, found.negative_share)

    def mismatch(self, found: Distribution, scale: Scale, unit_free: bool) -> str | None:
        """Names how the same genes differ in new samples, which were judged to be on `scale`.

        One sample can be misjudged, so another name alone is no mismatch: the values must differ.
        If the steps are `unit_free`, a factor between the two (or the base of a log) is none.
        """
        new = InputScale.of(found, scale)
        if found.values.where(found.values.values != 0).size == 0:
            return None
        factor = max(new.top / self.top, self.top / new.top) if new.top and self.top else 1
        fewer, more = sorted([self.negative_share, new.negative_share])
        signs = more > CENTRED_NEGATIVE_SHARE and fewer < more / 4
        signs &= found.values.size >= VALUES_FOR_SIGNS
        fewer, more = sorted([self.whole_share, new.whole_share])
        digits = "counts" in (self.scale, scale) and fewer < min(more / 2, WHOLE_SHARE_OF_COUNTS)
        if (scale in UNLOGGED) != (self.scale in UNLOGGED):
            differs = factor > 3 or signs or digits
        elif scale in UNLOGGED:
            differs = (scale != self.scale and (signs or digits)) or (factor > 10 and not unit_free)
        else:
            have_levels = {scale, self.scale} <= {"log", "beta"}
            differs = signs or (have_levels and factor > 2.5 and not unit_free)
        if not differs:
            return None
        return f"The new samples look like {new}, but the model was trained on {self}."

    def __str__(self) -> str:
        negative = f", {self.negative_share:.0%} negative" if self.negative_share >= 0.01 else ""
        top = f"{self.top:,.0f}" if self.top >= 100 else f"{self.top:.3g}"
        return f"{WORDS[self.scale]} (mostly under {top}{negative})"
