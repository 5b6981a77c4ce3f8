"""All the names of a cohort's genes, and finding a gene by one of them."""

import difflib

import numpy as np
import pandas as pd

from subtyper.cohort import ProcessedCohort
from subtyper.errors import SubtyperError
from subtyper.genes.annotation import identify
from subtyper.genes.ids import gene_code, is_opaque, match_key
from subtyper.genes.species import genes_of
from subtyper.phrases import some


def gene_names(cohort: ProcessedCohort) -> pd.DataFrame:
    """A row for each analysed gene, and then for each that the filters removed.

    Besides `gene` and `symbol`, the `codes` are its approved symbol and its ids in databases, and
    `aliases` its other symbols. Both hold words in upper case, with spaces between them.
    """
    symbols = pd.concat([cohort.symbols, cohort.preprocessed.filtered_genes])
    ids = symbols.index.to_numpy(object)
    codes, aliases = np.array([gene_code(name) for name in ids], object), [""] * len(ids)
    if cohort.uses_annotation:
        identity = identify(ids, symbols.to_numpy(object))
        table, rows = genes_of(identity.species), identity.species_rows
        codes = codes + " " + table.symbol[rows] + " " + table.entrez[rows]
        codes += " " + table.ensembl[rows]
        # Whoever types an approved symbol means that gene, and not one that once had the name.
        aliases = [
            " ".join(word for word in cell.upper().split() if word not in table.by_symbol)
            for cell in table.aliases[rows]
        ]
    further = [
        " ".join(word for word in dict.fromkeys(cell.upper().split()) if word not in (id_, symbol))
        for cell, id_, symbol in zip(codes, ids, symbols, strict=True)
    ]
    names = {"gene": ids, "symbol": symbols.to_numpy(), "codes": further, "aliases": aliases}
    return pd.DataFrame(names, dtype=object)


def unnamed_caveat(cohort: ProcessedCohort) -> str:
    """A sentence if a gene that is not found may well be among the probes without a symbol."""
    symbols = pd.concat([cohort.symbols, cohort.preprocessed.filtered_genes])
    unnamed = sum(map(is_opaque, symbols.index[symbols == ""]))
    if unnamed < 0.05 * len(symbols):
        return ""
    return f"It may be among the {unnamed:,} rows that have no symbol: read.genes can name them."


def find_gene(cohort: ProcessedCohort, name: str) -> int:
    """The position of the gene that a user means. Of several probes, the most variable one."""
    names, key = gene_names(cohort), match_key(name)
    searches = (
        lambda: names["gene"] == name,
        lambda: names["symbol"].str.upper().eq(key) | names["gene"].map(match_key).eq(key),
        lambda: names["codes"].map(lambda words: key in words.split()),
        lambda: names["aliases"].map(lambda words: key in words.split()),
    )
    hits = next((names[hit] for search in searches if key and (hit := search()).any()), None)
    if hits is None:
        described = cohort.gene_descriptions[cohort.symbols == ""]
        near = [f"{id_} ({text})" for id_, text in described.items() if key in text.upper().split()]
        near = near or difflib.get_close_matches(key, cohort.gene_names.str.upper(), 1, 0.8)
        advice = f"Did you mean {near[0]}?" if near else "Give a symbol, an alias or an id."
        message = f"The gene {name!r} was not measured under that name. {advice}"
        raise SubtyperError(f"{message} {unnamed_caveat(cohort)}".strip())
    if hits["symbol"].str.upper().nunique() > 1:
        raise SubtyperError(f"{name!r} names several genes. Give one of: {some(hits['symbol'])}.")
    analysed = hits.index[hits.index < cohort.adata.n_vars]
    if analysed.empty:
        raise SubtyperError(
            f"The gene {name!r} was measured, but preprocessing filtered it out. The report's "
            'section "What was done" lists the filters and their settings.'
        )
    return int(analysed[cohort.adata.var["variance_rank"].to_numpy()[analysed].argmin()])
