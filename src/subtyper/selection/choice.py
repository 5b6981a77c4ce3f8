"""Apply the rules and the user's wishes to the fits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.cluster.spectral import Graph
from subtyper.config.settings import Settings
from subtyper.errors import SubtyperError
from subtyper.selection.candidates import Candidate
from subtyper.selection.null_test import NullTest
from subtyper.selection.rules import Entry, Rules, compete, lowest_bic
from subtyper.selection.verdict import looks_gaussian


@dataclass(frozen=True)
class Contest:
    """The outcome of BIC under the rules."""

    winner: Entry
    rejected: dict[Entry, str]
    waived: list[str]
    """The reasons against the winner, of rules that no fit met."""


def fixed_k(settings: Settings) -> int | None:
    """The K that the user fixed, by naming it or by a grid of one."""
    by_height = settings.fit.height is not None
    return settings.selection.k or (
        settings.k[0] if len(settings.k) == 1 and not by_height else None
    )


def rules_for(entries: list[Entry], graph: Graph, settings: Settings) -> Rules:
    """The rules look only at the fits of the model that the user fixed, if any."""
    return Rules(_allowed(entries, settings), graph, settings.selection)


def _allowed(entries: list[Entry], settings: Settings) -> list[Entry]:
    return [entry for entry in entries if settings.selection.model in (None, entry.candidate.model)]


def hold_contest(
    entries: list[Entry], rules: Rules, settings: Settings, test: NullTest, k: int | None
) -> Contest:
    """Among the fits with this K; or, if it is None, with any K that the test allows."""
    model = settings.selection.model
    rejected = {}
    for entry in entries:
        fit = entry.candidate
        if model and fit.model != model:
            rejected[entry] = f"the model is fixed to {model}"
        elif k and fit.k != k:
            rejected[entry] = f"K is set to {k}"
        elif not k and len(test.simulated) and (fit.k > 1) == looks_gaussian(test):
            found = "no subtypes" if fit.k > 1 else "structure"
            rejected[entry] = (
                f"the test against one Gaussian finds {found} (p = {test.p_value:.2g})"
            )
    rivals = [entry for entry in entries if entry not in rejected]
    if not rivals:
        raise SubtyperError(
            f"No {model or 'model'} could be fitted with K {f'= {k}' if k else 'above 1'}: the "
            "samples are too few or too alike. Lower K, or choose other models."
        )
    in_force = rules.at(k)
    winner, broken = compete(rivals, in_force)
    return Contest(winner, rejected | broken, [why for rule in in_force if (why := rule(winner))])


def best_of_each_k(entries: list[Entry], rules: Rules, settings: Settings) -> dict[int, Entry]:
    """The fit that fixing each K would report."""
    by_k: dict[int, list[Entry]] = {}
    for entry in _allowed(entries, settings):
        by_k.setdefault(entry.candidate.k, []).append(entry)
    return {k: compete(by_k[k], rules.at(k))[0] for k in sorted(by_k)}


def selection_table(
    candidates: list[Candidate], entries: list[Entry], contest: Contest, best: dict[int, Entry]
) -> pd.DataFrame:
    """A row per fit, with the reason why it lost."""
    by_candidate = {entry.candidate: entry for entry in entries}
    plain, winner, rows = lowest_bic(entries), contest.winner, []
    for fit in candidates:
        entry = by_candidate.get(fit)
        if entry is None:
            status, reason = "failed", fit.fit.reason
        elif entry in contest.rejected:
            status, reason = "rejected", contest.rejected[entry]
        else:
            behind = fit.bic - winner.candidate.bic
            lost = f"BIC is higher by {behind:.3g}" if behind > 1e-6 else "BIC is the same"
            status, reason = "ok", "" if entry is winner else lost
        rows.append(
            {
                "model": fit.model,
                "k": fit.k,
                "log_likelihood": fit.log_likelihood,
                "n_parameters": fit.n_parameters,
                "bic": fit.bic,
                "status": status,
                "selected": entry is winner,
                "dimensions": fit.dimensions,
                "reason": reason,
                "plain_bic_choice": entry is plain,
                "best_of_k": entry is not None and entry is best.get(fit.k),
                "aic": fit.aic,
                "smallest_subtype": entry.smallest if entry else 0,
                "graph_agreement": entry.graph_agreement if entry else np.nan,
                "separation": entry.separation if entry else np.nan,
            }
        )
    return pd.DataFrame(rows)
