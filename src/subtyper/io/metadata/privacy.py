"""Keep the cells of `describe.ignore_columns` out of everything that is shown."""

import re
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from subtyper.io.detect.names import key, quoted

if TYPE_CHECKING:  # the command uses this file, and must start without pandas
    import pandas as pd


def listed_columns(columns: Iterable[object], ignored: Collection[str]) -> list[str]:
    """The ignored columns, also as another sheet spells or repeats them: `MRN`, `mrn`, `MRN.1`."""
    keys = {key(name) or name for name in ignored}
    return [
        name
        for name in map(str, columns)
        if keys & {name, key(name), key(re.sub(r"(\.\d+)+$", "", name))}
    ]


def private_columns(sheet: "pd.DataFrame", ignored: Collection[str]) -> list[str]:
    """The ignored columns, those that were split from them, and those that they were split from."""
    from subtyper.io.metadata.key_values import split_from

    sheet = sheet.rename(columns=str)
    sheet = sheet.loc[:, ~sheet.columns.duplicated()]
    listed = {*listed_columns(sheet, ignored)}
    private = set(listed)
    for name in sheet if listed else ():
        parts = split_from(sheet, name)
        if name in listed:
            private.update(parts)
        elif listed.intersection(parts):
            private.add(name)
    return [name for name in sheet if name in private]


def without_cells(sentences: Iterable[object], private: Collection[str]) -> list[str]:
    """A reader's sentence that quotes a cell says `column 'name'`, and is withheld by that."""
    kept = []
    for sentence in map(str, sentences):
        for name in private:
            if f"column {name!r}" in sentence or f"column {quoted(name)}" in sentence:
                sentence = (
                    f"A remark on the column {quoted(name)} is withheld, since "
                    "describe.ignore_columns lists it. `subtyper inspect` shows it."
                )
        kept.append(sentence)
    return list(dict.fromkeys(kept))


def pseudonyms(patients: "pd.Series") -> "pd.Series":
    """For patients indexed by sample: the first of each one's sample ids, in place of their own."""
    first: dict[str, str] = {}
    for sample, patient in sorted(zip(map(str, patients.index), patients, strict=True)):
        first.setdefault(patient, sample)
    return patients.map(first).astype(object)
