"""The genes that only one sex expresses."""

import numpy as np

from subtyper.genes.annotation import Identity
from subtyper.genes.ids import carried_symbol, gene_code
from subtyper.genes.species import human

# Those expressed in every tissue, with their human and mouse ids.
_FEMALE = {"XIST", "ENSG00000229807", "ENSMUSG00000086503"}
_MALE = {
    *("RPS4Y1", "ENSG00000129824", "EIF1AY", "ENSG00000198692"),
    *("USP9Y", "ENSG00000114374", "ZFY", "ENSG00000067646"),
    *("DDX3Y", "ENSG00000067048", "ENSMUSG00000069045"),
    *("KDM5D", "ENSG00000012817", "ENSMUSG00000056673"),
    *("UTY", "ENSG00000183878", "ENSMUSG00000068457"),
    *("EIF2S3Y", "ENSMUSG00000069049"),
}
_SIGNS = dict.fromkeys(_MALE, 1) | dict.fromkeys(_FEMALE, -1)


def sex_markers(ids: np.ndarray, symbols: np.ndarray) -> np.ndarray:
    """1 for a Y gene that every tissue expresses, -1 for XIST, and 0 for any other gene."""
    signs = [
        _SIGNS.get((symbol or carried_symbol(name) or name).upper())
        or ("ENS" in name and _SIGNS.get(gene_code(name), 0))
        for name, symbol in zip(ids, symbols, strict=True)
    ]
    return np.array(signs, int)


def sex_genes(ids: np.ndarray, symbols: np.ndarray, found: Identity | None) -> np.ndarray:
    """Which genes are XIST or on the Y chromosome alone; without `found`, only the markers."""
    are = sex_markers(ids, symbols) != 0
    return are if found is None else are | (human().chromosome[found.rows] == "Y")
