"""The bundled tables of genes: the human's, and the mouse's and rat's with their orthologues."""

import gzip
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from subtyper.paths import ROOT

RESOURCES = ROOT / "resources"
RODENTS = {"mouse": "ENSMUSG", "rat": "ENSRNOG"}
"""The species with orthologues, and how their Ensembl ids start."""


class GeneTable:
    """The genes of a species. A gene is its row; row -1 is no gene, and has empty text."""

    def __init__(self, path: Path) -> None:
        text = gzip.decompress(path.read_bytes()).decode()
        header = text[: text.index("\n")].split("\t")
        cells = text.replace("\n", "\t").split("\t") + [""] * (len(header) - 1)
        table = np.array(cells, object).reshape(-1, len(header))[1:]
        columns, blank = dict(zip(header, table.T, strict=True)), np.full(len(table), "", object)
        self.entrez, self.symbol, self.ensembl = table.T[:3]
        self.aliases, self.chromosome, self.type, self.name = (
            columns.get(name, blank) for name in ("aliases", "chromosome", "type", "name")
        )
        self._orthologues = columns.get("human")

    @cached_property
    def numbers(self) -> np.ndarray:
        """The Entrez ids, which rise."""
        return self.entrez[:-1].astype(np.int64)

    @cached_property
    def by_code(self) -> dict[str, int]:
        return _index(self.entrez + " " + self.ensembl)

    @cached_property
    def by_symbol(self) -> dict[str, int]:
        return _index(self.symbol)

    @cached_property
    def by_alias(self) -> dict[str, int]:
        return _index(self.aliases)

    @cached_property
    def human_rows(self) -> np.ndarray:
        """For each row, that of the gene's human orthologue in the human table, or -1."""
        if self._orthologues is None:
            return np.append(np.arange(len(self.numbers)), -1)
        return look_up(human().by_code, self._orthologues)


def _index(column: np.ndarray) -> dict[str, int]:
    """The row of each word, in upper case; -1 for a word that several genes have."""
    rows: dict[str, int] = {}
    for row, cell in enumerate(column):
        for word in cell.upper().split():
            if rows.setdefault(word, row) != row:
                rows[word] = -1
    return rows


def look_up(index: dict[str, int], names: Sequence[str] | np.ndarray) -> np.ndarray:
    """Each name's row in one of a table's indexes, whatever its case; -1 if it has none."""
    return np.array([index.get(name.upper(), -1) for name in names], np.intp)


@cache
def genes_of(species: str) -> GeneTable:
    """The table of a rodent, or else the human one. It is loaded on first use."""
    return (
        GeneTable(RESOURCES / "orthologues" / f"{species}.tsv.gz")
        if species in RODENTS
        else human()
    )


@cache
def human() -> GeneTable:
    """The human table, loaded on first use."""
    return GeneTable(RESOURCES / "human" / "genes.tsv.gz")
