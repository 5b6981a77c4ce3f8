"""Value labels and declared missing codes, as SPSS, Stata and R's haven keep them."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike

from subtyper.io.metadata.columns import as_text, is_categorical
from subtyper.io.text.cells import is_gap
from subtyper.io.text.grid import cell_text

_NO_ANSWER = re.compile(r"(?i)\b(missing|unknown|refused|no (data|answer)|not (known|done))\b")

Code = tuple[str, str, str]
"""A column, a code in it, and the code's label."""


class _Label(str):
    """A category that knows its codes, from a file's reader to `declared_codes`."""

    codes: list[str]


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
    levels = [_Label(name) for name in dict.fromkeys(names.values())]
    for level in levels:
        level.codes = [cell_text(code) for code in present if names[code] == level]
    return codes.map(names).astype(pd.CategoricalDtype(pd.Index(levels, dtype=object), ordered))


def declared_codes(table: pd.DataFrame) -> list[Code]:
    """The codes behind the columns that `with_labels` made."""
    return [
        (str(name), code, str(level))
        for name, column in table.items()
        if is_categorical(column)
        for level in column.cat.categories
        if isinstance(level, _Label)
        for code in level.codes
    ]


def sheet_with_codes(adata: AnnData, wanted: Mapping[str, object]) -> pd.DataFrame:
    """`obs`, with codes in place of labels where a setting gives a column's values as codes.

    `wanted` has each column that a setting names, with its value or its list of values.
    """
    sheet, declared = adata.obs, adata.uns.get("read", {}).get("codes", [])
    for name, given in wanted.items():
        values = {str(value) for value in (given if isinstance(given, list) else [given])}
        labels = {str(code): str(label) for column, code, label in declared if column == name}
        if name in sheet and values & labels.keys():
            codes = {label: code for code, label in labels.items()}
            codes |= {labels[code]: code for code in values & labels.keys()}
            codes |= {label: label for label in values - labels.keys()}
            sheet = sheet.assign(**{name: as_text(sheet[name]).replace(codes)})
    return sheet
