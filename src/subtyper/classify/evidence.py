"""From what the classifiers say of each sample to the table of calls, at every level."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.classify.classifier import probabilities
from subtyper.classify.levels import Levels
from subtyper.classify.model import CohortModel, Model
from subtyper.classify.portable import RankClassifier
from subtyper.config.sections.predict import PredictSettings
from subtyper.search.stability import AMBIGUOUS_BELOW


class Evidence(NamedTuple):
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
        self, classifier: RankClassifier, names: np.ndarray, rows: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """Fill some rows, whose columns are `names`. Returns their `Scores.baseline`."""
        scores, columns = classifier.score(values), pd.Index(names).get_indexer(classifier.names)
        self.called[rows] = classifier.can_call(values, scores)
        self.log_odds[np.ix_(rows, columns)] = scores.log_odds
        self.temperature[rows] = classifier.temperature
        self.p_values[rows] = classifier.p_values(scores)
        self.coverage[rows] = 1 - np.isnan(values).mean(axis=1)
        return scores.baseline

    def decided(self) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's column, or -1; and the posterior, as it is and tempered."""
        posteriors = [probabilities(self.log_odds, each) for each in (1, self.temperature)]
        return np.where(self.called, self.log_odds.argmax(axis=1), -1), np.array(posteriors)


def calls_of(
    model: Model, samples: pd.Index, evidence: Evidence, settings: PredictSettings
) -> pd.DataFrame:
    """The calls, from evidence on the reported level."""
    codes, posteriors = evidence.decided()
    calls = _table(model, samples, codes, posteriors, evidence, settings)
    return calls.assign(**model.levels.columns(model.level, codes)) if model.levels else calls


def calls_at_all_levels(
    model: Model, adata: AnnData, evidence: Evidence, settings: PredictSettings, replay: bool
) -> pd.DataFrame:
    """The calls, from evidence on the middle level. A fine group is sought within the subtype."""
    if not (levels := model.levels):
        return calls_of(model, adata.obs_names, evidence, settings)
    values = _marker_values(model, levels, adata, replay)
    if rare := levels.rare_calls(values, replay):
        # The subtypes' own rule hardly knows such a group, and would scatter or flag its members.
        members = rare.names != ""
        evidence.log_odds[members] = rare.log_posterior[members]
        evidence.temperature[members] = rare.temperature[members]
        evidence.p_values[members] = np.fmax(evidence.p_values, rare.p_values)[members]
    codes, posteriors = evidence.decided()
    coarse = levels.columns("subtype", codes)["coarse"]
    fine = levels.fine_calls(codes, values, replay, rare)
    if model.level == "coarse":
        codes, posteriors = coarse.codes, posteriors @ (levels.coarse[:, None] == model.names)
    elif model.level == "fine":
        within = levels.within_subtypes(values, replay)
        codes, posteriors = fine, posteriors[:, :, levels.parents] * within
    calls = _table(model, adata.obs_names, codes, posteriors, evidence, settings)
    return calls.assign(coarse=coarse, fine=pd.Categorical.from_codes(fine, levels.fine))


def _marker_values(model: Model, levels: Levels, adata: AnnData, replay: bool) -> np.ndarray:
    if not levels.splits:
        return np.empty((adata.n_obs, 0), np.float32)
    if replay and isinstance(model, CohortModel):
        applied = model.recipe.apply(adata, levels.genes.index.tolist())
        return np.where(applied.absent, np.float32(np.nan), applied.cohort.X)
    ids, symbols = levels.genes.index.to_numpy(), levels.genes.to_numpy()
    return model.values_in(adata, ids, symbols)[0].collect()


def _table(
    model: Model,
    samples: pd.Index,
    codes: np.ndarray,
    posteriors: np.ndarray,
    evidence: Evidence,
    settings: PredictSettings,
) -> pd.DataFrame:
    posteriors[:, codes < 0] = np.nan
    p_values = np.where(codes < 0, np.nan, evidence.p_values)
    probability, confidence = posteriors[:, np.arange(len(codes)), codes]
    return pd.DataFrame(
        {
            "sample": samples,
            "subtype": pd.Categorical.from_codes(codes, model.subtypes),
            "probability": probability,
            "confidence": confidence,
            "ambiguous": ~(confidence >= AMBIGUOUS_BELOW),
            "outlier": p_values <= settings.outlier_rate,
        }
        | {f"probability_{name}": posteriors[0, :, j] for j, name in enumerate(model.subtypes)}
        | {"fit_p_value": p_values, "coverage": evidence.coverage}
    )
