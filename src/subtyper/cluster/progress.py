"""How a batch of runs moves from one iteration to the next, and when each is done."""

import numpy as np

from subtyper.cluster.runs import Runs

# The share of its last move that a run carries into the next.
MOMENTUM = 0.7


class Progress:
    """Plain EM. An objective of -inf marks a broken run."""

    def __init__(self, moments: np.ndarray, least_gain: np.ndarray) -> None:
        self.moments = moments
        """What the next M-step takes."""
        self.best = np.full(len(least_gain), -np.inf)
        self.kept = moments
        """The moments that gave `best`."""
        self.least_gain = least_gain
        """Per run; -inf if only `max_iter` may end it."""

    def advance(self, runs: Runs, objective: np.ndarray, following: np.ndarray) -> np.ndarray:
        """Take in the result of `moments`, and say which runs are done."""
        done = (objective < self.best + self.least_gain) | (objective == -np.inf)
        self.kept, self.best, self.moments = self.moments, objective, following
        return done

    def keep(self, runs: np.ndarray, components: np.ndarray) -> None:
        """Forget all but these."""
        self.best, self.least_gain = self.best[runs], self.least_gain[runs]
        self.moments, self.kept = self.moments.take(components, 0), self.kept.take(components, 0)


class HardProgress(Progress):
    """Also done when no sample moves, since every further iteration would repeat the last."""

    def advance(self, runs: Runs, objective: np.ndarray, following: np.ndarray) -> np.ndarray:
        still = np.logical_and.reduce(following == self.moments, 1)
        done = super().advance(runs, objective, following)
        return done | np.logical_and.reduceat(still, runs.first)


class StochasticProgress(Progress):
    """The chain never settles, and a bad draw does not undo the best state before it."""

    def advance(self, runs: Runs, objective: np.ndarray, following: np.ndarray) -> np.ndarray:
        self.kept = np.where(runs.spread(objective > self.best)[:, None], self.moments, self.kept)
        self.best, self.moments = np.maximum(self.best, objective), following
        return objective == -np.inf


class MomentumProgress(Progress):
    """Soft EM creeps in a steady direction, so leaping along it halves the iterations.

    A leap that lowers the objective is taken back, and a plain step follows.
    """

    def __init__(self, moments: np.ndarray, least_gain: np.ndarray) -> None:
        super().__init__(moments, least_gain)
        self.plain: np.ndarray | None = None
        """Where plain EM would have gone from `kept`."""
        self.leaping = np.zeros(len(least_gain), bool)

    def advance(self, runs: Runs, objective: np.ndarray, following: np.ndarray) -> np.ndarray:
        # In a steady direction a leap is 1 / (1 - MOMENTUM) plain steps long.
        least_gain = self.least_gain / (1 - MOMENTUM * self.leaping)
        done = (objective < self.best + least_gain) | (objective == -np.inf)
        leap = following
        if self.plain is not None:
            missed = self.leaping & (objective < self.best)
            self.leaping = ~missed
            if np.count_nonzero(missed):
                back = runs.spread(missed)[:, None]
                np.copyto(self.moments, self.kept, where=back)
                np.copyto(following, self.plain, where=back)
                np.copyto(objective, self.best, where=missed)
                done &= self.leaping
            leap = following + MOMENTUM * (following - self.plain)
        self.kept, self.best, self.plain, self.moments = self.moments, objective, following, leap
        return done

    def keep(self, runs: np.ndarray, components: np.ndarray) -> None:
        super().keep(runs, components)
        self.leaping = self.leaping[runs]
        if self.plain is not None:
            self.plain = self.plain.take(components, 0)
