"""Tell counts, linear values, logs, log-ratios and z-scores apart, from the values alone."""

from dataclasses import dataclass

import numpy as np
from anndata import AnnData

from subtyper.config.preprocess import Scale
from subtyper.preprocess.survey import Survey, survey_cohort

UNLOGGED = ("counts", "linear")
WORDS = {
    "counts": "counts",
    "linear": "linear values",
    "log": "logged values",
    "log-ratio": "log-ratios",
    "z-score": "z-scores",
}
# No instrument spans 2^40.
LARGEST_LOG = 40
# Estimated counts (RSEM, salmon) are whole wherever no read is shared between genes. Values that
# were only rounded to one decimal are whole a tenth of the time.
WHOLE_SHARE_OF_COUNTS = 0.25
# The 99.9th percentile of the positive values over their 90th: logs have no such tail.
LINEAR_TAIL = 4
CENTRED_NEGATIVE_SHARE = 0.25
SAMPLES_FOR_Z_SCORES = 5


def detect_scale(adata: AnnData) -> Scale:
    """`counts`, `linear`, `log`, `log-ratio` or `z-score`. One sample is enough, bar z-scores."""
    return judge_scale(survey_cohort(adata))[0]


def judge_scale(found: Survey) -> tuple[Scale, str]:
    """The scale, and the evidence for it."""
    values, positive, negative = found.values, found.positive, found.negative_share
    top = values.quantile(0.999)
    large = top > LARGEST_LOG
    if _standardised(found):
        return "z-score", "The genes have means near 0 and standard deviations near 1."
    if negative == 0 and _piled_on_floor(found):
        if large:
            floor = values.quantile(0)
            return "linear", f"Values reach {top:,.0f} and were raised to a floor of {floor:g}."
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
    if negative == 0 and positive.quantile(0.999) > LINEAR_TAIL * positive.quantile(0.9):
        return "linear", "Values are small, but have the long upper tail of unlogged values."
    # A ratio cancels the gene's own level, and levels differ more than twofold between genes.
    if negative > CENTRED_NEGATIVE_SHARE and found.genes.mean[found.genes.count > 0].std() < 1:
        return "log-ratio", f"{negative:.0%} of the values are negative, and genes share a level."
    return "log", f"Nearly all values lie between {values.quantile(0.001):.3g} and {top:.3g}."


def _standardised(found: Survey) -> bool:
    genes = found.genes
    usable = (genes.count >= SAMPLES_FOR_Z_SCORES) & (genes.squares > 0)
    if not usable.any() or found.negative_share < CENTRED_NEGATIVE_SHARE:
        return False
    # Loose, since z-scores are often taken against some of the samples, or more than are here.
    low, middle, high = np.quantile(np.sqrt(genes.variance[usable]), [0.25, 0.5, 0.75])
    level = np.median(np.abs(genes.mean[usable]))
    return bool(level < 0.25 and 0.85 < middle < 1.25 and high - low < 0.25)


def _piled_on_floor(found: Survey) -> bool:
    """Array intensities are often raised to a floor and rounded; counts pile up only at zero."""
    values, counts = found.values.values, found.values.counts
    return len(values) > 2 and values[0] > 0 and counts[0] >= 5 + 4 * counts[1:4].max()


@dataclass(frozen=True)
class Look:
    """Enough of a cohort's values to tell whether other samples are on the same scale."""

    scale: Scale
    top: float
    """The 99th percentile of the positive values."""
    whole_share: float
    negative_share: float

    @classmethod
    def of(cls, found: Survey, scale: Scale) -> "Look":
        return cls(scale, found.positive.quantile(0.99), found.whole_share, found.negative_share)

    def mismatch(self, new: "Look") -> str | None:
        """Names the difference, if any. Few samples may be misjudged, so the values must agree."""
        if new.scale == self.scale or new.top == 0:
            return None
        if (new.scale in UNLOGGED) != (self.scale in UNLOGGED):
            alike_in_size = self.top / 3 < new.top < self.top * 3
            differs = not alike_in_size or self._signs_differ(new) or self._digits_differ(new)
        elif self.scale in UNLOGGED:
            differs = self._digits_differ(new) or self._signs_differ(new)
        else:
            differs = self._signs_differ(new)
        if not differs:
            return None
        return (
            f"The new samples look like {WORDS[new.scale]} (99th percentile {new.top:,.6g}), but "
            f"the model was trained on {WORDS[self.scale]} ({self.top:,.6g})."
        )

    def _signs_differ(self, new: "Look") -> bool:
        fewer, more = sorted([self.negative_share, new.negative_share])
        return more > CENTRED_NEGATIVE_SHARE and fewer < more / 4

    def _digits_differ(self, new: "Look") -> bool:
        fewer, more = sorted([self.whole_share, new.whole_share])
        return "counts" in (self.scale, new.scale) and fewer < min(more / 2, WHOLE_SHARE_OF_COUNTS)
