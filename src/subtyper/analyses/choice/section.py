"""Why this K."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from subtyper.analyses.choice import criteria_figures as criteria
from subtyper.analyses.choice import partition_figures as partitions
from subtyper.analyses.choice.compute import analyse
from subtyper.analyses.declaration import Point, Section
from subtyper.partition import Partition
from subtyper.search.choice import Selection
from subtyper.search.criteria import CRITERIA
from subtyper.subtyping import Subtyping

_MODELS = {
    "kmeans": "each sample joins the nearest centre",
    "mahalanobis_kmeans": "each sample joins the nearest centre, allowing for its group's shape",
    "soft_kmeans": "round groups of one width and one size",
    "tied_spherical": "round groups of one width",
    "spherical": "round groups, each of its own width",
    "tied_diagonal": "groups of one shape, stretched along the components",
    "diagonal": "groups of their own shapes, stretched along the components",
    "tied": "groups that share one elliptical shape",
    "full": "groups of any elliptical shape",
    "divisive": "the cohort is split in two, again and again",
    "spectral": "groups are the parts of a graph that links similar samples",
}


def sections(subtyping: Subtyping) -> Iterator[Section]:
    if (chosen := subtyping.search) is None:
        return
    subtypes = subtypes_of_search(subtyping, chosen)
    consensus = subtyping.analysis(analyse).tables["consensus.tsv"]
    by_k, null = chosen.by_k, chosen.null_test
    # BIC chooses among all fits, so its choice cannot be read from a curve of one fit for each K.
    defined = {
        key: criterion
        for key, criterion in CRITERIA.items()
        if key not in ("bic", "plain_bic") and key in by_k and by_k[key].notna().any()
    }
    drawings: dict[str, Callable[[], Figure]] = {}
    if np.isfinite(chosen.table["bic"].astype(float)).any():
        drawings["bic"] = partial(criteria.bic, chosen.table)
    if len(null.simulated):
        drawings["null_test"] = partial(
            criteria.null_test, null.statistic, null.simulated, null.p_value
        )
    if len(by_k) > 1:
        titles = {key: criterion.title for key, criterion in defined.items()}
        drawings["criteria"] = partial(criteria.by_k, by_k, titles, chosen.preferred_ks, chosen.k)
        drawings["nesting"] = partial(partitions.nesting, chosen.labels_by_k, subtypes)
    if len(consensus):
        drawings["consensus"] = partial(partitions.consensus, consensus, subtypes)
    if len(chosen.agreement) > 1:
        drawings["agreement"] = partial(partitions.agreement, chosen.agreement, chosen.model)
    if chosen.k > 1 and (len(chosen.trace) or len(chosen.restart_objectives) > 1):
        drawings["convergence"] = partial(
            criteria.convergence, chosen.trace, chosen.restart_objectives
        )
    preferences = [
        {"criterion": criterion, "k": chosen.preferred_ks[key], "decided": key == chosen.criterion}
        for key, criterion in defined.items()
        if key in chosen.preferred_ks
    ]
    context = {
        "chosen": chosen,
        "ks": sorted(set(chosen.table["k"])),
        "n_models": chosen.table["model"].nunique(),
        "preferences": preferences,
        "model_meaning": _meaning(chosen.model),
        "level": subtyping.level,
        "plain": chosen.table[chosen.table["plain_bic_choice"]].iloc[0],
        "fit": chosen.table[chosen.table["selected"]].iloc[0],
        "statuses": chosen.table["status"].value_counts().to_dict(),
        "by_k": _best_fits(chosen),
    }
    yield Section(
        "choice", "Why this K", "analyses/choice/section.html", context, drawings, folded=True
    )


def subtypes_of_search(subtyping: Subtyping, search: Selection) -> Partition:
    """With the user's names and colours, unless some were merged."""
    searched, shown = search.partitions["subtype"], subtyping.partitions["subtype"]
    return shown if shown.ids == searched.ids else searched


def points(subtyping: Subtyping) -> Iterator[Point]:
    if subtyping.search is None:
        return
    if subtyping.partition.k == 1 and subtyping.search.criterion != "fixed":
        text = (
            "Small or subtle subtypes can be missed, above all in a small cohort. Why this K shows "
            "the splits that were tried."
        )
        yield Point(text, "choice", "Why this K")
    if close := subtyping.search.close_k:
        text = (
            f"K = {close} is about as good as K = {subtyping.search.k}, and a few other samples "
            f"could tip the choice. `selection: {{k: {close}}}` reports it."
        )
        yield Point(text, "choice", "about as good")


def _meaning(model: str) -> str:
    return _MODELS.get(model, "a tree of the samples is cut into branches")


def _best_fits(chosen: Selection) -> list[dict]:
    """The rows of `by_k`, with the groups' sizes and the reason why that fit lost."""
    reasons = chosen.table[chosen.table["best_of_k"]].set_index("k")["reason"].to_dict()
    return [
        row
        | {
            "sizes": np.bincount(chosen.labels_by_k[row["k"]]).tolist(),
            "reason": reasons.get(row["k"], ""),
        }
        for row in chosen.by_k.to_dict("records")
    ]
