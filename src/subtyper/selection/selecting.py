"""From the fits and the resamples to the subtypes and the evidence for them."""

import numpy as np
import pandas as pd

from subtyper.cluster import Mixture
from subtyper.cluster.spectral import cut_graph
from subtyper.config.settings import Settings
from subtyper.errors import SubtyperError
from subtyper.preprocess.embedding import Embedding
from subtyper.selection import null_test, stability
from subtyper.selection.candidates import Candidate
from subtyper.selection.choice import (
    best_of_each_k,
    fixed_k,
    hold_contest,
    rules_for,
    selection_table,
)
from subtyper.selection.criteria import CRITERIA
from subtyper.selection.grid import usable_ks
from subtyper.selection.methods import describe_search
from subtyper.selection.opinions import criteria_by_k, preferred_ks
from subtyper.selection.outcome import Selection
from subtyper.selection.partitions import adjusted_rand, cross_tables
from subtyper.selection.resampling import Resampled
from subtyper.selection.rules import Entry, lowest_bic, measure
from subtyper.selection.verdict import judge, looks_gaussian
from subtyper.threads import serial_blas

CONSENSUS_SAMPLES = 500


@serial_blas()
def select(
    embedding: Embedding,
    fit_parts: list[list[Candidate]],
    resampled_parts: list[Resampled],
    settings: Settings,
) -> Selection:
    """Choose the fit to report. The parts may come in any order."""
    points, models = embedding.points, settings.fit.models
    candidates = [candidate for part in fit_parts for candidate in part]
    candidates.sort(key=lambda fit: (models.index(fit.model), fit.k, fit.dimensions))  # type: ignore[arg-type]
    resampled = Resampled.join(resampled_parts)
    ks = usable_ks(settings.k, len(embedding.components))
    graph = cut_graph(embedding.views, ks)
    entries = measure(candidates, points, graph)
    simulated = resampled.null_measures(settings.stability.null_cohorts)
    test = null_test.compare(embedding.tested, simulated)

    rules = rules_for(entries, graph, settings)
    best = best_of_each_k(entries, rules, settings)
    by_bic = hold_contest(entries, rules, settings, test, None if len(best) > 1 else 1)
    masks = resampled.masks(len(points), settings)
    favoured = by_bic.winner.candidate.k, fixed_k(settings)
    repeats = {
        k: stability.repeat_on_subsamples(entry, points, masks, resampled, settings, k in favoured)
        for k, entry in best.items()
    }
    shown = min(len(points), CONSENSUS_SAMPLES)
    consensus = {
        k: stability.consensus_matrix(found[:, :shown])
        for k, found in repeats.items()
        if k > 1 and len(found)
    }
    fits = {k: entry.candidate for k, entry in best.items()}
    by_k = criteria_by_k(fits, points, graph, repeats, consensus)
    opinions = preferred_ks(by_k)
    opinions |= {"bic": by_bic.winner.candidate.k, "plain_bic": lowest_bic(entries).candidate.k}

    criterion: str = "fixed" if fixed_k(settings) else settings.selection.criterion
    contest = by_bic
    if criterion == "fixed":
        contest = hold_contest(entries, rules, settings, test, fixed_k(settings))
    elif criterion != "bic" and not looks_gaussian(test):
        if criterion not in opinions:
            raise SubtyperError(
                f"The criterion {criterion} has no value here: it needs a K above 1 and "
                "`stability.subsamples` above 0. Change those, or `selection.criterion`."
            )
        contest = hold_contest(entries, rules, settings, test, opinions[criterion])
    chosen = contest.winner.candidate

    labels, mixture, ranking = _assign(chosen, embedding)
    probabilities = mixture.posterior(embedding.components[:, : mixture.means.shape[1]])
    chosen_repeats = repeats[chosen.k] if chosen.k > 1 else repeats[1][:0]
    bagged = stability.bagged_probabilities(
        contest.winner, points, chosen_repeats, embedding.components
    )
    rows = np.arange(len(labels))
    confidence = bagged[:, ranking][rows, labels]
    reproducibility = stability.reproducibility(chosen.labels, chosen_repeats)
    chosen_by = "The settings" if criterion == "fixed" else CRITERIA[criterion].title
    verdict, reason = judge(chosen.k, test, reproducibility, chosen_by)
    methods, references = describe_search(
        embedding, candidates, chosen, criterion, test, reproducibility, settings
    )
    return Selection(
        k=chosen.k,
        verdict=verdict,
        verdict_reason=reason,
        model=chosen.model,
        dimensions=chosen.dimensions,
        criterion=criterion,
        labels=labels,
        probabilities=probabilities,
        confidence=confidence,
        ambiguous=np.fmin(confidence, probabilities[rows, labels]) < stability.AMBIGUOUS_BELOW,
        outlier=embedding.outlier,
        subtype_stability=stability.jaccard_scores(chosen.labels, chosen.k, chosen_repeats)[
            ranking
        ],
        reproducibility=reproducibility,
        weights=mixture.weights,
        means=mixture.means,
        covariances=mixture.covariances,
        table=selection_table(candidates, entries, contest, best),
        by_k=by_k,
        opinions=opinions,
        labels_by_k={k: _assign(fit, embedding)[0] for k, fit in fits.items()},
        consensus=consensus,
        consensus_samples=embedding.searched[:shown],
        agreement=_agreement(entries, contest.winner),
        trace=chosen.fit.trace,
        restart_objectives=chosen.fit.restart_objectives,
        null_test=test,
        methods=methods,
        references=references,
        notes=_notes(embedding, ks, settings),
        warnings=_warnings(contest.winner, contest.waived, ks, criterion, test),
    )


def _assign(fit: Candidate, embedding: Embedding) -> tuple[np.ndarray, Mixture, np.ndarray]:
    """Every sample's label and the mixture, numbered by falling size; and the fit's numbers."""
    mixture = fit.assigner
    assert mixture is not None
    labels = np.empty(len(embedding.components), np.intp)
    labels[embedding.searched] = fit.labels
    others = np.setdiff1d(np.arange(len(labels)), embedding.searched)
    if len(others):
        labels[others] = mixture.predict(embedding.components[others, : mixture.means.shape[1]])
    # Equal sizes are ordered along the first component, which no seed or sample order changes.
    ranking = np.lexsort((mixture.means[:, 0], -np.bincount(labels, minlength=fit.k)))
    ranked = Mixture(mixture.weights[ranking], mixture.means[ranking], mixture.covariances[ranking])
    return np.argsort(ranking)[labels], ranked, ranking


def _agreement(entries: list[Entry], winner: Entry) -> pd.DataFrame:
    by_model: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.candidate.k == winner.candidate.k > 1:
            by_model.setdefault(entry.candidate.model, []).append(entry)
    best = {model: lowest_bic(rivals).candidate.labels for model, rivals in by_model.items()}
    if best:
        best[winner.candidate.model] = winner.candidate.labels
    stack = np.array(list(best.values()))
    scores = [adjusted_rand(cross_tables(labels, stack)) for labels in stack]
    return pd.DataFrame(scores, index=list(best), columns=list(best))


def _notes(embedding: Embedding, ks: list[int], settings: Settings) -> list[str]:
    n, searched = len(embedding.components), len(embedding.searched)
    notes = []
    if ks[-1] < settings.k[-1]:
        notes.append(f"With {n} samples, K was tried up to {ks[-1]}, not {settings.k[-1]}.")
    if searched + embedding.outlier.sum() < n:
        notes.append(
            f"The subtypes were found in a random subset of {searched:,} of the {n:,} samples "
            "(`embedding.max_samples`), and the model then assigned the others. Trees, the "
            "neighbour graph and BIC are those of the subset."
        )
    if searched > CONSENSUS_SAMPLES:
        notes.append(
            f"The consensus matrices hold {CONSENSUS_SAMPLES} random samples, and the test against "
            f"one Gaussian uses {len(embedding.tested[0])}."
        )
    return notes


def _warnings(
    winner: Entry, waived: list[str], ks: list[int], criterion: str, test: null_test.NullTest
) -> list[str]:
    k = winner.candidate.k
    warnings = [f"No fit meets every rule. Against the chosen one: {why}." for why in waived]
    if k > 1 and looks_gaussian(test):
        warnings.append(f"K was fixed to {k}, but the cohort shows no sign of subtypes.")
    if criterion != "fixed" and k == ks[-1] > 2:
        warnings.append(f"K = {k} is the largest that was tried, so there may be more subtypes.")
    return warnings
