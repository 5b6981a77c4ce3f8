"""Every constant that takes part in the choice of the subtypes, each with its reason.

`summary.json` records them all, and docs/methods.md shows how they work together.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """A fit's gain is how far its BIC lies below that of K = 1. SD is standard deviation."""

    search_seed: int = 0
    """Draws the starts, the null cohorts and any subset, so that `seed` cannot change a subtype."""

    # The fits
    samples_per_subtype: int = 4
    """A K is tried with this many samples for each subtype. Fewer estimate no spread."""
    fewest_per_subtype: int = 3
    """The smallest K asked for is still tried with this few: one for each fold of a boundary."""
    samples_per_dimension: int = 4
    """With fewer, any partition can be made to look well separated."""

    # The test against one Gaussian
    none_above_p: float = 0.1
    """Lenient, because a false `weak` costs less than subtypes that are never shown."""
    supported_up_to_p: float = 0.01
    """Strict, because `supported` ends up in papers."""
    null_dimensions: tuple[int, ...] = (2, 3, 4, 6, 9, 13)
    """Few components show few groups best, and many groups need many."""
    null_split_dimensions: tuple[int, ...] = (1, 4, 9)
    """The same for the best split in two, which changes less from one to the next."""
    null_neighbours: int = 5
    """As many as the smallest subtype has samples."""
    null_split_steps: int = 8
    """The direction of the best split has settled by then."""
    null_whitening_steps: int = 3
    """Enough of Tyler's steps that heavy tails do not pass for groups."""

    # The rule for K
    separated_from: float = 6.0
    """The SD between a well-separated fit's clusters. The halves of one Gaussian reach 2.7."""
    bic_margin: float = 30.0
    """What overrules the graph: three times "very strong" evidence, as no cluster is Gaussian."""
    least_gain_share: float = 0.25
    """A well-separated fit with a smaller share of the best gain has found a chance hole."""
    dominant_share: float = 0.85
    """A cut that leaves so many samples in one group has only set a small group apart."""
    close_from: float = 0.7
    """A second K with this share of the first's score often wins when a few samples are dropped."""

    # Boundaries
    gap_separation: float = 3.7
    """In held-out SD. The halves of a uniform cloud reach 3.2."""
    gap_standard_errors: float = 2.0
    """For the confidence limits of a separation, which are about 95% limits."""
    gap_over_control: float = 1.6
    """On a curved trajectory every cut separates well, so a gap must beat a cut through a side."""
    boundary_folds: int = 3
    """The third of a group that is nearest the other is held out as a whole."""
    boundary_samples: int = 300
    """Of the smaller group. More would change nothing but the time."""
    boundary_imbalance: int = 10
    """A larger group gives only its nearest samples: a tail is far from a centre, not an edge."""
    boundary_neighbours: int = 6
    """The nearest groups with which each is compared. Further ones lie beyond those."""

    # Stability, confidence and the verdict
    graph_agreement: float = 0.9
    """From this adjusted Rand index, two partitions differ only in a few border samples."""
    refit_restarts: int = 20
    """For a subsample in which the chosen fit does not return, lest a poor start be the cause."""
    reproducible_from: float = 0.7
    """The mean adjusted Rand index at which about nine samples in ten keep their subtype."""
    confidence_slope: float = 1.0
    confidence_offset: float = 1.0
    """The log odds of being on the right side, by the SD from a boundary. Fitted to simulations."""
    patients_together: float = 0.8
    """Subtypes follow the patients if this share of samples is in its patient's commonest."""
    small_cohort: int = 15
    """With fewer patients, one or two of them can make or hide a gap."""

    # Levels
    coarse_step: float = 1.15
    """Centres that are equally far apart merge in smaller steps than this ratio."""
    step_over_graph: float = 1.4
    """A smaller step is unclear, so the graph joins the subtypes if it can."""
    coarse_eigengap: float = 0.01
    """Below it, the graph's parts are unconnected, and it would join them at random."""
    split_from: int = 8
    """The fewest samples in which the search can try K = 2."""
    split_clearness: float = 0.45
    """A fine split without a gap needs this share of a gap's separation, which noise lacks."""

    # Rare groups
    rare_from_samples: int = 250
    """In a smaller cohort, the search itself sees the smallest group that counts."""
    rare_group: int = 5
    """The fewest patients that show a gap, unless `selection.min_subtype` is a number."""
    rare_largest_share: float = 0.05
    """A larger group is the search's to find."""
    rare_genes: int = 2000
    """Those of highest kurtosis: a rare group's markers have heavy tails, but little variance."""
    rare_candidates: int = 400
    """The least well explained samples, among which groups are sought. This limits the time."""
    rare_clipped_at: float = 3.0
    """In robust SD, so that a component cannot explain a rare group away."""
    rare_tries: int = 10
    """The tightest sets come first, so the search stops after this many that are no group."""
    rare_most_groups: int = 20
    """This limits the time."""
    rare_growing_steps: int = 10
    """A group's members have settled by then."""


THRESHOLDS = Thresholds()
