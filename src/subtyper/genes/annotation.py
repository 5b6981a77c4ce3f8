"""The bundled human annotation, and which of its genes a cohort's ids name."""

import gzip
import re
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from subtyper.genes.ids import (
    are_numbers,
    carried_symbol,
    gene_code,
    is_opaque,
    is_other_species,
    is_y_copy,
)
from subtyper.genes.names import gene_text
from subtyper.paths import ROOT

FOLDER = ROOT / "resources" / "human"
ENTREZ_KNOWN = 0.9
"""The share of a list of Entrez ids that is expected to be current."""
ENTREZ_LOG_ODDS = 7
"""About a thousand to one."""
_ID_COLUMN = re.compile(r"entrez|ensembl|gene.?ids?$", re.IGNORECASE)


class Annotation:
    """The columns of genes.tsv.gz. A gene is its row; row -1 is no gene, and has empty text."""

    def __init__(self) -> None:
        cells = gzip.decompress((FOLDER / "genes.tsv.gz").read_bytes()).decode()
        table = np.array(cells.replace("\n", "\t").split("\t") + [""] * 6, object).reshape(-1, 7)
        self.entrez, self.symbol, self.ensembl, self.aliases = table[1:, :4].T
        self.chromosome, self.type, self.name = table[1:, 4:].T

    @cached_property
    def by_code(self) -> dict[str, int]:
        return _index(self.entrez + " " + self.ensembl)

    @cached_property
    def numbers(self) -> np.ndarray:
        """The Entrez ids, which rise."""
        return self.entrez[:-1].astype(np.int64)

    @cached_property
    def by_symbol(self) -> dict[str, int]:
        return _index(self.symbol)

    @cached_property
    def by_alias(self) -> dict[str, int]:
        return _index(self.aliases)


def _index(column: np.ndarray) -> dict[str, int]:
    """The row of each word, in upper case; -1 for a word that several genes have."""
    rows: dict[str, int] = {}
    for row, cell in enumerate(column):
        for word in cell.upper().split():
            if rows.setdefault(word, row) != row:
                rows[word] = -1
    return rows


@cache
def human() -> Annotation:
    """The annotation, loaded on first use."""
    return Annotation()


class Identity(NamedTuple):
    """Which human gene each of some ids names."""

    rows: np.ndarray
    """Rows of the annotation; -1 where unknown or ambiguous."""
    indirect: np.ndarray
    """Named by an alias, or as the Y copy of a pseudoautosomal gene."""
    by_name: bool
    """The genes are another species', and `rows` are human genes of the same name."""
    entrez: bool | None
    """Whether the ids are Entrez ids or other numbers; None if unsure, or if they are text."""

    def distinct(self, ids: np.ndarray) -> np.ndarray:
        """`rows`, without an indirect name whose gene the list also has under another name."""
        rows = self.rows.copy()
        names = pd.Series(ids).groupby(rows).transform("nunique").to_numpy()
        rows[self.indirect & (names > 1)] = -1
        return rows


def identify(
    ids: Sequence[str] | np.ndarray, symbols: np.ndarray | None = None, trust: bool = False
) -> Identity:
    """Look genes up by their own symbol, by Ensembl or Entrez id, and last by alias.

    Numbers and words count only if the list as a whole is plainly Entrez ids or symbols. `trust`
    takes each at its word, as suits a few names that a user typed.
    """
    known = human()
    codes, carried = [gene_code(name) for name in ids], [carried_symbol(name) for name in ids]
    own = [""] * len(ids) if symbols is None else symbols
    names = [symbol or inner or name for symbol, inner, name in zip(own, carried, ids, strict=True)]
    by_code = _look_up(known.by_code, codes)
    by_symbol = _look_up(known.by_symbol, names)

    # The number in TP53|7157 must pass too: it may be a probe's.
    numeric = np.array([code.isdigit() for code in codes], bool)
    entrez = _are_entrez([code for code in codes if code.isdigit()])
    if not (entrez or (trust and entrez is None)):
        by_code[numeric] = -1
    by_alias = np.full(len(ids), -1)
    left = [at for at in np.flatnonzero(by_code < 0) if names[at].upper() not in known.by_symbol]
    if left := [at for at in left if not names[at].isdigit()]:
        by_alias[left] = _look_up(known.by_alias, [names[at] for at in left])
    current, former = (by_symbol >= 0).sum(), (by_alias >= 0).sum()
    if not trust and current + former and current < 0.5 * len(names):
        # Clones and accessions stand among symbols, and tell nothing either way.
        words = sum("." not in name and not is_opaque(name) for name in names)
        if current < 0.5 * words and current + former < 0.8 * words:
            by_symbol[:] = by_alias[:] = -1
    approved = [names[at] for at in np.flatnonzero(by_symbol >= 0)]
    by_name = not trust and (
        2 * sum(map(is_other_species, codes)) > len(ids)
        or 2 * sum(name[1:] != name[1:].upper() for name in approved) > len(approved)
    )

    # A symbol inside an id is as old as the id, and may since have passed to another gene.
    stale = (by_code >= 0) & (np.array(names, object) == np.array(carried, object))
    rows = np.where((by_symbol >= 0) & ~stale, by_symbol, by_code)
    indirect = np.array([is_y_copy(name) for name in ids], bool)
    if not by_name:
        rows, indirect = np.where(rows < 0, by_alias, rows), indirect | (rows < 0)
    bare = 2 * sum(name[:1].isdigit() for name in ids) > len(ids)
    return Identity(rows, indirect, by_name, entrez if bare and numeric.any() else None)


def _look_up(index: dict[str, int], names: Sequence[str]) -> np.ndarray:
    return np.array([index.get(name.upper(), -1) for name in names], np.intp)


def _are_entrez(codes: list[str]) -> bool | None:
    """Three in four small numbers are Entrez ids, so weigh the hits against their neighbours'."""
    numbers = np.unique([int(code) for code in codes if len(code) < 16])
    if not len(numbers):
        return None
    if len(numbers) >= 10 and len(numbers) > 0.95 * (numbers[-1] - numbers[0] + 1):
        return False
    known = human().numbers
    near = np.searchsorted(known, numbers + 500) - np.searchsorted(known, numbers - 500)
    chance = np.clip(near / (numbers + 500 - np.maximum(numbers - 500, 1)), 0.01, ENTREZ_KNOWN)
    hits = known.take(np.searchsorted(known, numbers), mode="clip") == numbers
    odds = np.log(np.where(hits, ENTREZ_KNOWN / chance, (1 - ENTREZ_KNOWN) / (1 - chance))).sum()
    if odds > ENTREZ_LOG_ODDS and hits.mean() >= 0.75:
        return True
    return False if odds < -ENTREZ_LOG_ODDS else None


def given_symbols(var: pd.DataFrame) -> np.ndarray:
    """The `symbol` column; for a probe without one, that of its Entrez or Ensembl column."""
    symbols = gene_text(var, "symbol").to_numpy(object, copy=True)
    for column in filter(_ID_COLUMN.search, map(str, var.columns)):
        blank = (symbols == "") & [is_opaque(str(name)) for name in var.index]
        if blank.any():
            found = identify(gene_text(var, column).to_numpy())
            symbols[blank] = "" if found.by_name else human().symbol[found.rows[blank]]
    return symbols


def annotate(var: pd.DataFrame) -> tuple[pd.DataFrame, Identity]:
    """`var` with the symbols and descriptions that it lacked. A name stays as the user wrote it."""
    ids, symbols = var.index.to_numpy(object), given_symbols(var)
    found = identify(ids, symbols)
    rows = np.full(len(ids), -1) if found.by_name else found.rows
    blank = symbols == ""
    symbols[blank] = [
        carried_symbol(name) or (name if known and not gene_code(name) else approved)
        for name, known, approved in zip(
            ids[blank], (rows[blank] >= 0).tolist(), human().symbol[rows[blank]], strict=True
        )
    ]
    own = gene_text(var, "description").to_numpy()
    filled = {"symbol": symbols, "description": np.where(own == "", human().name[rows], own)}
    return var.assign(**{name: cells for name, cells in filled.items() if any(cells)}), found


def why_unknown(ids: np.ndarray, found: Identity) -> str:
    """A sentence if most of the genes are not known as human; else empty."""
    if found.by_name and (found.rows >= 0).any():
        return (
            "The genes look like those of the mouse or another species. They were matched to human "
            "gene sets by name alone, which misses some orthologues and may confuse a few."
        )
    if 2 * (found.rows >= 0).sum() >= len(ids):
        return ""
    kind = "are not known as human genes"
    if found.by_name:
        kind = "are another species', and only human annotation is bundled"
    elif are_numbers(ids):
        kind = "may be row numbers or probes, and were not taken for human Entrez ids"
    return (
        f"{(found.rows < 0).sum():,} of the {len(ids):,} gene ids, such as "
        f"{max(ids[found.rows < 0])}, {kind}. For their symbols and "
        "pathways, give a table of ids and symbols in read.genes."
    )
