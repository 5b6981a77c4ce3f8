"""The one way in which the genes of two lists are matched, whatever their kinds of id."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
import pandas as pd
from scipy import sparse

from subtyper.genes.annotation import identify
from subtyper.genes.ids import NO_ID, are_numbers, carried_symbol, gene_code, match_key, unversioned

Names = Sequence[str] | np.ndarray


@dataclass(frozen=True)
class Matches:
    """Which rows of another list hold each of some genes. A gene may have no row, or several."""

    pairs: sparse.csr_array
    """Genes x rows."""
    by_symbol: bool = False
    """Whether the ids alone found under half of the genes, and symbols or the annotation more."""

    @classmethod
    def equal(cls, keys: np.ndarray, other_keys: np.ndarray) -> "Matches":
        """Match equal keys."""
        return cls(_equal(keys, other_keys))

    @property
    def sizes(self) -> np.ndarray:
        """How many rows each gene has."""
        return np.diff(self.pairs.indptr)

    @property
    def found(self) -> np.ndarray:
        """Whether each gene has a row."""
        return self.sizes > 0

    @property
    def first(self) -> np.ndarray:
        """Each gene's first row; row 0 for a gene that has none."""
        return np.append(self.pairs.indices, 0)[np.where(self.found, self.pairs.indptr[:-1], -1)]


def match_genes(
    ids: Names,
    symbols: Names | None,
    other_ids: Names,
    other_symbols: Names | None,
    *,
    annotation: bool = True,
    loose: bool = False,
) -> Matches:
    """Find each gene among the rows of another list.

    A gene is sought by its id, then by its id without version, then by its symbol, and last as
    the gene that the bundled annotation takes it for. Symbols are used only if the ids find under
    half of the genes: on one platform, another probe is no stand-in for a missing one.

    Args:
        ids: The genes to find.
        symbols: Their symbols, empty where unknown; or None.
        other_ids: The rows to find them in.
        other_symbols: Those rows' symbols; or None.
        annotation: Whether to use the bundled annotation.
        loose: For a gene list or gene sets. Case is ignored, each name may be of any kind, and
            a gene of another species matches its orthologue.

    Returns:
        The rows of each gene.

    Example:
        >>> match_genes(["ENSG00000169429.11"], None, ["TP53", "IL8"], None).first
        array([1])
    """
    ids, other_ids = np.asarray(ids, object), np.asarray(other_ids, object)
    symbols, other_symbols = _or_blank(symbols, ids), _or_blank(other_symbols, other_ids)
    if loose:
        return _match_names(ids, other_ids, other_symbols, annotation)
    pairs = _equal(ids, other_ids)
    if not _found(pairs).all():
        pairs = _filled(pairs, _equal(_each(unversioned, ids), _each(unversioned, other_ids)))
    if annotation and _numbers_differ(ids, other_ids):
        pairs = sparse.csr_array(pairs.shape, dtype=bool)
    by_id = _found(pairs).sum()
    few = by_id < len(ids) / 2
    if few:
        names = np.where(symbols == "", ids, symbols)
        other_names = np.where(other_symbols == "", other_ids, other_symbols)
        named = _equal(_no_numbers(names) if annotation else names, other_names)
        pairs = _filled(pairs, named) if _found(named).sum() > by_id else pairs
    if annotation and not _found(pairs).all():
        ours = identify(ids, symbols if few else None)
        theirs = identify(other_ids, other_symbols if few else None)
        if ours.species == theirs.species:
            rows = ours.distinct(ids, ours.species_rows)
            pairs = _filled(pairs, _equal(rows, theirs.distinct(other_ids, theirs.species_rows)))
    return Matches(pairs, bool(few and _found(pairs).sum() > by_id))


def _match_names(
    names: np.ndarray, ids: np.ndarray, symbols: np.ndarray, annotation: bool
) -> Matches:
    keys = _each(match_key, names)

    def named(*schemes: np.ndarray) -> sparse.csr_array:
        return reduce(add, (_equal(keys, _each(match_key, scheme)) for scheme in schemes))

    by_symbol, by_id = named(symbols, _each(carried_symbol, ids)), named(ids, _each(gene_code, ids))
    if not annotation:
        return Matches(by_symbol + by_id)
    theirs = identify(ids, symbols)
    ours = identify(names, species=theirs.species)
    usable = np.ones(len(names), bool)
    if are_numbers(ids) and not theirs.entrez and not ours.entrez:
        usable = ~_each(str.isdigit, keys).astype(bool)  # they name the numbered probes
    pairs = by_symbol if ours.entrez and theirs.entrez is False else by_symbol + by_id
    rows = np.where(usable, ours.species_rows, -1)
    pairs = _filled(pairs, _equal(rows, theirs.distinct(ids, theirs.species_rows)))
    listed = identify(names).species
    if listed != theirs.species or listed == "other":
        orthologues = np.where(usable, identify(names, species=listed).rows, -1)
        pairs = _filled(pairs, _equal(orthologues, theirs.distinct(ids, theirs.rows)))
    return Matches(pairs)


def _numbers_differ(ids: np.ndarray, other_ids: np.ndarray) -> bool:
    """Whether one list is of Entrez ids and the other of numbers that are not."""
    if not (are_numbers(ids) and are_numbers(other_ids)):
        return False
    return {identify(ids).entrez, identify(other_ids).entrez} == {True, False}


def _equal(keys: np.ndarray, other_keys: np.ndarray) -> sparse.csr_array:
    codes, distinct = pd.factorize(np.concatenate([keys, other_keys]))
    usable = ~pd.Index(distinct, dtype=object).isin([*NO_ID, -1])
    ours, theirs = (
        sparse.csr_array(
            (usable[part], part, np.arange(len(part) + 1)), shape=(len(part), len(distinct))
        )
        for part in np.split(codes, [len(keys)])
    )
    return (ours @ theirs.T).sorted_indices()


def _found(pairs: sparse.csr_array) -> np.ndarray:
    return np.diff(pairs.indptr) > 0


def _filled(pairs: sparse.csr_array, more: sparse.csr_array) -> sparse.csr_array:
    """`pairs`, with the genes that it lacks taken from `more`."""
    return sparse.csr_array(pairs + more.multiply(~_found(pairs)[:, None])).sorted_indices()


def _each(function: Callable[[str], object], names: np.ndarray) -> np.ndarray:
    return np.array([function(name) for name in names], object)


def _no_numbers(names: np.ndarray) -> np.ndarray:
    return np.where(_each(str.isdigit, names), "", names)


def _or_blank(symbols: Names | None, ids: np.ndarray) -> np.ndarray:
    return np.full(len(ids), "", object) if symbols is None else np.asarray(symbols, object)
