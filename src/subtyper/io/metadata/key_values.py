"""Cells such as `stage: III`, which carry the name of their column, as GEO's do."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

import pandas as pd

from subtyper.io.detect.names import ID_ROLES, key, role_of
from subtyper.io.metadata.columns import as_text

Entry = tuple[int, str, str]
"""The number of a sample, a key and its value."""

_PAIR = re.compile(r"([^\W\d][^:]*?) ?:(?: +(.*))?", re.DOTALL)
_LOOSE_PAIR = re.compile(r" *([^\W\d][^:=]+?) ?[:=] *([^:=/\\ ][^:=]*)?")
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


def split_columns(table: pd.DataFrame) -> dict[str, list[str]]:
    """A new column of text for each key in the cells of a table, unless the table has it already.

    GEO moves a sample's cells to the left where it lacks one, so the cells go by their keys and
    not by their columns.
    """
    entries = [entry for name in keyed_columns(table) for entry in _entries(table[name])]
    columns: dict[str, list[str]] = {}
    # A series may give the same text twice, as a characteristic and as the description.
    for name, cells in by_key(list(dict.fromkeys(entries)), len(table)).items():
        # GEOquery adds its own split columns, which are the same.
        channel = ":ch2" if name.endswith(_SECOND_CHANNEL) else ":ch1"
        as_in_geoquery = name.removesuffix(_SECOND_CHANNEL) + channel
        if as_in_geoquery in table or re.sub(r"[^\w.]", ".", as_in_geoquery) in table:
            continue
        values = [(sample, cell) for sample, cell in enumerate(cells) if cell]
        while name in columns or (name in table and not _holds(table[name], values)):
            name += ".1"
        if name not in table:
            columns[name] = cells
    return columns


def with_split_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A typed table, such as an h5ad file's, with a further column for each key in its cells."""
    if not table.columns.is_unique or not (columns := split_columns(table)):
        return table
    new = pd.DataFrame(columns, index=table.index, dtype=object)
    return pd.concat([table, new.mask(new == "")], axis=1)


def split_from(table: pd.DataFrame, source: str) -> list[str]:
    """The columns that repeat the values of the `key: value` cells in the column `source`.

    They are told by their names and cells, so that any copy or part of a sheet gives the answer.
    """
    values = defaultdict(list)
    for sample, name, value in _entries(table[source]):
        values[_stem(name)].append((sample, value))
        if inner := _PAIR.fullmatch(value):
            values[_stem(inner[1])].append((sample, inner[2] or ""))
    named = [name for name in table if name != source and _stem(str(name)) in values]
    return [name for name in named if _holds(table[name], values[_stem(str(name))])]


def keyed_columns(table: pd.DataFrame) -> list[str]:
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
        cells = list(map(_as_geo_writes, cells))
        if _CHARACTERISTICS.fullmatch(name) and any(":" in cell for cell in cells):
            sure.add(name)
        elif (
            not cells
            or not all(map(_PAIR.fullmatch, cells))
            or name == "title"
            or role_of(name) in ID_ROLES
        ):
            continue
        cell_keys = [{each for each, _ in split_cell(cell, "")} for cell in cells]
        keys[name] = set.union(*cell_keys)
        is_prose = max(map(len, keys[name])) > _LONGEST_KEY
        if set.intersection(*cell_keys) and len(cells) > 1 and not is_prose:
            sure.add(name)
    columns_with = Counter(each for column in keys.values() for each in column)
    return [
        name
        for name in keys
        if name in sure or (len(keys[name]) > 1 and all(columns_with[k] > 1 for k in keys[name]))
    ]


def _as_geo_writes(cell: str) -> str:
    """`age=50, stage:II` as `age: 50; stage: II`. Any other text stays as it is."""
    for separator in ("[;|,]", "[;|]") if len(cell) < 2000 and re.search("[:=]", cell) else ():
        pairs = [_LOOSE_PAIR.fullmatch(part) for part in re.split(separator, cell) if part.strip()]
        if all(pairs):
            return "; ".join(f"{pair[1]}: {pair[2] or ''}" for pair in pairs if pair)
    return cell


def _entries(column: pd.Series) -> list[Entry]:
    """The cells of a column that have a key."""
    cells = (_as_geo_writes(cell) if isinstance(cell, str) else "" for cell in column)
    return [
        (sample, name, value)
        for sample, cell in enumerate(cells)
        if ":" in cell
        for name, value in split_cell(cell, str(column.name))
        if name != column.name or value != cell
    ]


def _stem(name: str) -> str:
    """The key that a column may have been named after."""
    return key(re.sub(r"(\.\d+)+$", "", name).removesuffix(_SECOND_CHANNEL))


def _holds(column: pd.Series, values: list[tuple[int, str]]) -> bool:
    """Whether at least half of the samples have one of their values in a column."""

    def spelling(text: str) -> str:  # as a number, `1,50` has become 1.5
        return key(text).replace("0", "")

    cells = as_text(column).tolist()
    compared = [(sample, value) for sample, value in values if cells[sample] is not None]
    same = {sample for sample, value in compared if spelling(value) == spelling(cells[sample])}
    return len(same) >= len({sample for sample, _ in compared}) / 2


def _unnested(entries: list[Entry], plain: Collection[str]) -> Iterator[Entry]:
    """`Clinical info: Follow up years: 4.7` goes by its inner key.

    `histology: carcinoma: serous` does not: there each sample has one inner key, and they differ.
    """
    inner = [None if name in plain else _PAIR.fullmatch(value) for _, name, value in entries]
    groups = defaultdict(list)
    for (sample, name, _), pair in zip(entries, inner, strict=True):
        groups[name].append((sample, pair and pair[1].lower()))
    nested = set()
    for name, group in groups.items():
        keyed = [(sample, key) for sample, key in group if key]
        repeats = len({sample for sample, _ in keyed}) < len(keyed)
        if repeats or (len(keyed) == len(group) and len({key for _, key in keyed}) == 1):
            nested.add(name)
    for (sample, name, value), pair in zip(entries, inner, strict=True):
        if pair and name in nested:
            name = pair[1] + _SECOND_CHANNEL * name.endswith(_SECOND_CHANNEL)
            value = pair[2] or ""
        yield sample, name, value
