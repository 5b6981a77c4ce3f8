"""What each column of a sample sheet is: categories, numbers, or of no use for a test."""

import difflib
import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from subtyper.errors import SubtyperError

# "None" and "Unknown" are left alone: they are often real answers.
_MISSING = re.compile(
    r"|na|n/a|#n/a|nan|null|--|\.|not reported|not available"
    r"|\[(not \w+|unknown|pending|discrepancy)\]",
    re.IGNORECASE,
)
_BATCH_WORDS = {
    *("batch", "plate", "lane", "flowcell", "run", "chip", "slide", "platform", "instrument"),
    *("sequencer", "center", "centre", "lab", "laboratory", "institution", "hospital", "kit"),
    *("operator", "tss", "protocol", "chemistry", "scanner", "dataset"),
}
_BATCH_NAMES = {"site", "site id", "study", "study id", "study site", "cohort", "scan date"}
_CLASS_WORDS = {
    *("class", "classes", "classification", "label", "subtype", "subgroup", "histology"),
    *("diagnosis", "cluster", "pam", "cms", "celltype"),
}
_CLASS_NAMES = {"type", "cell type", "cancer type", "tumor type", "tumour type", "disease", "group"}
_MEASURES = {"age", "days", "weeks", "months", "years", "score", "value", "size", "time"}
_DEPTH = re.compile(
    r"(lib(rary)? ?size|(seq(uencing)?|read) depth|"
    r"(n|num|total|mapped) (reads|counts?|umis?)( rna)?)"
)
_TABLES = "cases|demographic|diagnoses|follow_ups|samples"
_WRAPPING = re.compile(
    rf"^({_TABLES})\.(\d+\.)?(?=\w+_|\w+$)|\.({_TABLES})$|[:.]ch[12]$| \(ch2\)$|(\.\d)+$"
    r"|^(?i:characteristics|factor ?value|comment) ?\["
)
FEW_LEVELS = 5
"""Whole numbers with no more distinct values than this, such as a grade, are categories."""
MOST_CODES = 30
"""A factor with more levels than this, all of them numbers, is a measurement."""


def words(name: str) -> list[str]:
    """`tissueSourceSite`, `OS.time` and `batch2` as lower-case words."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def plain_name(name: str) -> str:
    """A column's name without what GEO, SDRF, the GDC and a repeat put around it."""
    return _WRAPPING.sub("", name)


def is_batch(name: str) -> bool:
    phrase = " ".join(words(name))
    return bool(_BATCH_WORDS & {*words(name)}) or phrase in _BATCH_NAMES or "source site" in phrase


def is_depth(name: str) -> bool:
    return bool(_DEPTH.fullmatch(" ".join(words(name))))


def is_sex(name: str) -> bool:
    return bool({"sex", "gender"} & {*words(name)})


def is_class(name: str) -> bool:
    found = {*words(name)}
    if found & {"age", "year", "date", "days"}:  # of diagnosis
        return False
    return bool(_CLASS_WORDS & found) or " ".join(words(name)) in _CLASS_NAMES


def as_text(column: pd.Series) -> pd.Series:
    """Values as a person would write them (2, not 2.0), and None where they are missing."""
    codes, distinct = pd.factorize(column)
    texts = [
        f"{value:.15g}" if isinstance(value, float | np.floating) else str(value).strip()
        for value in distinct
    ]
    cells = np.array([*(None if _MISSING.fullmatch(t) else t for t in texts), None], dtype=object)
    return pd.Series(cells[codes], index=column.index, dtype=object, name=column.name)


def among(text: pd.Series, values: Iterable[object]) -> pd.Series:
    """Which cells hold one of a setting's values, in either case."""
    wanted = {str(cell).lower() for cell in as_text(pd.Series(list(values), dtype=object))}
    # YAML reads a bare yes or no as true or false.
    wanted |= {word for word, flag in (("yes", "true"), ("no", "false")) if flag in wanted}
    return text.notna() & text.astype(str).str.lower().isin(wanted)


def as_numbers(column: pd.Series, text_as_missing: bool = False) -> pd.Series | None:
    """Finite numbers and NaN, or None when any value is text."""
    if column.dtype.kind in "iuf":
        numbers = column.astype(float)
    else:
        text = as_text(column)
        numbers = pd.to_numeric(text, errors="coerce").astype(float)
        if not text_as_missing and (numbers.isna() & text.notna()).any():
            return None
    return numbers.where(np.isfinite(numbers))


def typed(column: pd.Series, categorical: bool = False) -> pd.Series:
    """The column as floats, or as a categorical of text: in its own order, or the natural one."""
    numbers = None if categorical or is_factor(column) else as_numbers(column)
    if numbers is not None:
        distinct = numbers.dropna().unique()
        whole = (distinct % 1 == 0).all()
        name = str(column.name)
        is_code = whole and (is_batch(name) or is_class(name)) and not _MEASURES & {*words(name)}
        if not is_code and len(distinct) > (FEW_LEVELS if whole else 2):
            return numbers
    text = as_text(column)
    levels, ordered = sorted(text.dropna().unique(), key=_natural), False
    if is_categorical(column):
        given = list(as_text(column.dropna().sort_values()).dropna().unique())
        ordered = bool(column.cat.ordered)
        # pandas, anndata and R sort the levels unless they are told otherwise.
        if ordered or given not in (sorted(given), sorted(given, key=str.casefold)):
            levels = given
    return text.astype(pd.CategoricalDtype(pd.Index(levels, dtype=object), ordered))


def is_factor(column: pd.Series) -> bool:
    """Whether a column is stored as categories, and is not a measurement stored so by mistake."""
    if not is_categorical(column):
        return False
    numbers = as_numbers(column.cat.categories.to_series(), text_as_missing=True)
    assert numbers is not None
    if column.cat.ordered or numbers.isna().mean() > 0.5:
        return True
    is_few = len(numbers) <= min(MOST_CODES, max(column.count() / 2, 2 * FEW_LEVELS))
    is_measure = _MEASURES & {*words(str(column.name))}
    return is_few and not is_measure and bool((numbers.dropna() % 1 == 0).all())


def typed_sheet(sheet: pd.DataFrame, categorical: Collection[str] = ()) -> pd.DataFrame:
    columns = {str(name): typed(column, name in categorical) for name, column in sheet.items()}
    return pd.DataFrame(columns, index=sheet.index)


def is_categorical(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def why_unusable(column: pd.Series) -> str:
    """Why a typed column cannot tell groups of samples apart; empty when it can."""
    known, distinct = column.count(), column.nunique()
    if known == 0:
        return "no values"
    if distinct == 1:
        return "one value only"
    if is_categorical(column) and distinct > max(2, 0.7 * known):
        return "nearly every sample has its own value"
    return ""


def covariate(sheet: pd.DataFrame, name: str, setting: str) -> pd.Series:
    """The typed column that a setting names for a regression."""
    require_columns(sheet, [name], setting)
    column = typed(sheet.rename(columns=str)[name])
    if is_categorical(column):
        is_number = pd.to_numeric(column.cat.categories, errors="coerce").notna()
        if is_number.sum() > 2 * FEW_LEVELS and not is_number.all():
            sample = column.index[column.isin(column.cat.categories[~is_number])][0]
            raise SubtyperError(
                f"{setting} names {name!r}, which has text among its numbers, as for {sample!r}. "
                "Write a number in those cells, or leave them empty."
            )
    if reason := why_unusable(column):
        raise SubtyperError(f"{setting} names {name!r}, which cannot be used: {reason}. Remove it.")
    return column


def require_columns(sheet: pd.DataFrame, names: Iterable[str], setting: str) -> None:
    columns = [str(column) for column in sheet.columns]
    for name in names:
        if name not in columns:
            nearest = difflib.get_close_matches(name, columns, n=1, cutoff=0.5)
            fix = f"Did you mean {nearest[0]!r}?" if nearest else "Correct or remove it."
            fix = fix if columns else "Give a sample sheet that has it."
            raise SubtyperError(f"{setting} names {name!r}, which the sample sheet lacks. {fix}")


def _natural(text: str) -> tuple[list[tuple[int, str]], str]:
    parts = re.split(r"([0-9]+)", text.casefold())
    # A number's length sorts first, so that 2 comes before 10.
    return [(len(part) if position % 2 else 0, part) for position, part in enumerate(parts)], text
