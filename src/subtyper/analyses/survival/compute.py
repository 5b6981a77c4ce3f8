"""The tables of survival. `clinical` computes them, for validation cohorts and levels too."""

from subtyper.analyses.declaration import Findings
from subtyper.subtyping import Subtyping


def analyse(subtyping: Subtyping) -> Findings:
    return Findings(tables=subtyping.clinical.tables())
