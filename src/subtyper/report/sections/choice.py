"""Why this K."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from subtyper.report.figures import criteria, partitions
from subtyper.report.page import Section
from subtyper.selection.criteria import CRITERIA
from subtyper.selection.outcome import Selection


def why_this_k(chosen: Selection, consensus: pd.DataFrame) -> Section:
    by_k, null = chosen.by_k, chosen.null_test
    defined = {key: CRITERIA[key] for key in CRITERIA if key in by_k and by_k[key].notna().any()}
    drawings: dict[str, Callable[[], Figure]] = {}
    if np.isfinite(chosen.table["bic"].astype(float)).any():
        drawings["bic"] = partial(criteria.bic, chosen.table)
    if len(null.simulated):
        drawings["null_test"] = partial(
            criteria.null_test, null.statistic, null.simulated, null.p_value
        )
    if len(by_k) > 1:
        titles = {key: criterion.title for key, criterion in defined.items()}
        drawings["criteria"] = partial(
            criteria.second_opinions, by_k, titles, chosen.opinions, chosen.k
        )
        drawings["nesting"] = partial(
            partitions.nesting, chosen.labels_by_k, chosen.labels, chosen.k
        )
    if len(consensus):
        drawings["consensus"] = partial(partitions.consensus, consensus, chosen.k)
    if len(chosen.agreement) > 1:
        drawings["agreement"] = partial(partitions.agreement, chosen.agreement)
    if chosen.k > 1 and (len(chosen.trace) or len(chosen.restart_objectives) > 1):
        drawings["convergence"] = partial(
            criteria.convergence, chosen.trace, chosen.restart_objectives
        )
    opinions = [
        {"criterion": criterion, "k": chosen.opinions[key], "decided": key == chosen.criterion}
        for key, criterion in defined.items()
        if key in chosen.opinions
    ]
    context = {
        "chosen": chosen,
        "ks": sorted(set(chosen.table["k"])),
        "n_models": chosen.table["model"].nunique(),
        "opinions": opinions,
        "by_k": by_k.to_dict("records"),
    }
    return Section("choice", "Why this K", "choice.html", context, drawings)
