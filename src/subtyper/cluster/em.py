"""The one EM loop, which runs a batch of restarts side by side and retires each when it is done."""

from typing import NamedTuple

import numpy as np

from subtyper.cluster.estep import EStep
from subtyper.cluster.features import Features
from subtyper.cluster.mstep import MStep
from subtyper.cluster.options import Options
from subtyper.cluster.runs import Runs
from subtyper.cluster.starts import Starts
from subtyper.cluster.threads import map_threads, thread_count

# The most parameters in a batch, which bounds the M-step's memory.
BATCH_VALUES = 2**19
# With fewer scores per iteration than this, a thread mostly waits for the interpreter lock.
THREAD_VALUES = 2**15
DRAW_STREAM = 1


class Outcome(NamedTuple):
    """The end of one run. An M-step on `moments` gives the Gaussians that reached `objective`."""

    objective: float
    moments: np.ndarray
    trace: np.ndarray
    converged: bool
    empty: bool


def run_em(
    features: Features, m_step: MStep, runs: Runs, starts: Starts, options: Options
) -> list[Outcome]:
    """The outcome of each run, which does not depend on how the runs are split into batches."""
    components = int(runs.k.sum())
    threads = max(1, min(thread_count(options.threads), components * features.n // THREAD_VALUES))
    n_batches = min(
        len(runs), threads * -(-components * features.count // (threads * BATCH_VALUES))
    )
    # Dealt in turn, so that each batch gets its share of every K.
    batches = [runs.select(np.arange(first, len(runs), n_batches)) for first in range(n_batches)]
    outcomes = map_threads(
        lambda batch: _iterate(features, m_step, batch, starts, options), batches, threads
    )
    return [outcomes[run % n_batches][run // n_batches] for run in range(len(runs))]


def _iterate(
    features: Features, m_step: MStep, batch: Runs, starts: Starts, options: Options
) -> list[Outcome]:
    hard = features.shape.hard
    stochastic = options.e_step == "stochastic" and not hard
    runs, active = batch, np.arange(len(batch))
    e_step = EStep(features, runs)
    moments = kept = starts.moments(e_step)
    best = np.full(len(runs), -np.inf)
    least_gain = options.tol * m_step.n[runs.subset]
    history: list[np.ndarray] = []
    ends = {}

    for iteration in range(1, options.max_iter + 1):
        gaussians = m_step(moments, runs)
        draws = (options.seed, DRAW_STREAM, iteration) if stochastic else None
        objective, following = e_step(gaussians.coefficients, hard, draws)
        objective += gaussians.offset
        broken = gaussians.empty | gaussians.collapsed
        objective[broken] = -np.inf
        history.append(np.empty(len(batch)))
        history[-1][active] = objective

        settled = np.zeros(len(runs), bool)
        if stochastic:
            # The chain never settles, and a bad draw does not undo the best state before it.
            kept = np.where(runs.spread(objective > best)[:, None], moments, kept)
            best = np.maximum(best, objective)
        else:
            if options.tol > 0:
                settled = ~broken & (objective < best + least_gain)
            kept, best = moments, objective
        moments = following

        done = broken | settled | (iteration == options.max_iter)
        if done.any():
            for run in done.nonzero()[0].tolist():
                state = kept[runs.first[run] : runs.first[run] + runs.k[run]].copy()
                length = iteration - int(broken[run])
                ends[active[run]] = best[run], state, length, settled[run], gaussians.empty[run]
            if done.all():
                break
            going, rows = ~done, runs.spread(~done)
            runs, moments, kept = runs.select(going), moments[rows], kept[rows]
            active, best, least_gain = active[going], best[going], least_gain[going]
            e_step.set_runs(runs)

    traces = np.array(history).T
    return [
        Outcome(float(objective), state, traces[run, :length], bool(settled), bool(empty))
        for run, (objective, state, length, settled, empty) in sorted(ends.items())
    ]
