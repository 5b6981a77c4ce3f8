"""Cells such as `stage: III`, which carry the name of their column, as GEO's do."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from subtyper.io.detect.names import ID_ROLES, role_of

Entry = tuple[int, str, str]
"""The number of a sample, a key and its value."""

_PAIR = re.compile(r"([^\W\d][^:]*?) ?:(?: +(.*))?", re.DOTALL)
_SECOND_CHANNEL = " (ch2)"
_CHARACTERISTICS = re.compile(r"(?i)(sample_)?characteristics_ch[12]([._]\d+)?")
_LONGEST_KEY = 100


def split_cell(cell: str, field: str) -> list[tuple[str, str]]:
    """`key: value`, or several of them joined by semicolons. Other text goes under `field`."""
    parts = [part for part in re.split(r"[;\t]", cell) if part.strip()]
    if not all(": " in part for part in parts):
        parts = [cell]
    channel = _SECOND_CHANNEL if re.search(r"ch2([._]\d+)?$", field) else ""
    pairs = []
    for part in parts:
        name, colon, value = part.partition(": " if ": " in part else ":")
        keyed = colon and name.strip()
        pairs.append((name.strip() + channel, value.strip()) if keyed else (field, part))
    return pairs


def by_key(entries: list[Entry], size: int, plain: Collection[str] = ()) -> dict[str, list[str]]:
    """A column of `size` cells for each key. The values of the keys in `plain` hold no keys."""
    columns: dict[str, list[str]] = {}
    spellings: dict[str, str] = {}
    seen: Counter[tuple[str, int]] = Counter()
    for sample, name, value in _unnested(entries, plain):
        name = spellings.setdefault(name.lower(), name)
        repeat = seen[name, sample]
        seen[name, sample] += 1
        column = f"{name}.{repeat}" if repeat else name
        if column not in columns:
            columns[column] = [""] * size
        columns[column][sample] = value
    return columns


def split_columns(table: pd.DataFrame) -> dict[str, list[str] | None]:
    """The columns of a table once those of `key: value` cells are split, in their order.

    A new column has its cells as text, and one that stays as it is has None. GEO moves a sample's
    cells to the left where it lacks one, so the cells go by their keys and not by their columns.
    """
    ids = [name for name in table if name == "title" or role_of(str(name)) in ID_ROLES]
    keyed = _keyed_columns(table.drop(columns=ids))
    entries = [
        (sample, *pair)
        for name in keyed
        for sample, cell in enumerate(table[name])
        if isinstance(cell, str) and cell not in ("", "NA")
        for pair in split_cell(cell, name)
    ]
    # A series may give the same text twice, as a characteristic and as the description.
    new = by_key(list(dict.fromkeys(entries)), len(table))
    columns: dict[str, list[str] | None] = {name: None for name in table if name not in keyed}
    for name, cells in new.items():
        # GEOquery adds its own split columns, which are the same.
        channel = ":ch2" if name.endswith(_SECOND_CHANNEL) else ":ch1"
        stem = name.removesuffix(_SECOND_CHANNEL)
        spellings = (stem + channel, re.sub(r"[^\w.]", ".", stem + channel))
        if not any(spelling in columns for spelling in spellings):
            while name in columns:
                name += ".1"
            columns[name] = cells
    return columns


def with_split_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A typed table, such as an h5ad file's, with its `key: value` cells split."""
    if not table.columns.is_unique:
        return table
    columns = split_columns(table)
    new = {
        name: np.array([cell or np.nan for cell in cells], dtype=object)
        for name, cells in columns.items()
        if cells is not None
    }
    return table.assign(**new)[list(columns)] if new else table


def _keyed_columns(table: pd.DataFrame) -> list[str]:
    """The columns whose cells all have a key, if the keys are names and not classes.

    `carcinoma: serous` beside `sarcoma: other` is a class. A name is shared by the whole column,
    or recurs in another column.
    """
    keys: dict[str, set[str]] = {}
    sure = set()
    for name, column in table.items():
        if column.dtype.kind != "O" or not isinstance(name, str):
            continue
        cells = [c for c in column.dropna().unique() if isinstance(c, str) and c not in ("", "NA")]
        if _CHARACTERISTICS.fullmatch(name) and any(":" in cell for cell in cells):
            sure.add(name)
        elif not cells or not all(map(_PAIR.fullmatch, cells)):
            continue
        pairs = [split_cell(cell, "") for cell in cells]
        keys[name] = {key for cell in pairs for key, _ in cell}
        is_prose = max(map(len, keys[name])) > _LONGEST_KEY
        common = set.intersection(*({key for key, _ in cell} for cell in pairs))
        if common and len(cells) > 1 and not is_prose:
            sure.add(name)
    columns_with = Counter(key for column in keys.values() for key in column)
    return [
        name
        for name in keys
        if name in sure or (len(keys[name]) > 1 and all(columns_with[k] > 1 for k in keys[name]))
    ]


def _unnested(entries: list[Entry], plain: Collection[str]) -> Iterator[Entry]:
    """`Clinical info: Follow up years: 4.7` goes by its inner key.

    `histology: carcinoma: serous` does not: there each sample has one inner key, and they differ.
    """
    inner = [None if name in plain else _PAIR.fullmatch(value) for _, name, value in entries]
    groups = defaultdict(list)
    for (sample, name, _), found in zip(entries, inner, strict=True):
        groups[name].append((sample, found and found[1].lower()))
    nested = set()
    for name, group in groups.items():
        keyed = [(sample, key) for sample, key in group if key]
        repeats = len({sample for sample, _ in keyed}) < len(keyed)
        if repeats or (len(keyed) == len(group) and len({key for _, key in keyed}) == 1):
            nested.add(name)
    for (sample, name, value), found in zip(entries, inner, strict=True):
        if found and name in nested:
            name = found[1] + _SECOND_CHANNEL * name.endswith(_SECOND_CHANNEL)
            value = found[2] or ""
        yield sample, name, value
