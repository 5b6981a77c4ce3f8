"""A few words that say what a subtype, a split or the end of an axis is.

A title names hallmarks or cell types if it can, else a process, and else genes. Each step asks for
strong evidence, because no title is better than a wrong one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from scipy import special

from subtyper.genes.sets import BUNDLED, ONTOLOGY
from subtyper.scores import Scores

LISTED_GENES, NAMED_GENES = 5, 3
"""How many genes stand beneath a title, and how many of those it may name."""
CHANCE, FURTHER_CHANCE = 0.005, 0.0005
"""The chance that random genes give any of the subtypes a hallmark or a cell type; and the same for
each further split or axis, of which a report has many."""
SUPPORTING_Z = 3
"""Once one set has passed that test, a pathway may join it from this z-score."""
SECOND_SHARE = 0.7
"""A second theme is named if it is this strong, as a share of the first."""
MARKED_SHARE = {"hormone": 0.25, "cell": 0.3, "tissue": 0.65}
"""By kind of set, the share of its genes that must be markers. A pathway raises only a few. The
hormone responses hold many genes of any gland, so a few of them say nothing of the hormone."""
OWN_SHARE = 0.75
"""A gene or a cell type names no group in which it is raised less than this share of another's."""
PROCESS_FDR, TOP_GENES, PROCESS_GENES, PROCESS_WORDS = 0.01, 20, 3, 5
"""A process must be this significant, hold this many of the top genes, and have a short name."""


@dataclass(frozen=True)
class Contrast:
    """A group against its siblings, or an end of an axis against the other end."""

    changes: np.ndarray
    """Each gene's log fold change."""
    effects: np.ndarray
    """Each gene's change in standard deviations."""
    higher: np.ndarray
    """The places of the markers that are higher, in the order in which the report lists them."""
    lower: np.ndarray
    raised_scores: Sequence[str]
    """The scores that pass the thresholds of a marker."""
    processes: pd.DataFrame
    """The rows of enrichment.tsv for the higher markers."""


@dataclass(frozen=True)
class Title:
    text: str
    """Empty if nothing marks the group."""
    names_a_set: bool = False
    tissue: str = ""
    """The score of a normal tissue, if that marks the group above all else."""


def titles(
    contrasts: Sequence[Contrast],
    names: np.ndarray,
    quality: np.ndarray,
    scores: Scores,
    chance: float,
) -> list[Title]:
    """A title for each of some sibling groups.

    Args:
        contrasts: One for each group.
        names: What to call each gene.
        quality: Of each name, as `name_quality` gives it.
        scores: Of the same cohort.
        chance: That random genes give any of the groups a hallmark or a cell type.
    """
    highest = np.max([contrast.changes for contrast in contrasts], axis=0)
    set_changes = np.array([scores.weights @ contrast.changes for contrast in contrasts])
    made = []
    for contrast, set_change in zip(contrasts, set_changes, strict=True):
        listed = _listed(contrast.higher, names)
        listed = listed[contrast.changes[listed] >= OWN_SHARE * highest[listed]]
        genes = _best_named(listed, names, contrast.changes, quality)
        is_own = set_change >= OWN_SHARE * set_changes.max(axis=0)
        if len(sets := _marking_sets(contrast, scores, is_own, chance / len(contrasts))):
            made.append(_title_of_sets(sets, genes, names, scores))
        elif process := _process(contrast, genes, names):
            made.append(Title(process, names_a_set=True))
        elif len(contrast.higher):
            made.append(Title(", ".join(names[genes[:NAMED_GENES]])))
        else:
            low = _best_named(_listed(contrast.lower, names), names, -contrast.changes, quality)
            made.append(Title("low " + ", ".join(names[low[:NAMED_GENES]]) if len(low) else ""))
    return made


def _listed(markers: np.ndarray, names: np.ndarray) -> np.ndarray:
    """The markers that stand beneath a title. The probes of a gene count once."""
    return markers[~pd.Index(names[markers]).duplicated()][:LISTED_GENES]


def _best_named(
    genes: np.ndarray, names: np.ndarray, changes: np.ndarray, quality: np.ndarray
) -> np.ndarray:
    """Without the poorly named; protein-coding genes first, and then by their fold change."""
    genes = genes[quality[genes] > 0]
    # A probe's description is long, so it stands in a title only for want of symbols.
    is_symbol = np.array([" " not in name for name in names[genes]], bool)
    genes = genes[is_symbol] if is_symbol.any() else genes[:2]
    return genes[np.lexsort((-changes[genes], -quality[genes]))]


def _marking_sets(
    contrast: Contrast, scores: Scores, is_own: np.ndarray, chance: float
) -> pd.DataFrame:
    """The rows of `scores.sets` that may stand in the title, from the highest `strength` down.

    Random genes often have a raised score too, so a set must also outdo the cohort's other genes.
    """
    sets, weights = scores.sets, scores.weights
    can_name = (sets["title"] != "").to_numpy()
    if not can_name.any():
        return sets[:0]
    # By its effect alone a housekeeping gene would lead, and by its fold change alone a noisy one.
    genes = np.sign(contrast.changes) * np.sqrt(np.abs(contrast.changes * contrast.effects))
    root = np.sqrt(sets["n_genes"].to_numpy(float))
    # Normal scores make the test hold for small sets, however skewed the changes are.
    z = weights @ special.ndtri(scipy.stats.rankdata(genes) / (len(genes) + 1)) * root
    is_sure = z >= -special.ndtri(chance / can_name.sum())
    marked = weights @ np.isin(np.arange(len(genes)), contrast.higher)
    least_marked = sets["kind"].map(MARKED_SHARE).to_numpy(float)
    fits = np.where(
        np.isnan(least_marked), z >= SUPPORTING_Z, is_sure & is_own & (marked >= least_marked)
    )
    fits &= can_name & sets.index.isin(contrast.raised_scores)
    if not (fits & is_sure).any():
        return sets[:0]
    strength = weights @ (genes - genes.mean()) * root
    ranked = sets.assign(strength=strength)[fits].sort_values("strength", ascending=False)
    # A tissue is a grave claim, so it is named only if it leads.
    return ranked[(ranked["kind"] != "tissue") | (np.arange(len(ranked)) == 0)]


def _title_of_sets(
    sets: pd.DataFrame, genes: np.ndarray, names: np.ndarray, scores: Scores
) -> Title:
    """Such as "mesenchymal (EMT, stroma), hypoxia" or "B cells (CD79A, MS4A1)"."""
    themes = sets["theme"].where(sets["theme"] != "", sets["title"])
    leading, *others = (rows for _, rows in sets.groupby(themes, sort=False))
    first = leading.iloc[0]
    if _shared_theme(leading) and first["kind"] != "cell":
        text = f"{first['theme']} ({', '.join(leading['title'].unique()[:2])})"
    else:
        alike = leading.index[leading["title"] == first["title"]]
        members = scores.weights[scores.sets.index.get_indexer(alike)].indices
        text = _with_genes(first["title"], names[genes[np.isin(genes, members)]])
    if first["kind"] == "tissue":
        return Title(f"resembles {text}", names_a_set=True, tissue=first.name)
    least = SECOND_SHARE * first["strength"]
    seconds = [rows for rows in others if rows["strength"].iloc[0] >= least]
    if seconds:
        # Next to a stronger theme, a cell type is too often only the nearest of its kind.
        text += f", {_shared_theme(seconds[0]) or seconds[0]['title'].iloc[0]}"
    return Title(text, names_a_set=True)


def _shared_theme(sets: pd.DataFrame) -> str:
    """The theme of some sets; empty unless several agree on it."""
    return sets["theme"].iloc[0] if len(sets) > 1 else ""


def _process(contrast: Contrast, genes: np.ndarray, names: np.ndarray) -> str:
    """The best enriched set that the top markers belong to; empty if there is none.

    Many genes that are each a little higher make a term significant, but say little of a group.
    """
    by_change = contrast.higher[np.argsort(-contrast.changes[contrast.higher], kind="stable")]
    top = set(pd.unique(names[by_change])[:TOP_GENES])
    terms = contrast.processes
    terms = terms[(terms["fdr"] <= PROCESS_FDR) & (terms["folded_into"] == "")]
    for term in terms.sort_values("p_value", kind="stable").itertuples():
        members = set(term.genes.split(", "))
        # Reactome's names are of reactions and complexes, and seldom say what a group is.
        is_short = term.collection == ONTOLOGY and len(term.gene_set.split()) <= PROCESS_WORDS
        is_plain = is_short or term.collection not in BUNDLED
        if is_plain and len(top & members) >= PROCESS_GENES:
            return _with_genes(term.gene_set, [name for name in names[genes] if name in members])
    return ""


def _with_genes(words: str, genes: Sequence[str] | np.ndarray) -> str:
    """A single gene is left out: it may be the least typical of its set."""
    return f"{words} ({genes[0]}, {genes[1]})" if len(genes) > 1 else words
