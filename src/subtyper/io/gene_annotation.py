"""Symbols and descriptions of genes: from the expression file, from the ids, or from a table."""

import numpy as np
import pandas as pd

from subtyper.errors import SubtyperError
from subtyper.genes.ids import carried_symbol, match_key, spreadsheet_dates
from subtyper.io.detect.names import Role, key, listed, role_of
from subtyper.io.matrix import Reading
from subtyper.io.metadata.sheets import Sheet, load_sheets
from subtyper.io.text.cells import MISSING
from subtyper.io.text.streams import as_path


def _labels_by(sheet: Sheet, column: str) -> pd.DataFrame:
    cells = sheet.cells[sheet.cells[column] != ""].drop_duplicates(column)
    labels = _labels(cells.set_index(column).rename_axis(None), column)
    if labels.columns.empty:
        raise SubtyperError(
            f"{sheet.path} has no column of symbols or descriptions among "
            f"{listed(sheet.cells.columns.tolist(), 8)}. Name one `symbol` or `description`."
        )
    return labels


def _labels(genes: pd.DataFrame, id_name: str) -> pd.DataFrame:
    """The symbols and descriptions among the columns of a frame, under those names."""
    symbols = [_text(genes.index.to_series())] if role_of(id_name) is Role.SYMBOL else []
    descriptions, likely_symbols = [], []
    for name in sorted(genes.columns, key=lambda name: key(name) not in ("symbol", "description")):
        role = role_of(name)
        if key(name) == "geneassignment":  # Affymetrix: accession // symbol // title // ...
            parts = [[*str(cell).split(" // "), "", ""] for cell in genes[name]]
            symbols.append(_text(pd.Series([part[1] for part in parts])))
            descriptions.append(_text(pd.Series([part[2] for part in parts])))
        elif role in (Role.SYMBOL, Role.DESCRIPTION) or key(name) in ("name", "identifier", "gene"):
            # `Description` holds symbols in GTEx's files, and `GENENAME` words in Bioconductor's.
            cells = _text(genes[name])
            top = cells.iloc[:500]
            own = [cell for gene, cell in top.dropna().items() if cell != gene]
            worded = sum(" " in cell.replace(" /// ", "") for cell in own) > len(own) / 5
            if role is Role.DESCRIPTION or worded:
                descriptions.append(cells)
            if not worded and role is Role.SYMBOL:
                symbols.append(cells)
            elif not worded and len({cell for cell in own if cell[0].isupper()}) > len(top) / 2:
                likely_symbols.append(cells)
    labels = pd.DataFrame(index=genes.index)
    for label, found in (("symbol", symbols + likely_symbols), ("description", descriptions)):
        known = [cells for cells in found if cells.notna().any()]
        if known:
            labels[label] = known[0].to_numpy()
    return labels


def _text(cells: pd.Series) -> pd.Series:
    text = [str(cell) for cell in cells]
    values = [np.nan if cell.lower() in MISSING else cell for cell in text]
    return pd.Series(values, index=cells.index, name=cells.name, dtype=object)


def describe_genes(genes: pd.DataFrame, id_name: str, reading: Reading) -> pd.DataFrame:
    """`var`: the genes' ids with `symbol` and `description` where known, and any other ids."""
    var = _labels(genes, id_name)
    if "symbol" not in var:
        carried = [carried_symbol(name) for name in var.index]
        if sum(map(bool, carried)) > len(var) / 2:
            var["symbol"] = [symbol or np.nan for symbol in carried]
    if reading.settings.genes is not None:
        for name, cells in _from_file(var.index, reading).items():
            own = var[name].to_numpy() if name in var else np.nan
            var[name] = np.where(cells.notna(), cells.to_numpy(), own)
    other_ids = [name for name in genes if role_of(name) is Role.GENE_ID]
    for name in other_ids:
        cells = _text(genes[name])
        if cells.notna().any():
            var[name] = cells.to_numpy()
    var.index = _without_blanks(var, reading)
    _warn_of_dates(var, reading)
    if 10 * var.index.nunique() < len(var):
        reading.warn(
            f"The {len(var):,} genes have only {var.index.nunique():,} distinct ids, such as "
            f"{listed(var.index.unique().tolist(), 3)}. If those are no genes, put the gene ids in "
            "the first column; in a long table, name the columns `gene` and `sample`."
        )
    return var


def _from_file(ids: pd.Index, reading: Reading) -> pd.DataFrame:
    sheet = load_sheets(as_path(reading.settings.genes or ""), reading, ragged=True)[0]
    ours = ids.map(match_key)
    column = max(sheet.cells, key=lambda name: ours.isin(sheet.cells[name].map(match_key)).sum())
    labels = _labels_by(sheet, column)
    labels = labels.set_axis(labels.index.map(match_key))
    count = int(ours.isin(labels.index).sum())
    if not count:
        raise SubtyperError(
            f"{sheet.path} has no gene id in common with the expression, whose ids are "
            f"{listed(ids.tolist(), 3)}. Set `read.genes` to the annotation of this platform."
        )
    reading.note(f"{count:,} of {len(ids):,} genes were found in {sheet.path.name}.")
    return labels[~labels.index.duplicated()].reindex(ours).dropna(axis=1, how="all")


def _without_blanks(var: pd.DataFrame, reading: Reading) -> pd.Index:
    ids = var.index.tolist()
    blank = [number for number, name in enumerate(ids) if not name]
    others = var.drop(columns="description", errors="ignore").to_numpy()
    for number in blank:
        known = [cell for cell in others[number] if isinstance(cell, str)]
        ids[number] = known[0] if known else f"unnamed_{number + 1}"
    if blank:
        reading.note(
            f"{len(blank):,} genes have a blank id and go by another id or by their position: "
            f"{listed([ids[number] for number in blank], 3)}."
        )
    return pd.Index(ids, dtype=object)


def _warn_of_dates(var: pd.DataFrame, reading: Reading) -> None:
    for names in (var.index.tolist(), var["symbol"].dropna().tolist() if "symbol" in var else []):
        if dates := spreadsheet_dates(names):
            reading.warn(
                "Some gene names look like dates or numbers that a spreadsheet made of symbols "
                f"such as MARCH1 or SEPT2: {listed(dates)}. They were kept as they are; "
                "export the table again with that column as text."
            )
            return
