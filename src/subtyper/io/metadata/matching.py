"""Which id of a sample sheet belongs to which sample."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from subtyper.io.detect.layout import is_row_counter
from subtyper.io.detect.names import ID_ROLES, role_of
from subtyper.io.inventory import bare_name
from subtyper.io.metadata.sheets import Sheet
from subtyper.io.text.cells import is_number

_BARCODE = re.compile(r"TCGA[-._][0-9A-Z]{2}[-._][0-9A-Z]{4}([-._]\d\d[-._0-9A-Z]*)?")
_BARCODE_LEVELS = (28, 25, 20, 19, 16, 15, 12)  # from the aliquot to the patient


def _respelled(name: str) -> str:
    """Without what R and spreadsheets change: case, punctuation, a leading X, leading zeros."""
    name = re.sub(r"^x(?=[\d\W])", "", name.casefold().lstrip("'"))
    name = re.sub(r"^0*(\d+?)(\.0+)?$", r"\1", name)
    return re.sub(r"[\W_]+", ".", name).strip(".")


def _file_name(name: str) -> str:
    return _respelled(bare_name(re.split(r"[/\\]", name)[-1] if "." in name else name))


def _folder_name(name: str) -> str:
    return _respelled(name.split("/")[-2] if "/" in name and "." in name else name)


def _accession(name: str) -> str:
    found = re.match(r"(GSM|[SED]R[RXS])\d+", name)
    return found[0] if found else ""


_SPELLINGS: tuple[Callable[[str], str], ...] = (_respelled, _file_name, _folder_name, _accession)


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
            if spelled and len(ours) == 1 and len(theirs.get(spelled, ())) == 1:
                matches[ours[0]] = theirs[spelled][0]
    return matches | _match_barcodes([name for name in samples if name not in matches], known)


def _grouped(names: Iterable[str], spelling: Callable[[str], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[spelling(name[:500])].append(name)
    return groups


def _barcode(name: str) -> str:
    return re.sub("[._]", "-", name.upper()) if _BARCODE.fullmatch(name.upper()) else ""


def _match_barcodes(samples: list[str], ids: set[str]) -> dict[str, str]:
    """TCGA barcodes match if one is the start of the other, or both name the same tissue."""
    ours = {name: code for name in samples if (code := _barcode(name))}
    if not ours:
        return {}
    whole = _grouped(ids, _barcode)
    by_start: dict[str, list[str]] = defaultdict(list)
    for code, names in whole.items():
        for start in {code[:level] for level in _BARCODE_LEVELS}:
            by_start[start] += names
    matches = {}
    for name, code in ours.items():
        shorter = [whole.get(code[:level]) for level in _BARCODE_LEVELS]
        tries = [*shorter[:-1], by_start.get(code), by_start.get(code[:15]), shorter[-1]]
        found = next((names for names in tries if names and len(names) == 1), None)
        if found:
            matches[name] = found[0]
    return matches


def best_match(
    samples: Sequence[str], sheet: Sheet, id_column: str | None = None
) -> tuple[str, dict[str, str]]:
    """The sheet's column of ids and its matches. Another column must do far better to be taken."""
    column = id_column if id_column is not None and id_column in sheet.cells else sheet.id_column
    assert column is not None
    best = column, match_ids(samples, sheet.cells[column])
    if column == id_column:
        return best
    needed = 2 * len(best[1])
    for name, cells in sheet.cells.items():
        if needed >= min(len(samples), len(cells)):
            break
        if name != column and _may_hold_ids(str(name), cells.tolist()):
            matches = match_ids(samples, cells)
            if len(matches) > needed:
                best, needed = (str(name), matches), len(matches)
    return best


def _may_hold_ids(name: str, cells: list[str]) -> bool:
    """Ages and row numbers would match numbered samples by chance, and classes match nothing."""
    filled = [cell for cell in cells if cell]
    if len(set(filled)) <= len(filled) / 3 or is_row_counter(name.replace("column 1", ""), filled):
        return False
    if role_of(name) in ID_ROLES or re.search(r"(?i)id$", name):
        return True
    return not all(map(is_number, filled[:50]))


def count_matches(samples: Sequence[str], sheet: Sheet, id_column: str | None = None) -> int:
    if sheet.id_column is None:
        return 0
    return len(best_match(samples, sheet, id_column)[1])
