"""Set each new sample beside the training subtypes. The model has only their means and spreads."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.classify.calls import Prediction
from subtyper.classify.discriminant import Discriminant, markers, whitened
from subtyper.classify.model import CohortModel, Model
from subtyper.classify.portable import FACTOR_WEIGHT, MARKERS, RankClassifier, platform_shifts
from subtyper.classify.ranks import quantiles_of, ranks
from subtyper.genes.annotation import poorly_named
from subtyper.genes.names import readable_names
from subtyper.partition import Group

RAISED, LOWERED = 8, 4
"""The markers that a page shows."""


@dataclass(frozen=True, eq=False)
class Reference:
    """The training groups, in the terms in which a sample was called: as values, or as ranks."""

    groups: list[Group]
    genes: pd.DataFrame
    """By id, with the column `symbol`."""
    training: Discriminant
    ranked: bool

    @classmethod
    def of_values(cls, model: CohortModel) -> "Reference":
        profiles, symbols = model.profiles, model.recipe.symbols[model.places_among_inputs]
        between = (model.centroids / profiles.spreads @ profiles.factors) ** 2
        total = profiles.covariance.diagonal()[: profiles.factors.shape[1]]
        within = np.maximum(total - model.sizes @ between / model.sizes.sum(), 0)
        training = Discriminant(model.centroids, profiles.spreads, profiles.factors * within**0.5)
        genes = pd.DataFrame({"symbol": symbols}, model.profile_genes)
        return cls(list(model.groups), genes, training, ranked=False)

    @classmethod
    def of_ranks(cls, classifier: RankClassifier, groups: tuple[Group, ...]) -> "Reference":
        genes = pd.DataFrame({"symbol": classifier.symbols}, classifier.genes)
        training = Discriminant(classifier.centroids, classifier.spreads, classifier.factors)
        by_id = {group.id: group for group in groups}
        return cls([by_id[id_] for id_ in classifier.ids], genes, training, ranked=True)

    @cached_property
    def gene_names(self) -> np.ndarray:
        return readable_names(self.genes).to_numpy()

    @cached_property
    def poorly_named(self) -> np.ndarray:
        return poorly_named(self.genes)


@dataclass(frozen=True, eq=False)
class Profile:
    """A sample beside its own group and the one or two that are next nearest."""

    groups: list[Group]
    centres: np.ndarray
    point: np.ndarray
    covariance: np.ndarray
    """The groups, the sample and the spread within a group, in the plane that parts the groups."""
    markers: list[str]
    values: np.ndarray
    means: np.ndarray
    """For each marker: the sample's value, and groups x markers. In SDs from the first group."""


def profiles(model: Model, adata: AnnData, prediction: Prediction) -> Iterator[Profile | None]:
    """One for each sample; None if it has no call, or the model has no subtypes."""
    sources = {}
    if isinstance(model, CohortModel) and prediction.offsets is not None:
        sources[False] = Reference.of_values(model), prediction.offsets
    else:
        levels = model.hierarchy["subtype"], model.groups
        classifiers = model.portable, model.panel.classifier if model.panel else None
        for by_panel, classifier, groups in zip((False, True), classifiers, levels, strict=True):
            if classifier:
                values = model.values_in(adata, classifier.genes, classifier.symbols)[0].collect()
                sources[by_panel] = Reference.of_ranks(classifier, groups), values
    for row, call in enumerate(prediction.calls["subtype_id"]):
        reference, values = sources[bool(prediction.by_panel[row])]
        described = pd.notna(call) and len(reference.groups) > 1
        yield _profile(reference, values[row], call) if described else None


def _profile(reference: Reference, values: np.ndarray, call: str) -> Profile:
    training, measured = reference.training, np.flatnonzero(~np.isnan(values))
    centroids, spreads = training.centroids[:, measured], training.spreads[measured]
    values, baseline = values[measured], centroids.mean(axis=0)
    factors = training.factors[measured]
    nuisance = FACTOR_WEIGHT * factors
    if reference.ranked:
        values, deviations = ranks(values[None])[0], np.hypot(spreads, centroids.std(axis=0))
        if len(measured) < len(training.spreads):
            values = quantiles_of(values, baseline, deviations)
        nuisance = np.c_[nuisance, platform_shifts(baseline, deviations) / spreads[:, None]]
    effects, sample = (centroids - baseline) / spreads, (values - baseline) / spreads

    used = markers(effects, MARKERS)
    means, point = whitened(nuisance[used], effects[:, used], sample[None, used])
    is_other = [group.id != call for group in reference.groups]
    nearest = np.lexsort((((means - point) ** 2).sum(axis=1), is_other))[:3]
    # With two groups, the second axis is the main variation within them.
    directions = np.c_[
        (means[nearest[1:]] - means[nearest[0]]).T, factors[used], np.ones(len(used))
    ]
    plane, lengths = np.linalg.qr(directions[:, :2])
    [axes] = whitened(nuisance[used], (plane * np.where(lengths.diagonal() < 0, -1, 1)).T)
    along = axes @ factors[used]

    contrast = effects[nearest[0]] - np.delete(effects, nearest[0], axis=0).mean(axis=0)
    unnamed = reference.poorly_named[measured]
    raised, lowered = (np.lexsort((-each, unnamed, each <= 0)) for each in (contrast, -contrast))
    shown = np.r_[
        raised[: min(RAISED, sum(contrast > 0))], lowered[: min(LOWERED, sum(contrast < 0))]
    ]
    return Profile(
        groups=[reference.groups[index] for index in nearest],
        centres=effects[np.ix_(nearest, used)] @ axes.T,
        point=axes @ sample[used],
        covariance=axes @ axes.T + along @ along.T,
        markers=list(reference.gene_names[measured[shown]]),
        values=(sample - effects[nearest[0]])[shown],
        means=(effects[nearest] - effects[nearest[0]])[:, shown],
    )
