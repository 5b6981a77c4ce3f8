"""Value labels and declared missing codes, as SPSS, Stata and R's haven keep them."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from subtyper.io.text.cells import is_gap
from subtyper.io.text.grid import cell_text

_NO_ANSWER = re.compile(r"(?i)\b(missing|unknown|refused|no (data|answer)|not (known|done))\b")


def with_labels(
    values: ArrayLike,
    labels: Mapping[Any, str],
    missing: Collection[Any] = (),
    missing_range: Sequence[float] | None = None,
    ordered: bool = False,
) -> pd.Series:
    """A column of codes as its labels.

    Args:
        values: The codes, as numbers or as text.
        labels: The label of each code that has one.
        missing: The codes that are declared to be missing.
        missing_range: The lowest and the highest code of a range that is declared to be missing.
        ordered: Whether the labels are declared to be a scale.

    Returns:
        A categorical in the order of the codes. A measurement of which only a few values have a
        label stays a column of numbers, without those whose label says that they are unknown.

    Example:
        >>> with_labels([1, 0, 9], {0: "Dead", 1: "Alive"}, missing=[9]).tolist()
        ['Alive', 'Dead', nan]
    """
    codes = pd.Series(values)
    codes = codes.mask(codes.isin(list(missing)))
    if missing_range is not None and len(missing_range) == 2 and codes.dtype.kind in "iuf":
        codes = codes.mask(codes.between(*missing_range))
    labels = {code: text.strip() for code, text in labels.items() if text.strip()}
    unknown = [code for code, text in labels.items() if is_gap(text) or _NO_ANSWER.search(text)]
    present = sorted(codes.dropna().unique().tolist())
    answers = [code for code in present if code not in unknown]
    if not answers or sum(code in labels for code in answers) < len(answers) / 2:
        return codes.mask(codes.isin(unknown))
    names = {code: labels.get(code) or cell_text(code) for code in present}
    levels = pd.Index(list(dict.fromkeys(names.values())), dtype=object)
    return codes.map(names).astype(pd.CategoricalDtype(levels, ordered))
