"""The scores by subtype, and against survival."""

from dataclasses import dataclass

import pandas as pd

from subtyper.analyses.declaration import Findings
from subtyper.analyses.scores.effects import score_effects
from subtyper.clinical import Clinical
from subtyper.clinical.survival import score_survival
from subtyper.scores import GENERAL, Scores
from subtyper.significance import false_discovery_rates
from subtyper.subtyping import Subtyping

SET_COLUMNS = ["label", "collection", "n_genes", "n_listed", "coherence"]
SHOWN_SCORES, LEADING = 24, 5
MOST_FITTED = 200
"""Of more scores, only those that part the subtypes most are tested against survival."""
FDR = 0.05
PLAIN_COHERENCE, PLAIN_EFFECT = 0.25, 2
"""The report shows the score of a tissue or a lineage only if it reaches one of these."""


@dataclass(frozen=True)
class ScoreFindings(Findings):
    effects: pd.DataFrame
    survival: pd.DataFrame
    shown: list[str]
    """The scores that the heatmap draws, in its order."""
    leading: dict[str, pd.DataFrame]
    """By subtype, the rows of `effects` for its most raised scores whose names can be trusted."""


def analyse(subtyping: Subtyping) -> ScoreFindings:
    return relate_to_subtypes(subtyping.scores, subtyping.partition.categorical, subtyping.clinical)


def relate_to_subtypes(
    scores: Scores, subtypes: pd.Categorical, clinical: Clinical
) -> ScoreFindings:
    """For the training cohort or a validation cohort."""
    complete = scores.values.dropna(axis=1)
    effects = score_effects(complete, subtypes)
    sets = scores.sets.assign(coherence=scores.coherence)
    effects = effects.join(sets[SET_COLUMNS], on="score")
    # The genes of a tissue or lineage may serve other ends in a tumour, so a faint score misleads.
    largest = effects["effect_size"].groupby(effects["score"]).max().reindex(sets.index)
    is_plain = (sets["coherence"] >= PLAIN_COHERENCE) | (largest >= PLAIN_EFFECT)
    is_lineage = sets["kind"].isin(["tissue", "cell"]) & (sets["theme"] != "immune")
    hidden = sets.index[scores.is_absent | (is_lineage & ~is_plain)]
    usable = complete.columns.difference(hidden, sort=False)
    misleading = sets.index[(sets["kind"] == "hallmark") & (sets["title"] == "")]
    telling = effects[effects["score"].isin(usable)]
    raised = telling[(telling["effect_size"] > 0) & (telling["fdr"] <= FDR)]
    raised = raised[~raised["score"].isin(misleading)]
    leading = {name: raised[raised["subtype"] == name][:LEADING] for name in subtypes.categories}
    ranked = _most_telling(telling, raised, complete[usable])
    fitted = complete.loc[clinical.patients["sample"], ranked[:MOST_FITTED]]
    survival = score_survival(clinical.endpoints, fitted).rename(columns={"axis": "score"})
    survival["fdr"] = survival.groupby("endpoint")["p_value"].transform(false_discovery_rates)
    note = (
        f"Of the {len(ranked):,} gene-set scores, the {MOST_FITTED} that vary most were tested "
        "against survival."
    )
    return ScoreFindings(
        effects,
        survival,
        _by_subtype(ranked[:SHOWN_SCORES], effects),
        leading,
        tables={
            "scores.tsv": scores.values.reset_index(),
            "score_effects.tsv": effects,
            "score_survival.tsv": survival,
        },
        notes=[note] if len(ranked) > MOST_FITTED and len(survival) else [],
    )


def _most_telling(effects: pd.DataFrame, raised: pd.DataFrame, values: pd.DataFrame) -> list[str]:
    """The general scores, each subtype's two most raised, and then the largest effects.

    Without subtypes, the scores come by their spread, which is wide if their genes move together.
    """
    turns = raised.groupby("subtype", sort=False).cumcount()
    firsts = [name for turn in range(2) for name in raised["score"][turns == turn]]
    sizes = effects["effect_size"].abs().groupby(effects["score"]).max()
    rest = (sizes if len(sizes) else values.std()).sort_values(ascending=False, kind="stable")
    return list(dict.fromkeys([*filter(values.__contains__, GENERAL), *firsts, *rest.index]))


def _by_subtype(names: list[str], effects: pd.DataFrame) -> list[str]:
    """The scores, each with the subtype in which it is most raised."""
    rows = effects[effects["score"].isin(names)]
    if rows.empty:
        return names
    return list(rows["score"][rows.groupby("score")["effect_size"].idxmax().sort_values()])
