"""The names by which readers and gene sets know the genes."""

import numpy as np
import pandas as pd

from subtyper.genes.ids import is_opaque


def gene_ids(var: pd.DataFrame) -> np.ndarray:
    """The index as text, empty where an id is missing."""
    ids = var.index.to_numpy(object)
    return np.array([str(name) for name in np.where(pd.isna(ids), "", ids)], object)


def gene_text(var: pd.DataFrame, column: str) -> pd.Series:
    """A column of the gene annotation as text, empty where it or its value is missing."""
    if column not in var:
        return pd.Series("", index=var.index, dtype=object)
    cells = np.where(var[column].isna(), "", var[column].to_numpy(object))
    return pd.Series([str(cell).strip() for cell in cells], var.index, object, column)


def readable_names(var: pd.DataFrame) -> pd.Series:
    """By gene id: the symbol; else the description, if the id is a mere code; else the id."""
    rows = zip(var.index, gene_text(var, "symbol"), gene_text(var, "description"), strict=True)
    names = [
        symbol or (about if about and is_opaque(gene) else gene) for gene, symbol, about in rows
    ]
    return pd.Series(names, var.index, dtype=object)


def display_names(genes: pd.DataFrame) -> pd.Series:
    """For rows with `gene` and `symbol`: the symbol, or else the id."""
    return genes["symbol"].where(genes["symbol"] != "", genes["gene"])


def list_genes(genes: pd.DataFrame, by: str, count: int) -> pd.Series:
    """For each value of the column `by`, its first distinct names, joined by commas.

    An id that tells a reader nothing is listed only for want of symbols.
    """

    def first(names: pd.Series) -> str:
        return ", ".join(sorted(names.unique(), key=is_opaque)[:count])

    return display_names(genes).groupby(genes[by]).agg(first)
