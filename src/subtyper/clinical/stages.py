"""Stages and grades as papers use them: IIA and IIB are stage II, and "Stage X" is missing."""

import re

import pandas as pd

from subtyper.io.metadata.columns import is_categorical, words
from subtyper.phrases import counted, some

_NAMES = {
    *("stage", "stages", "staging", "stadium", "stade", "estadio", "stadio", "figo", "ajcc"),
    *("uicc", "tnm", "grade", "grading", "t", "n", "m", "pt", "pn", "pm", "ct", "cn", "cm"),
}
_PREFIX = r"(?:(?:stage|stadium|stade|estadio|stadio|figo|grade)[ _.:]*|[cpyr]{0,2}[TNM]|G)?"
_STAGE = re.compile(
    rf"(?P<prefix>{_PREFIX})(?P<number>(?<=T)is|IV|I{{1,3}}|[0-4])"
    r"(?P<part>[ .]?(?:[A-E][1-3]?|mic?|s|NOS)?(?: ?\((?:i|mol|sn)[+-]?\))?)",
    re.IGNORECASE,
)
_UNKNOWN = re.compile(
    rf"{_PREFIX}X|unknown|unk|unstaged|missing|\?"
    r"|not (?:applicable|assessed|evaluated|known|staged)",
    re.IGNORECASE,
)
_ORDER = {"0": 0, "IS": 0.5, "I": 1, "II": 2, "III": 3, "IV": 4, "1": 1, "2": 2, "3": 3, "4": 4}


def group_stages(sheet: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A typed sheet with its columns of stages grouped, and a warning if any value changed."""
    grouped = {name: _grouped(column) for name, column in sheet.items() if _holds_stages(column)}
    changes = []
    for name, column in grouped.items():
        before, parts = sheet[name], []
        if column.nunique() < before[column.notna()].nunique():
            parts.append(f"its values grouped as {', '.join(column.cat.categories)}")
        if len(unknown := before[column.isna()].dropna()):
            parts.append(
                f"{some(unknown.unique())} taken as missing in {counted(len(unknown), 'sample')}"
            )
        changes += [f"The column {name} has {', and '.join(parts)}."] if parts else []
    warning = f"The tests and tables use main stages and grades. {' '.join(changes)}"
    return sheet.assign(**grouped), [warning] if changes else []


def without_unknown(sheet: pd.DataFrame) -> pd.DataFrame:
    """Covariates in which "unknown" is missing, since a hazard ratio for it would mean nothing."""
    known = {
        name: column.cat.remove_categories(
            [
                level
                for level in column.cat.categories
                if len(level) > 2 and _UNKNOWN.fullmatch(level)
            ]
        )
        for name, column in sheet.items()
        if is_categorical(column)
    }
    return sheet.assign(**known)


def _holds_stages(column: pd.Series) -> bool:
    """The name or the word "stage" in its cells proposes it, and most values must be stages."""
    if not is_categorical(column):
        return False
    levels = [level for level in column.cat.categories if not _UNKNOWN.fullmatch(level)]
    stages = [level for level in levels if _STAGE.fullmatch(level)]
    said = {
        *words(str(column.name)),
        *(word for each in stages for word in words(each)[:1] if len(word) > 2),
    }
    return bool(said & _NAMES) and len(stages) > len(levels) / 2


def _grouped(column: pd.Series) -> pd.Series:
    """A value that is no stage, such as "I/II", stays a level of its own, after the stages."""
    names, by_order, others = {}, dict[float, str](), []
    for level in column.cat.categories:
        if stage := _STAGE.fullmatch(level):
            order = _ORDER[stage["number"].upper()]
            names[level] = by_order.setdefault(order, stage["prefix"] + stage["number"])
        elif not _UNKNOWN.fullmatch(level):
            names[level] = level
            others.append(level)
    levels = pd.Index([*(by_order[order] for order in sorted(by_order)), *others], dtype=object)
    return column.astype(object).map(names).astype(pd.CategoricalDtype(levels))
