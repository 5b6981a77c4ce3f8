"""The warning that two subtypes differ in sequencing depth.

The test over all subtypes misses a small group of shallow libraries, and one subtype that depth
has split in two. So each pair of subtypes is compared.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

SEPARATION = 0.9
"""The share of the pairs of samples in which the deeper subtype has the deeper sample (the AUC)."""
LEVEL = 0.01
# Tissues differ a little in both measures, so the medians must differ by these factors too.
FACTORS = {"library_size": 2.0, "detected_genes": 1.1}


def depth_warnings(subtypes: pd.Categorical, sample_qc: pd.DataFrame) -> list[str]:
    """Name the pair of subtypes whose depths differ most, if they hardly overlap.

    Values that are not counts have lost their library sizes. The number of detected genes then
    stands in for them.
    """
    measure = "library_size" if "library_size" in sample_qc else "detected_genes"
    grouped = pd.Series(sample_qc[measure].to_numpy(float)).groupby(subtypes, observed=True)
    medians = grouped.median().sort_values(kind="stable")
    pairs = list(combinations(medians.index, 2))
    ratios = {(low, high): medians[high] / max(medians[low], 1) for low, high in pairs}
    for low, high in sorted(pairs, key=lambda pair: -ratios[pair]):
        if ratios[low, high] < FACTORS[measure]:
            break
        deep, shallow = grouped.get_group(high), grouped.get_group(low)
        test = stats.mannwhitneyu(deep, shallow, alternative="greater")
        is_apart = test.statistic >= SEPARATION * len(deep) * len(shallow)
        if is_apart and test.pvalue * len(pairs) <= LEVEL:
            return [_warning(measure, f"{low}", f"{high}", medians[[low, high]].to_numpy())]
    return []


def _warning(measure: str, low: str, high: str, medians: np.ndarray) -> str:
    compared = f"a median of {medians[0]:,.0f} against {medians[1]:,.0f}"
    if measure == "library_size":
        return (
            f"{low} and {high} differ in library size ({compared} counts), so what separates them "
            "may be sequencing depth or sample quality."
        )
    return (
        f"{low} has fewer detected genes than {high} ({compared}). That may be biology, or it may "
        "be a smaller library size or a lower quality: compare their sequencing depth."
    )
