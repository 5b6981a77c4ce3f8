"""What the rule for K and the other criteria measure of the fits."""

from functools import cached_property

import numpy as np
import pandas as pd

from subtyper.cluster import Mixture
from subtyper.cluster.spectral import Graph, cut_graph
from subtyper.config.settings import Settings
from subtyper.config.thresholds import THRESHOLDS
from subtyper.errors import SubtyperError
from subtyper.partition import Partition, numbered
from subtyper.partition.evidence import Boundary, distinct_groups
from subtyper.preprocess.embedding import Embedding, VariableGenes, principal_axes
from subtyper.preprocess.outliers import smallest_group
from subtyper.search import null_test, policy, stability
from subtyper.search.assessment import assess
from subtyper.search.boundaries import judge_boundaries
from subtyper.search.candidates import THREADED_FROM, Candidate, usable_dimensions
from subtyper.search.criteria import criteria_by_k, preferred_ks
from subtyper.search.grid import fixed_k, grid
from subtyper.search.partitions import adjusted_rand, cross_tables, separation
from subtyper.search.policy import Choice, Policy, ScoredFit
from subtyper.search.stability import Resampled
from subtyper.threads import map_threads, serial_blas

CONSENSUS_SAMPLES = 500


class Search:
    """The fits as the policy sees them. The candidates may come in any order."""

    @serial_blas()
    def __init__(
        self,
        genes: VariableGenes,
        embedding: Embedding,
        candidates: list[Candidate],
        resampled: Resampled,
        settings: Settings,
        threads: int = 1,
    ) -> None:
        models, n = list[str](settings.fit.models), len(embedding.independent)
        self.values, self.embedding = genes.values, embedding
        self.resampled, self.settings = resampled, settings
        self.threads = threads if len(embedding.points) >= THREADED_FROM else 1
        self._boundaries: dict[ScoredFit, list[Boundary]] = {}
        self._repeats: dict[ScoredFit, np.ndarray] = {}
        self.candidates = sorted(
            candidates, key=lambda c: (models.index(c.model), c.k, c.dimensions)
        )
        self.ks = grid(embedding, settings)
        self.graph = cut_graph(embedding.graph(), self.ks)
        least = settings.selection.min_subtype
        least = smallest_group(n) if least == "auto" else least
        self.fits = _score(self.candidates, embedding, self.graph, least, self.threads)
        simulated = resampled.null_measures(settings.stability.null_cohorts)
        self.test = null_test.compare(embedding.tested, simulated)
        weight, p_value = n / len(embedding.points), self.test.p_value
        self.policy = Policy(
            self.fits,
            self.graph,
            p_value,
            settings.selection,
            least,
            self,
            weight,
            embedding.points.shape[1],
        )
        splits = any(fit.k > 1 for fit in self.policy.allowed)
        self.by_bic = self.policy.choose(None if splits else 1)

    def boundaries(self, fit: ScoredFit) -> list[Boundary]:
        if fit not in self._boundaries:
            labels = assign(fit.candidate, self.embedding)[0]
            self._boundaries[fit] = judge_boundaries(
                self.values, labels, self.embedding.independent, self.threads
            )
        return self._boundaries[fit]

    def distinct(self, fit: ScoredFit) -> int:
        return int(distinct_groups(self.boundaries(fit), fit.k).max()) + 1

    def largest_is_clustered(self, fit: ScoredFit) -> bool:
        embedding, labels = self.embedding, fit.candidate.labels
        rows = embedding.searched[labels == np.bincount(labels).argmax()][: THRESHOLDS.null_samples]
        whole = [embedding.components, embedding.unnormalised][: len(embedding.tested)]
        versions = [principal_axes(x[rows], x.shape[1])(x[rows]) for x in whole if x is not None]
        width = min(points.shape[1] for points in versions)
        if not width or len(rows) < THRESHOLDS.split_from or not len(self.test.simulated):
            return False
        versions = [points[:, :width] for points in versions]
        batches = range(-(-len(self.test.simulated) // null_test.BATCH))
        simulated = np.vstack([null_test.simulate_batch(versions[0], batch) for batch in batches])
        return null_test.compare(versions, simulated).p_value <= THRESHOLDS.supported_up_to_p

    def repeats(self, fit: ScoredFit) -> np.ndarray:
        """The fit's partition of each subsample."""
        if fit not in self._repeats:
            favoured = fit.k in self._favoured
            self._repeats[fit] = stability.repeat_on_subsamples(
                fit, self.embedding.points, self._masks, self.resampled, self.settings, favoured
            )
        return self._repeats[fit]

    @cached_property
    def _favoured(self) -> list[int | None]:
        ks = [self.by_bic.fit.k, fixed_k(self.settings)]
        plain = self.settings.selection.criterion == "plain_bic"
        return [*ks, self.policy.plain_bic().fit.k] if plain else ks

    @cached_property
    def _masks(self) -> np.ndarray:
        return self.resampled.masks(self.embedding, self.settings)

    @cached_property
    def best(self) -> dict[int, ScoredFit]:
        """The fit that fixing each K would report."""
        if self.settings.selection.criterion == "plain_bic":
            return self.policy.lowest_of_each_k()
        return self.policy.best_of_each_k()

    @cached_property
    def consensus(self) -> dict[int, np.ndarray]:
        return {
            k: stability.consensus_matrix(repeats[:, :CONSENSUS_SAMPLES])
            for k, fit in self.best.items()
            if k > 1 and len(repeats := self.repeats(fit))
        }

    @cached_property
    def by_k(self) -> pd.DataFrame:
        best = {k: fit.candidate for k, fit in self.best.items()}
        each = map_threads(self.repeats, list(self.best.values()), self.threads)
        repeats = dict(zip(best, each, strict=True))
        table = criteria_by_k(best, self.embedding.points, self.graph, repeats, self.consensus)
        return table.assign(plain_bic=[fit.bic for fit in self.policy.lowest_of_each_k().values()])

    @cached_property
    def preferred_ks(self) -> dict[str, int]:
        by_bic = {"bic": self.by_bic.fit.k, "plain_bic": self.policy.plain_bic().fit.k}
        return preferred_ks(self.by_k) | by_bic

    def choose(self) -> tuple[str, Choice]:
        """What chose K, and its choice."""
        criterion = self.settings.selection.criterion
        k = fixed_k(self.settings)
        if k and k > max(self.settings.k[-1], self.ks[-1]):
            raise SubtyperError(
                f"`selection.k` is {k}, but the grid ended at {self.ks[-1]}. Set `k` to 1-{k}."
            )
        if criterion == "plain_bic":
            return "fixed" if k else criterion, self.policy.plain_bic(k)
        if k:
            return "fixed", self.policy.choose(k)
        if criterion == "bic" or policy.looks_gaussian(self.test.p_value):
            return criterion, self.by_bic
        if criterion not in self.preferred_ks:
            raise SubtyperError(
                f"The criterion {criterion} has no value here: it needs a K above 1 and "
                "`stability.subsamples` above 0. Change those, or `selection.criterion`."
            )
        return criterion, self.policy.choose(self.preferred_ks[criterion])

    def partition(self, scored: ScoredFit, chosen_by: str = "BIC") -> Partition:
        """A fit's subtypes, with their evidence."""
        fit, embedding = scored.candidate, self.embedding
        labels, mixture, ranking = assign(fit, embedding)
        repeats, bagged = stability.bag(
            fit, embedding, self.repeats(scored)[: None if fit.k > 1 else 0]
        )
        return assess(
            numbered(fit.k),
            labels,
            mixture.posterior(embedding.components[:, : mixture.means.shape[1]]),
            embedding,
            boundaries=self.boundaries(scored),
            repeats=repeats,
            bagged=bagged[:, ranking],
            p_value=self.test.p_value,
            chosen_by=chosen_by,
        )


def _score(
    candidates: list[Candidate], embedding: Embedding, graph: Graph, least: int, threads: int
) -> list[ScoredFit]:
    """Measure each fit that did not fail."""
    points = embedding.points
    leading = points[:, : usable_dimensions([points.shape[1]], points)[0]]
    whitened = leading / leading.std(axis=0)
    references = graph.partitions | {c.k: c.labels for c in candidates if c.model == "spectral"}
    made = [candidate for candidate in candidates if candidate.fit.status != "failed"]
    scored = {}

    def score(k: int) -> None:
        fits = [candidate for candidate in made if candidate.k == k]
        stack = np.array([fit.labels for fit in fits])
        agreements = separations = np.full(len(fits), np.nan)
        if k > 1:
            separations = separation(whitened, stack, k)
        if k > 1 and k in references:
            agreements = adjusted_rand(cross_tables(references[k], stack))
        sizes = cross_tables(np.zeros(len(points), np.intp), stack)[:, 0]
        sizes = np.pad(sizes, ((0, 0), (0, k - sizes.shape[1])))
        smallest = _smallest(fits, sizes, embedding, least)
        columns = smallest, sizes.max(axis=1) / len(points), agreements, separations
        for fit, *measures in zip(fits, *(column.tolist() for column in columns), strict=True):
            scored[fit] = ScoredFit(fit, fit.model, k, fit.bic, *measures)

    map_threads(score, sorted({candidate.k for candidate in made}), threads)
    return [scored[candidate] for candidate in made]


def _smallest(
    fits: list[Candidate], sizes: np.ndarray, embedding: Embedding, least: int
) -> np.ndarray:
    """Each fit's smallest subtype in the cohort: counted if near `least`, else estimated."""
    n, total, sizes = len(embedding.points), len(embedding.independent), sizes.copy()
    others = embedding.components[embedding.independent[n : THRESHOLDS.counted_samples]]
    near = np.abs(sizes.min(axis=1) - least * n / total) < 3 * (least * n / total) ** 0.5
    for at in np.flatnonzero(near) if len(others) else []:
        if mixture := fits[at].assigner:
            labels = mixture.predict(others[:, : mixture.means.shape[1]])
            sizes[at] += np.bincount(labels, minlength=fits[at].k)
    return np.rint(sizes.min(axis=1) * total / sizes.sum(axis=1)).astype(int)


def assign(fit: Candidate, embedding: Embedding) -> tuple[np.ndarray, Mixture, np.ndarray]:
    """Every sample's label and the mixture, numbered by falling size; and the fit's numbers."""
    mixture = fit.assigner
    assert mixture is not None
    labels = np.empty(len(embedding.components), np.intp)
    labels[embedding.searched] = fit.labels
    others = np.delete(np.arange(len(labels)), embedding.searched)
    if len(others):
        labels[others] = mixture.predict(embedding.components[others, : mixture.means.shape[1]])
    # Equal sizes are ordered along the first component, which no seed or sample order changes.
    ranking = np.lexsort((mixture.means[:, 0], -np.bincount(labels, minlength=fit.k)))
    ranked = Mixture(mixture.weights[ranking], mixture.means[ranking], mixture.covariances[ranking])
    return np.argsort(ranking)[labels], ranked, ranking
