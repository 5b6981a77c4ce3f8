"""Gene sets as a cohort has them: a user's, or the bundled Gene Ontology."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from subtyper.genes.annotation import FOLDER, Identity
from subtyper.genes.ids import match_key
from subtyper.genes.matching import Matches, match_genes

ONTOLOGY = "GO biological process"
ONTOLOGY_RELEASE = "2022-07-01"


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


def ontology_sets(cohort: Identity) -> GeneSets:
    """The biological processes. Genes with no process are left out."""
    with np.load(FOLDER / "processes.npz") as stored:
        terms, sizes, rows = stored["terms"], stored["sizes"], stored["rows"].astype(np.int32)
    accessions, names = (
        np.array(terms.tobytes().decode().replace("\n", "\t").split("\t"), object).reshape(-1, 2).T
    )
    members = sparse.csr_array(
        (np.ones(len(rows), bool), rows, np.append(0, sizes.cumsum(dtype=int)))
    )
    found = cohort.rows
    # Unstudied genes are expressed differently from studied ones, so they are no fair background.
    genes, measured = pd.factorize(np.where(np.isin(found, rows), found, np.nan))
    return GeneSets(ONTOLOGY, names, accessions, members[:, measured.astype(int)], genes)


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
    return GeneSets(name, np.array(list(sets), object), np.full(len(sets), ""), members, genes)
