"""Whether to believe the subtypes, in a word and in a sentence."""

import numpy as np

from subtyper.selection.null_test import NullTest
from subtyper.selection.outcome import Verdict

# Above the first p-value there are no subtypes; up to the second, they can be supported.
NONE_ABOVE, SUPPORTED_UP_TO = 0.1, 0.01
REPRODUCIBLE = 0.7


def looks_gaussian(test: NullTest) -> bool:
    """False when the test is switched off."""
    return test.p_value > NONE_ABOVE


def judge(k: int, test: NullTest, reproducibility: float, chosen_by: str) -> tuple[Verdict, str]:
    """`chosen_by` says what chose K, as the subject of a sentence."""
    p = f"p = {test.p_value:.2g}"
    if looks_gaussian(test):
        smooth = f"The samples are no more clustered than simulated cohorts without subtypes ({p})."
        if k == 1:
            return "none", f"{smooth} What variation there is looks continuous."
        return "weak", f"{smooth} These groups were asked for, and may be slices of a continuum."
    if k == 1:
        other = f" The test against cohorts without subtypes disagrees ({p})."
        return "none", f"{chosen_by} chose one group.{other if len(test.simulated) else ''}"
    if not len(test.simulated):
        return "weak", "The test against cohorts without subtypes was switched off."
    if test.p_value > SUPPORTED_UP_TO:
        return "weak", (
            f"The samples are somewhat more clustered than simulated cohorts without subtypes "
            f"({p}), but chance cannot be ruled out."
        )
    clustered = f"The samples are more clustered than simulated cohorts without subtypes ({p})"
    if np.isnan(reproducibility):
        return "weak", f"{clustered}, but subsampling was switched off."
    agreement = f"(agreement {reproducibility:.2f} of 1)"
    if reproducibility < REPRODUCIBLE:
        return "weak", f"{clustered}, but the groups shift when samples are left out {agreement}."
    return "supported", f"{clustered}, and the groups return when samples are left out {agreement}."
