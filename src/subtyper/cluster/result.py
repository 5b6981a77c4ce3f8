"""What a fit returns."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from subtyper.cluster.mixture import Mixture
from subtyper.errors import SubtyperError


@dataclass(frozen=True, eq=False)
class Fit:
    """One clustering of n samples into k clusters.

    A failed fit has a `reason`, labels of -1, NaN for responsibilities, log-likelihood and BIC,
    and no mixture.
    """

    model: str
    k: int
    labels: np.ndarray = field(repr=False)
    """(n,), from 0 by falling size. A soft component that is no sample's best comes last."""
    responsibilities: np.ndarray = field(repr=False)
    """(n, k): the posterior, or 0 and 1 for a method that assigns hard."""
    log_likelihood: float
    """Of the samples under `mixture`, without the prior."""
    n_parameters: int
    bic: float
    """-2 log_likelihood + n_parameters log n. Lower is better."""
    mixture: Mixture | None = field(repr=False)
    status: Literal["ok", "failed"] = "ok"
    reason: str = ""
    converged: bool = True
    trace: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)
    """The winning restart's objective at each iteration. Higher is better. Empty without EM."""
    restart_objectives: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)
    """Each restart's best objective; -inf if a component collapsed or emptied."""
    approximate: bool = False
    """Whether a tree or graph was built on a subset, and the other samples assigned to it."""

    def predict(self, x: ArrayLike) -> np.ndarray:
        """Label new points: by the posterior, which is the nearest centre for k-means and trees."""
        if self.mixture is None:
            raise SubtyperError(f"This {self.model} fit failed and cannot predict: {self.reason}.")
        return self.mixture.predict(x)


def failed_fit(model: str, k: int, n: int, reason: str, restarts: int = 0) -> Fit:
    return Fit(
        model=model,
        k=k,
        labels=np.full(n, -1),
        responsibilities=np.broadcast_to(np.nan, (n, k)),
        log_likelihood=np.nan,
        n_parameters=0,
        bic=np.nan,
        mixture=None,
        status="failed",
        reason=reason,
        converged=False,
        restart_objectives=np.full(restarts, -np.inf),
    )
