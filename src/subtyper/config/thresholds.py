"""The thresholds that decide K and the verdict."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """`summary.json` records these. A gain is how far a fit's BIC lies below that of K = 1."""

    samples_per_subtype: int = 4
    """A K is tried if the cohort has this many samples for each subtype."""
    fewest_per_subtype: int = 3
    """The smallest K asked for is still tried with this few."""

    none_above_p: float = 0.1
    supported_up_to_p: float = 0.01

    graph_agreement: float = 0.9
    """A fit matches the graph from this adjusted Rand index."""
    graph_margin: float = 6.0
    """A fit that differs from the graph at all must beat its BIC by this "strong" evidence."""
    separated_from: float = 6.0
    """In standard deviations. The halves of one Gaussian reach 2.7, and of a uniform cloud 3.5."""
    rival_gain: float = 0.8
    """With a smaller share of the best gain, a separated fit is a side issue."""
    rival_gain_alone: float = 0.5
    """The same where the graph failed, and BIC's own choice would be slices."""
    tie_gain: float = 0.97
    """There, the rivals with this share of the best rival's gain are as good by BIC."""
    rival_distinct: float = 0.5
    """A rival's distinct groups exceed this share of its K: some cuts hit chance holes."""
    rival_lead: int = 3
    """Chance does not give a rival more than this many distinct groups beyond the graph's."""
    graph_fails_below_gain: float = 0.1
    """A graph whose fits have less than this share of the best gain missed the structure."""
    bic_margin: float = 30.0
    """That is, if the best gain is this large: three times "very strong" evidence."""
    shifting_graph_gain: float = 0.5
    """A graph whose partition shifts between subsamples needs this share."""

    gap_separation: float = 3.7
    """In held-out standard deviations. The halves of a uniform cloud reach 3.2."""
    gap_standard_errors: float = 2.0
    gap_over_control: float = 1.6
    """How many times better than a cut through one of its subtypes a gap must separate."""

    patients_together: float = 0.8
    """Subtypes follow the patients if this share of samples is in its patient's commonest."""
    reproducible_from: float = 0.7

    coarse_step: float = 1.15
    """Subtypes are joined where the next merge of their centres is this many times as far."""
    step_over_graph: float = 1.4
    """With a smaller step, the graph joins them, if it can."""
    coarse_eigengap: float = 0.01
    """Below it, the graph's parts are unconnected, and it would join them at random."""
    split_from: int = 8
    """A subtype of this many samples is searched for fine groups."""
    split_clearness: float = 0.45
    """A split without a gap needs a boundary with this share of a gap's separation."""
    rare_group: int = 5
    """The fewest patients of a rare group, unless `selection.min_subtype` is a number."""


THRESHOLDS = Thresholds()
