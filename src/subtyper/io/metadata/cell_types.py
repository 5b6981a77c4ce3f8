"""A sheet's columns from typed values to text, and from text to numbers, booleans or factors."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np
import pandas as pd

from subtyper.io.detect.names import ID_ROLES, listed, quoted, role_of
from subtyper.io.matrix import Reading
from subtyper.io.metadata.columns import is_factor
from subtyper.io.text.cells import MISSING, decimal_mark, is_gap, to_number
from subtyper.io.text.table import texts_of

_MOST_CLASSES = 30
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")


def as_cells(column: pd.Series) -> list[str]:
    """A typed column as text, with dates such as 2020-01-31 and durations such as `12 days`."""
    if pd.api.types.infer_dtype(column).startswith("timedelta"):
        days = pd.to_timedelta(column) / pd.Timedelta(days=1)
        return [cell and f"{cell} days" for cell in texts_of(days.to_numpy(float, na_value=np.nan))]
    if column.dtype.kind == "M":
        column = column.dt.tz_localize(None)
    return texts_of(column.to_numpy(object))


def declared_categories(table: pd.DataFrame) -> dict[str, pd.CategoricalDtype]:
    """The levels of each factor, spelled as its cells are."""
    return {
        str(name): pd.CategoricalDtype(
            pd.Index(as_cells(column.cat.categories.to_series()), dtype=object).unique(),
            column.cat.ordered,
        )
        for name, column in table.items()
        if is_factor(column) and role_of(str(name)) not in ID_ROLES
    }


def typed(
    cells: pd.DataFrame,
    reading: Reading,
    categories: Mapping[str, pd.CategoricalDtype] | None = None,
) -> pd.DataFrame:
    """Columns of text as numbers, booleans, factors or text, with NaN for gaps."""
    mark = decimal_mark(cell for _, column in cells.items() for cell in column.iloc[:200])
    columns = {}
    for name, column in cells.items():
        declared = (categories or {}).get(str(name))
        if declared is not None and column.isin([*declared.categories, ""]).all():
            columns[name] = _factor(column, declared)
        else:
            columns[name] = _typed(str(name), column.tolist(), mark, reading)
    return pd.DataFrame(columns, index=range(len(cells))).set_axis(cells.index)


def _factor(cells: pd.Series, declared: pd.CategoricalDtype) -> pd.Series:
    levels = pd.Index([c for c in declared.categories if c.lower() not in MISSING], dtype=object)
    dtype = pd.CategoricalDtype(levels, declared.ordered)
    return pd.Series(pd.Categorical.from_codes(levels.get_indexer(cells), dtype=dtype))


def _typed(name: str, cells: list[str], sheet_mark: str | None, reading: Reading) -> pd.Series:
    distinct = list(dict.fromkeys(cells))
    filled = [cell for cell in distinct if not is_gap(cell)]
    if all(cell.lower() in MISSING for cell in distinct):
        return pd.Series(np.nan, index=range(len(cells)))
    if filled and all(cell.lower() in ("true", "false") for cell in filled):
        if len(filled) == len(distinct):
            return pd.Series([cell.lower() == "true" for cell in cells])
        return pd.Series([np.nan if is_gap(c) else c.capitalize() for c in cells], dtype=object)
    if filled and role_of(name) not in ID_ROLES and not any(map(_is_code, filled)):
        mark = decimal_mark(filled) or _mark_beside_thousands(name, filled, reading) or sheet_mark
        numbers = {cell: to_number(cell, mark or ".") for cell in distinct}
        odd = [cell for cell, number in numbers.items() if number is None or np.isinf(number)]
        commas = [cell for cell in filled if "," in cell]
        if not odd and mark is None and commas:
            reading.warn(
                f"The column {quoted(name)} was kept as text: the comma in {quoted(commas[0])} may "
                "start the decimals or group the thousands. Write it with a decimal point."
            )
        elif not odd:
            values = pd.Series([numbers[cell] for cell in cells], dtype=float)
            whole = ((values % 1 == 0) & (values.abs() < 2**53)).all()
            return values.astype(np.int64) if whole else values
        elif len(odd) <= len(filled) / 3 and not all(cell.endswith("+") for cell in odd):
            reading.warn(
                f"The column {quoted(name)} was kept as text because of {listed(odd, 3)}. To use "
                "it as numbers, correct those cells or leave them empty."
            )
    if len(filled) <= _MOST_CLASSES:
        _warn_of_spellings(name, filled, reading)
    return pd.Series([np.nan if cell.lower() in MISSING else cell for cell in cells], dtype=object)


def _mark_beside_thousands(name: str, cells: list[str], reading: Reading) -> str | None:
    """The decimal mark of a column such as 542, 87, 1.234, whose other mark groups the thousands.

    As decimals, the marked numbers would be the smallest of the column and the only fractions.
    """
    marked = [cell for cell in cells if _GROUPED.fullmatch(cell)]
    whole = [int(cell) for cell in cells if re.fullmatch(r"-?[0-9]{1,3}", cell)]
    if not marked or len(whole) < 3 or len(marked) + len(whole) < len(cells):
        return None
    if np.median(whole) < 5 * np.median([int(cell[:-4]) + 1 for cell in marked]):
        return None
    reading.warn(
        f"In the column {quoted(name)}, {quoted(marked[0])} was read as "
        f"{marked[0][:-4] + marked[0][-3:]}, since the numbers under 1,000 have no decimals. If it "
        "is a decimal, write it with four decimal places."
    )
    return "," if marked[0][-4] == "." else "."


def _warn_of_spellings(name: str, classes: list[str], reading: Reading) -> None:
    """They are not merged, since case can matter, as in the genotypes Aa and AA."""
    spellings: dict[str, str] = {}
    for cell in classes:
        plain = unicodedata.normalize("NFKC", cell).casefold().rstrip(".")
        if (other := spellings.setdefault(plain, cell)) != cell:
            reading.warn(
                f"The column {quoted(name)} has both {quoted(other)} and {quoted(cell)}, which "
                "were kept as two classes. If they are one, spell them alike."
            )
            return


def _is_code(cell: str) -> bool:
    """Digits that a number would not keep: a leading zero, or more than a float holds."""
    return cell.isdecimal() and len(cell) > 1 and (cell[0] == "0" or len(cell) > 15)
