"""Samples whose expression is of the other sex than the sample sheet says."""

import numpy as np
import pandas as pd

from subtyper.genes.sex import sex_markers
from subtyper.io.metadata.columns import is_sex, words
from subtyper.phrases import counted, first_few

LEAST_GAP, LEAST_SEPARATION = 1.0, 4.0
"""Between the sexes, in log2 units and in standard deviations. Halving a Gaussian gives 2.7."""
MOST_NAMED = 20
_MALE = {"m", "male", "males", "man", "men", "boy", "xy"}
_FEMALE = {"f", "female", "females", "woman", "women", "girl", "w", "xx"}


def sex_warnings(x: np.ndarray, symbols: pd.Series, sheet: pd.DataFrame) -> list[str]:
    """A warning for each column of sexes that the samples x genes matrix contradicts."""
    columns = [name for name in sheet if is_sex(name)]
    if not columns:
        return []
    signs = sex_markers(symbols.index.to_numpy(object), symbols.to_numpy())
    expressed = np.quantile(x.mean(axis=0, dtype=float), 0.25)
    y, xist = (_on_or_off(x[:, signs == sign], expressed) for sign in (1, -1))
    if y is None and xist is None:
        return []
    # Tumours lose Y or XIST, so silence counts only where the other kind of gene cannot speak.
    unknown = np.zeros(len(x), int)
    y_on, xist_on = (unknown if each is None else each for each in (y, xist))
    male = (y_on > 0) & (xist_on <= 0)
    female = y_on < 0 if xist is None else (xist_on > 0) & (y_on <= 0)
    seen, warnings = male * 1 - female, []
    for name in columns:
        said = _recorded(sheet[name], seen)
        if not _is_erased(said, seen) and len(wrong := np.flatnonzero(said * seen < 0)):
            named = sorted(
                f"{sheet.index[at]} (looks {'male' if male[at] else 'female'})" for at in wrong
            )
            genes = " and ".join(["Y genes"] * (y is not None) + ["XIST"] * (xist is not None))
            may_lack_y = xist is None and not male[wrong].all()
            warnings.append(
                f"In {counted(len(wrong), 'sample')}, the expression of {genes} contradicts the "
                f"sample sheet's {name}: {first_few(named, MOST_NAMED)}. Check for swapped or "
                "mislabelled samples"
                + ("; a man's tumour that lost its Y also looks female." if may_lack_y else ".")
            )
    return warnings


def _is_erased(said: np.ndarray, seen: np.ndarray) -> bool:
    """Whether a sex that the sheet has is hardly seen, as when it was regressed out."""
    return any((seen == sex).sum() < (said == sex).sum() / 4 - 1 for sex in (1, -1))


def _on_or_off(values: np.ndarray, expressed: float) -> np.ndarray | None:
    """1 where the genes are plainly on, -1 off, 0 between; None unless the samples fall in two."""
    if not values.shape[1] or len(values) < 4:
        return None
    # A probe that detects nothing would only dilute the others.
    spread = values.std(axis=0, dtype=float)
    level = values[:, spread >= spread.max() / 2].mean(axis=1, dtype=float)
    ordered, n = np.sort(level), len(level)
    below, sums = np.arange(1, n), ordered.cumsum()[:-1]
    low, high = sums / below, (ordered.sum() - sums) / (n - below)
    between = (high - low) ** 2 * below * (n - below) / n
    cut = between.argmax()
    gap, within = high[cut] - low[cut], np.sqrt(max(n * level.var() - between[cut], 0) / (n - 2))
    # Traces of contamination also stand apart from zero, but far below any expressed gene.
    if gap < max(LEAST_GAP, LEAST_SEPARATION * within) or high[cut] < expressed:
        return None
    place = (level - low[cut]) / gap
    return (place > 0.6) * 1 - (place < 0.25)


def _recorded(column: pd.Series, seen: np.ndarray) -> np.ndarray:
    """1 for male, -1 for female, 0 for unknown. Two codes are read as most samples suggest."""
    last = [(words(str(cell)) or [""])[-1] for cell in column]
    said = np.array([(word in _MALE) - (word in _FEMALE) for word in last])
    if said.any() or column.nunique() != 2:
        return said
    said = np.array([1, -1, 0])[pd.factorize(column)[0]]
    agreement = (said * seen).sum() / max(1, np.abs(said * seen).sum())
    return said * int(np.sign(agreement)) * (abs(agreement) >= 0.5)
