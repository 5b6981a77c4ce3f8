"""From what the classifiers say of each sample to the table of calls, at every level."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.classify.discriminant import probabilities
from subtyper.classify.model import CohortModel, Model
from subtyper.classify.portable import RankClassifier
from subtyper.partition import AMBIGUOUS_BELOW


class Assessment(NamedTuple):
    """What a classifier says of each sample."""

    called: np.ndarray
    log_odds: np.ndarray
    temperature: np.ndarray
    p_values: np.ndarray
    coverage: np.ndarray

    @classmethod
    def blank(cls, n: int, k: int) -> Self:
        # A subtype too small to have a centroid keeps these odds, and is never called.
        return cls(np.zeros(n, bool), np.full((n, k), -1e30), *np.ones((3, n)))

    def add(
        self, classifier: RankClassifier, ids: list[str], rows: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """Fill some rows, whose columns are the groups `ids`. Return their `Scores.baseline`."""
        scores, columns = classifier.score(values), pd.Index(ids).get_indexer(classifier.ids)
        self.called[rows] = classifier.can_call(values, scores)
        self.log_odds[np.ix_(rows, columns)] = scores.log_odds
        self.temperature[rows] = classifier.temperature
        self.p_values[rows] = classifier.p_values(scores)
        self.coverage[rows] = 1 - np.isnan(values).mean(axis=1)
        return scores.baseline

    def decided(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each sample's group or -1, and the raw and the calibrated probabilities."""
        posteriors = [probabilities(self.log_odds, each) for each in (1, self.temperature)]
        return np.where(self.called, self.log_odds.argmax(axis=1), -1), np.array(posteriors)


def calls_at_all_levels(
    model: Model, adata: AnnData, assessed: Assessment, outlier_rate: float, processed: bool
) -> pd.DataFrame:
    """The calls, from an assessment of the subtypes. A fine group is sought within the subtype."""
    if not (levels := model.levels):
        return calls_at_reported_level(model, adata, assessed, outlier_rate)
    genes = levels.genes
    if genes.empty:
        values = np.empty((adata.n_obs, 0), np.float32)
    elif processed and isinstance(model, CohortModel):
        applied = model.recipe.apply(adata, genes.index.tolist())
        values = np.where(applied.absent, np.float32(np.nan), applied.cohort.X)
    else:
        values = model.values_in(adata, genes.index.to_numpy(), genes.to_numpy())[0].collect()
    if rare := levels.rare_calls(values, processed):
        # The subtypes' own rule hardly knows such a group, and would scatter or flag its members.
        members = (rare.ids != "") & assessed.called
        assessed.log_odds[members] = rare.log_posterior[members]
        assessed.temperature[members] = rare.temperature[members]
        assessed.p_values[members] = np.fmax(assessed.p_values, rare.p_values)[members]
    subtypes, posteriors = assessed.decided()
    fine, shares = levels.fine_calls(subtypes, values, processed)
    if rare:
        fine[members] = pd.Index(levels.fine).get_indexer(rare.ids[members])
    if model.level == "fine":
        posteriors = posteriors[:, :, levels.parents] * shares
    else:
        posteriors = posteriors @ model.overlaps("subtype", model.level)
    labels = _implied(model, "subtype", subtypes) | {"fine": fine}
    return _table(model, adata, labels, posteriors, assessed, outlier_rate)


def calls_at_reported_level(
    model: Model, adata: AnnData, assessed: Assessment, outlier_rate: float
) -> pd.DataFrame:
    """The calls, from an assessment of the reported groups."""
    labels, posteriors = assessed.decided()
    by_level = _implied(model, model.level, labels)
    return _table(model, adata, by_level, posteriors, assessed, outlier_rate)


def _implied(model: Model, level: str, labels: np.ndarray) -> dict[str, np.ndarray]:
    """The labels at each level, as far as those at one level decide them; else -1."""
    overlaps = {other: model.overlaps(level, other) for other in model.hierarchy}
    return {
        other: np.append(np.where(each.sum(axis=1) == 1, each.argmax(axis=1), -1), -1)[labels]
        for other, each in overlaps.items()
    }


def _table(
    model: Model,
    adata: AnnData,
    by_level: dict[str, np.ndarray],
    posteriors: np.ndarray,
    assessed: Assessment,
    outlier_rate: float,
) -> pd.DataFrame:
    def named(level: str) -> pd.Categorical:
        names = [group.name for group in model.hierarchy[level]]
        return pd.Categorical.from_codes(by_level[level], names)

    labels = by_level[model.level]
    posteriors[:, labels < 0] = np.nan
    p_values = np.where(labels < 0, np.nan, assessed.p_values)
    probability, confidence = posteriors[:, np.arange(len(labels)), labels]
    return pd.DataFrame(
        {
            "sample": adata.obs_names,
            "subtype": named(model.level),
            "probability": probability,
            "confidence": confidence,
            "ambiguous": ~(confidence >= AMBIGUOUS_BELOW),
            "outlier": p_values <= outlier_rate,
        }
        | {f"probability_{name}": posteriors[0, :, j] for j, name in enumerate(model.subtypes)}
        | {"fit_p_value": p_values, "coverage": assessed.coverage}
        | {level: named(level) for level in ("coarse", "fine") if level in by_level}
        | {"subtype_id": pd.Categorical.from_codes(labels, model.ids())}
    )
