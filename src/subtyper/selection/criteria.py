"""The criteria that can choose K."""

from typing import NamedTuple


class Criterion(NamedTuple):
    title: str
    higher_is_better: bool
    explanation: str


CRITERIA = {
    "bic": Criterion(
        "BIC", False, "How well the model fits, less a charge for each parameter that it uses."
    ),
    "simplified_bic": Criterion(
        "Simplified BIC", False, "The spread around the subtypes' centres, with a charge for each."
    ),
    "icl": Criterion("ICL", False, "BIC with a further charge for subtypes that overlap."),
    "aic": Criterion("AIC", False, "Like BIC with a lighter charge, so it leans to a larger K."),
    "held_out": Criterion(
        "Held-out log-likelihood", True, "How well the model fits samples that it did not see."
    ),
    "silhouette": Criterion(
        "Silhouette", True, "How much nearer samples are to their own subtype than to the next."
    ),
    "pac": Criterion(
        "Consensus PAC", False, "The share of pairs of samples that only sometimes fall together."
    ),
    "eigengap": Criterion(
        "Eigengap", True, "How clearly the graph of similar samples falls into K parts."
    ),
}
