"""Which id of a sample sheet belongs to which sample."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import product, zip_longest

import pandas as pd

from subtyper.io.detect.layout import is_row_counter
from subtyper.io.detect.names import ID_ROLES, role_of
from subtyper.io.inventory import bare_name
from subtyper.io.metadata.columns import as_text
from subtyper.io.metadata.endpoint_names import is_time_like, name_words
from subtyper.io.metadata.sheets import Sheet
from subtyper.io.text.cells import is_gap, is_number

_BARCODE = re.compile(
    r"(TCGA-[0-9A-Z]{2}-[0-9A-Z]{4}|TARGET-\d\d-[0-9A-Z]{4,})(-\d\d[-0-9A-Z]*)?|(GTEX-[0-9A-Z]{4,6})(-[-0-9A-Z]*)?"
)
_BARCODE_LEVELS = (16, 13, 8, 7, 4, 3, 0)  # letters after the patient: from the aliquot to none
_MOST_PAIRS = 256
_NORMAL_CODE = re.compile(r"-1\d")


def _bare(name: str) -> str:
    """Without what R and spreadsheets add or change: case, a leading X, leading zeros."""
    name = re.sub(r"^x(?=[\d\W])", "", name[:500].casefold().lstrip("'")).replace("\u2212", "-")
    return re.sub(r"^0*(\d+?)(\.0+)?$", r"\1", name)


def _file_name(name: str) -> str:
    file = re.split(r"[/\\]", name)[-1] if "." in name else name
    stem = bare_name(file)
    sign = re.match(r"-(?![^\W_])", file.removeprefix(stem))
    return _bare(stem + ("-" if sign else ""))


def _folder_name(name: str) -> str:
    return _bare(name.split("/")[-2] if "/" in name and "." in name else name)


def _accession(name: str) -> str:
    match = re.match(r"(GSM|[SED]R[RXS])\d+", name)
    return match[0] if match else ""


_SPELLINGS: tuple[Callable[[str], str], ...] = (_bare, _file_name, _folder_name, _accession)


def _signs_agree(first: str, second: str) -> bool:
    """`ER+` is neither `ER-` nor `ER`, though each sign may be the dot that R makes of it."""
    for ours, theirs in zip_longest(
        *(re.split(r"[^\W_]+", name) for name in (first, second)), fillvalue=""
    ):
        if "+" in ours + theirs or _is_minus(ours, theirs) or _is_minus(theirs, ours):
            pairs = zip_longest(ours.replace(" ", ""), theirs.replace(" ", ""))
            if any(None in pair or {*pair} == {"+", "-"} for pair in pairs):
                return False
    return True


def _is_minus(marks: str, others: str) -> bool:
    """A lone hyphen between words only joins them; at an end or beside other marks it is a sign."""
    return "-" in marks and marks != " - " and (len(marks) > 1 or not others)


def match_ids(samples: Iterable[str], ids: Iterable[str]) -> dict[str, str]:
    """For each sample that has one, its id in the sheet. A doubtful match is no match."""
    samples = [name for name in dict.fromkeys(samples) if name]
    known = {name for name in ids if name}
    matches = {name: name for name in samples if name in known}
    for spelling in _SPELLINGS:
        left, free = [name for name in samples if name not in matches], known - {*matches.values()}
        if not left or not free:
            break
        theirs = _grouped(free, spelling)
        for spelled, ours in _grouped(left, spelling).items():
            others = theirs.get(spelled, [])
            if not spelled or len(ours) * len(others) > _MOST_PAIRS:
                continue
            pairs = [two for two in product(ours, others) if _signs_agree(*map(spelling, two))]
            uses = Counter((side, name) for two in pairs for side, name in enumerate(two))
            matches |= {one: other for one, other in pairs if uses[0, one] == uses[1, other] == 1}
    return matches | _match_barcodes([name for name in samples if name not in matches], known)


def _grouped(names: Iterable[str], spelling: Callable[[str], str]) -> dict[str, list[str]]:
    """By their spelling, whatever the punctuation."""
    groups = defaultdict(list)
    for name in names:
        groups[re.sub(r"[\W_]+", "-", spelling(name[:500])).strip("-")].append(name)
    return groups


def _barcode(name: str) -> str:
    code = re.sub("[._]", "-", name.upper())
    return code if _BARCODE.fullmatch(code) else ""


def _levels(code: str) -> list[str]:
    """A barcode cut at each level, the patient last. GTEx's has no levels between."""
    match = _BARCODE.fullmatch(code)
    assert match
    if match[3]:
        return [code, match[3]]
    return [code[: len(match[1]) + level] for level in _BARCODE_LEVELS]


def _match_barcodes(samples: list[str], ids: set[str]) -> dict[str, str]:
    """Barcodes match if one is the start of the other, or both name the same tissue."""
    ours = {name: code for name in samples if (code := _barcode(name))}
    if not ours:
        return {}
    whole = _grouped(filter(_barcode, ids), _barcode)
    by_start: dict[str, list[str]] = defaultdict(list)
    for code, names in whole.items():
        for start in set(_levels(code)):
            by_start[start] += names
    matches = {}
    for name, code in ours.items():
        *longer, patient = _levels(code)
        tries = [*map(whole.get, longer), by_start.get(code), by_start.get(longer[-1])]
        rows = next(
            (names for names in [*tries, whole.get(patient)] if len(names or ()) == 1), None
        )
        if not rows and code == patient and not code.startswith("GTEX"):
            # A patient's sample is their tumour, and the primary tumour has the lowest code.
            tissues = sorted(by_start.get(code, []), key=_barcode)
            rows = [row for row in tissues if not _NORMAL_CODE.match(_barcode(row), len(patient))]
        if rows:
            matches[name] = rows[0]
    return matches


def match_samples(obs: pd.DataFrame, ids: Iterable[str]) -> tuple[dict[str, str], str]:
    """Match another file's ids to the samples: by their own ids, or through a column of ids.

    Args:
        obs: The sample sheet, indexed by sample.
        ids: The ids of the other file, such as a MAF's tumour barcodes.

    Returns:
        The id of each sample that has one, and the column of `obs` that linked them, which is
        empty if the samples' own ids did. Several samples may have one id, such as their patient's.

    Example:
        >>> match_samples(pd.DataFrame({"patient": ["P1", "P2"]}, ["a", "b"]), ["p2", "p3"])
        ({'b': 'p2'}, 'patient')
    """
    ids = list(dict.fromkeys(ids))
    best, link = match_ids(map(str, obs.index), ids), ""
    needed = 2 * len(best)  # a column must do far better than the samples' own ids
    for name, column in obs.items():
        if needed < len(obs) and may_link(str(name), column):
            links = as_text(column).dropna()
            by_link = match_ids(links, ids)
            matches = {
                str(sample): by_link[cell] for sample, cell in links.items() if cell in by_link
            }
            if len(matches) > needed and not may_be_chance(by_link, links, ids):
                best, link, needed = matches, str(name), len(matches)
    return best, link


def may_link(name: str, column: pd.Series) -> bool:
    """Whether a column that the samples have may hold the ids of another file."""
    if is_named_as_id(name):
        return True
    is_distinct = column.dtype.kind == "O" and column.nunique() > column.count() / 2
    return is_distinct and not is_measurement(name)


def is_measurement(name: str) -> bool:
    """Whether a column is named for times, ages or dates, which different people may share."""
    return not is_named_as_id(name) and (is_time_like(name) or "age" in name_words(name))


def is_named_as_id(name: str) -> bool:
    return role_of(name) in ID_ROLES or bool(re.search(r"(?i)id$|^id[\W_]", name))


def may_be_chance(matches: dict[str, str], ours: Iterable[str], theirs: Iterable[str]) -> bool:
    """Any two columns of numbers share some. Ids are shared by most of the shorter list."""
    if not all(map(is_number, matches.values())):
        return False
    return len(matches) <= min(len({*ours} - {""}), len({*theirs} - {""})) / 2


def best_match(
    samples: Sequence[str], sheet: Sheet, id_column: str | None = None
) -> tuple[str, dict[str, str]]:
    """The sheet's column of ids and its matches. Another column must do far better to be taken."""
    column = id_column if id_column is not None and id_column in sheet.cells else sheet.id_column
    assert column is not None
    best = column, match_ids(samples, sheet.cells[column])
    if column == id_column:
        return best
    is_chance = may_be_chance(best[1], samples, sheet.cells[column])
    is_timed = is_measurement(column) and all(map(is_number, best[1]))
    if is_timed or (is_chance and not is_named_as_id(column)):
        best = column, {}
    needed = 2 * len(best[1])
    for name, cells in sheet.cells.items():
        if needed >= min(len(samples), len(cells)):
            break
        if name != column and _may_hold_ids(str(name), cells.tolist()):
            matches = match_ids(samples, cells)
            if len(matches) > needed and not may_be_chance(matches, samples, cells):
                best, needed = (str(name), matches), len(matches)
    return best


def _may_hold_ids(name: str, cells: list[str]) -> bool:
    """Ages and row numbers would match numbered samples by chance, and classes match nothing."""
    filled = [cell for cell in cells if not is_gap(cell)]
    # A sheet may give a patient many rows, as the GDC's does.
    repeats = len(set(filled)) <= len(filled) / 3 and role_of(name) not in ID_ROLES
    if repeats or is_row_counter(name.replace("column 1", ""), filled):
        return False
    return is_named_as_id(name) or sum(map(is_number, filled[:50])) <= len(filled[:50]) / 2


def count_matches(samples: Sequence[str], sheet: Sheet, id_column: str | None = None) -> int:
    if sheet.id_column is None:
        return 0
    return len(best_match(samples, sheet, id_column)[1])
