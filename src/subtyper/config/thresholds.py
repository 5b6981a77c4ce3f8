"""Every constant that takes part in the choice of the subtypes, each with its reason.

`summary.json` records them all, and docs/methods.md shows how they work together.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """A fit's gain is how far its BIC lies below that of K = 1. SD is standard deviation."""

    search_seed: int = 0
    """Draws the starts, the null cohorts and any subset, so that `seed` cannot change a subtype."""

    # Outliers and the embedding
    outlier_deviations: float = 4.0
    """In robust SD of the log distances to the neighbours. Chance hardly reaches it."""
    outlier_ratio: float = 1.4
    """Times the median distance too, since with many genes all distances are nearly equal."""
    outlier_share: float = 0.1
    """More samples than this are a diffuse part of the cohort, so only the farthest are flagged."""
    unrelated_below: float = 0.15
    """A sample that correlates less with the cohort's mean profile is probably technical."""
    related_from: float = 0.8
    """That is, if the median sample correlates this well. In centred data, none does."""
    unrelated_genes: int = 200
    """In a smaller panel of chosen markers, a real subtype can be the reverse of the mean."""
    smallest_subtype: int = 5
    """Fewer samples can hardly show a gap. A cohort under 25 needs only a fifth of its samples."""
    smallest_subtype_share: float = 0.01
    """In a large cohort, smaller groups are left to the search for rare groups."""
    counted_samples: int = 10_000
    """Among which a subtype near that limit is counted. This limits the time."""
    components: int = 20
    """Enough for the default grid of K, beside a few continuous factors."""
    fewest_patients: int = 15
    """With fewer, taking the patient as the unit would leave too little to search."""

    # The fits
    default_largest_k: int = 15
    """The end of the default grid. More groups do not fit into few dimensions."""
    grown_largest_k: int = 60
    """The end of a grid that grows. This limits the time."""
    spare_ks: int = 3
    """A grown grid goes this far beyond the groups seen, so that the answer is not its edge."""
    spare_components: int = 5
    """For continuous factors, beside one component for each of many groups."""
    preview_samples: int = 1000
    """In which many groups are first sought. This limits the time."""
    preview_cuts: int = 3
    """The widest steps of Ward's tree that are examined there, as the widest may be a factor's."""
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
    null_samples: int = 500
    """More would cost time, and detect departures from a Gaussian that do not matter."""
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
    graph_components: int = 6
    """In fewer dimensions the graph cuts even one Gaussian cleanly, so its cut counts for less."""
    near_cut: float = 0.8
    """From this adjusted Rand index with the graph's cut, a fit has the same groups."""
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
    empty_stretch: float = 2.0
    """In SD. Samples along a curve leave no such hole on the line between two groups' centres."""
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
    """The log odds of being on the right side, for each SD from a boundary. From simulations."""
    confidence_offset: float = 1.0
    """Those log odds on the boundary itself, where the refits have expressed doubt already."""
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
    split_samples: int = 300
    """The search inside a subtype runs once for each, so it is smaller than the cohort's."""
    split_largest_k: int = 8
    """For the same reason."""
    split_dimensions: tuple[int, ...] = (1, 2, 4, 9)
    """For the same reason."""
    split_subsamples: int = 10
    """For the same reason."""
    split_null_cohorts: int = 99
    """The fewest that can give a p-value of 0.01."""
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

    # Further omics layers
    layer_shared_samples: int = 15
    """With fewer, nothing can tell whether a layer agrees with the expression."""
    layer_features: int = 1000
    """The most that are clustered, as of the genes."""
    layer_kept_features: int = 20_000
    """Markers and the features of fine groups are sought among these. This limits the memory."""
    layer_follows_sex: float = 0.7
    """A feature that correlates with sex so strongly lies on X or Y, or binds there by mistake."""
    layer_largest_log_ratio: float = 2.0
    """Copy number is capped, so that one high amplification does not outweigh whole arms."""
    layer_false_trace: float = 0.01
    """The chance that a layer of noise gets any weight."""
    layer_fewest_patients: int = 10
    """Fewer, as inside a small subtype, give no weight."""
    layer_most_patients: int = 1000
    """A weight is learned from at most so many. This limits the time."""
    layer_related_from: float = 0.1
    """Below this adjusted Rand index, a layer's groups have nothing to do with another's."""
    layer_donors: int = 5
    """A sample that lacks a layer borrows from the most typical of so many like samples."""


THRESHOLDS = Thresholds()
