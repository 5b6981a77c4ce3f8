"""Gene sets as a cohort has them: a user's, or the bundled ones."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse

from subtyper.genes.annotation import Identity
from subtyper.genes.ids import match_key
from subtyper.genes.matching import Matches, match_genes
from subtyper.genes.species import RESOURCES, human, look_up

ONTOLOGY, REACTOME, HALLMARKS = "GO biological process", "Reactome", "MSigDB hallmarks"
MARKERS = "Cell and tissue markers"
ONTOLOGY_RELEASE, MSIGDB_RELEASE = "2022-07-01", "7.5.1"
BUNDLED = {
    HALLMARKS: "gene_sets/hallmarks.npz",
    REACTOME: "gene_sets/reactome.npz",
    ONTOLOGY: "human/processes.npz",
}
"""The files of the published collections."""


@dataclass(frozen=True)
class GeneSets:
    """A collection of sets over the distinct genes of one cohort."""

    name: str
    sets: np.ndarray
    """The sets' names."""
    accessions: np.ndarray
    """Such as GO:0050853; empty for a user's sets."""
    members: sparse.csr_array
    """Sets x genes."""
    genes: np.ndarray
    """For each row of the cohort, its gene: the probes of one gene share it. -1 leaves it out."""
    listed: np.ndarray
    """How many genes each set has, measured or not."""

    @property
    def sizes(self) -> np.ndarray:
        """How many of each set's genes were measured."""
        return np.diff(self.members.indptr)


@cache
def set_names() -> pd.DataFrame:
    """By the name of a hallmark or a marker set: its `kind`, `label`, `title` and `theme`.

    resources/gene_sets/README.md describes the columns.
    """
    path = RESOURCES / "gene_sets" / "names.tsv"
    return pd.read_csv(path, sep="\t", index_col="name", keep_default_na=False)


Stored = tuple[np.ndarray, np.ndarray, sparse.csr_array]
"""The sets' names, their accessions, and sets x rows of the human table."""


@cache
def _stored(collection: str) -> Stored:
    if collection != MARKERS:
        return _read(BUNDLED[collection])
    table = pd.read_csv(RESOURCES / "gene_sets" / "markers.tsv", sep="\t")
    extended, _, atlas = _read("gene_sets/atlas.npz")
    more = dict(zip(extended, np.split(atlas.indices, atlas.indptr[1:-1]), strict=True))
    rows = [
        np.unique([*look_up(human().by_symbol, genes.split()), *more.get(name, [])])
        for name, genes in zip(table["name"], table["genes"], strict=True)
    ]
    members = _members(np.concatenate(rows), np.array([len(each) for each in rows]))
    return table["name"].to_numpy(object), np.full(len(table), "", object), members


def _read(file: str) -> Stored:
    with np.load(RESOURCES / file) as stored:
        terms, members = stored["terms"], _members(stored["rows"], stored["sizes"])
    cells = terms.tobytes().decode().replace("\n", "\t").split("\t")
    accessions, names = np.array(cells, object).reshape(-1, 2).T
    return names, accessions, members


def _members(rows: np.ndarray, sizes: np.ndarray) -> sparse.csr_array:
    edges, shape = np.append(0, sizes.cumsum(dtype=int)), (len(sizes), len(human().symbol))
    return sparse.csr_array((np.ones(len(rows), bool), rows.astype(np.int32), edges), shape)


def bundled_sets(collection: str, cohort: Identity) -> GeneSets:
    """One of `BUNDLED`, or `MARKERS`, over the cohort's genes or their human orthologues."""
    names, accessions, members = _stored(collection)
    # Unstudied genes are expressed differently from studied ones, so they are no fair background.
    # The small collections hold too few of the studied genes to be their own background.
    if collection in (ONTOLOGY, REACTOME):
        in_background = np.isin(cohort.rows, members.indices)
    else:
        in_background = cohort.rows >= 0
    genes, measured = pd.factorize(np.where(in_background, cohort.rows, np.nan))
    listed = np.diff(members.indptr)
    return GeneSets(collection, names, accessions, members[:, measured.astype(int)], genes, listed)


def match_sets(
    name: str, sets: Mapping[str, Collection[str]], symbols: pd.Series, annotation: bool = True
) -> GeneSets:
    """A user's sets, for symbols by gene id."""
    ids = symbols.index.to_numpy(object)
    codes, names = pd.factorize(np.array([gene for own in sets.values() for gene in own], object))
    edges = np.cumsum([0, *map(len, sets.values())])
    listed = sparse.csr_array((np.ones(len(codes), bool), codes, edges), (len(sets), len(names)))
    matches = match_genes(names, None, ids, symbols.to_numpy(), annotation=annotation, loose=True)
    genes, distinct = pd.factorize(symbols.where(symbols != "", ids).map(match_key))
    probes = Matches.equal(genes, np.arange(len(distinct)))
    members = listed @ (matches.pairs @ probes.pairs)
    accessions = np.full(len(sets), "")
    return GeneSets(name, np.array(list(sets), object), accessions, members, genes, np.diff(edges))
