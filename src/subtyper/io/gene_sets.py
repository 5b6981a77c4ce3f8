"""Gene sets (GMT, GMX) and gene lists."""

import re
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

from subtyper.errors import SubtyperError
from subtyper.io.detect.ids import gene_likeness
from subtyper.io.detect.names import SUMMARY, Role, listed, quoted, role_of
from subtyper.io.formats.workbooks import workbook_grids
from subtyper.io.text.grid import Row, clean_cells, text_grid
from subtyper.io.text.streams import PathLike, as_path, container, read_text


def read_gene_sets(
    path: PathLike, warn: Callable[[str], None] = warnings.warn
) -> dict[str, list[str]]:
    """The sets of a GMT file: on each line a name, a description and the genes.

    A file named `.gmx` holds the same in columns.
    """
    path = as_path(path)
    rows = _rows(path, " ", warn)
    if ".gmx" in path.name.lower() and rows:
        width = max(row.span for row in rows)
        columns = zip(*(row.padded(width) for row in rows), strict=True)
        rows = [Row(1, list(cells)) for cells in columns if any(cells)]
    sets: dict[str, list[str]] = {}
    for row in rows:
        name = row.cells[0]
        # Enrichr writes a weight after each gene.
        genes = _distinct(re.sub(r",[\d.]*$", "", cell) for cell in row.cells[2:])
        if not genes:
            continue
        if not name or set(sets.setdefault(name, genes)) != set(genes):
            problem = f"another set is named {quoted(name)}" if name else "the set has no name"
            raise SubtyperError(f"{path}, line {row.line}: {problem}. Give each its own name.")
    if not sets:
        raise SubtyperError(
            f"{path} holds no gene sets. Give a GMT file: on each line a name, a description and "
            "the genes, separated by tabs."
        )
    described = [row.cells[1] for row in rows if row.span > 1 and row.cells[1] != row.cells[0]]
    if _are_genes(described, sets):
        warn(
            f"The descriptions in {path} look like genes ({listed(described, 3)}), but are not "
            "counted as members. If they are members, put a description, such as na, after "
            "each set's name."
        )
    return sets


def _are_genes(descriptions: list[str], sets: dict[str, list[str]]) -> bool:
    """Whether the file seems to lack descriptions, which would cost each set its first gene."""
    if not descriptions or not all(re.fullmatch(r"[\w.@-]+", text) for text in descriptions):
        return False
    members = set().union(*sets.values())
    return not members.isdisjoint(descriptions) or gene_likeness(descriptions) > 0


def read_gene_list(path: PathLike) -> list[str]:
    """Gene ids, in order and without repeats: one a line, all on one line, or a table's column."""
    path = as_path(path)
    if ".gmt" in path.name.lower():
        return _distinct(gene for genes in read_gene_sets(path).values() for gene in genes)
    rows = _rows(path, " :|", warnings.warn)
    header = next((n for n, row in enumerate(rows[:10]) if _gene_column(row) is not None), None)
    if header is not None:
        names, rows = rows[header], rows[header + 1 :]
        has_row_names = all(row.span == len(names.cells) + 1 for row in rows)  # as R writes
        column = (_gene_column(names) or 0) + has_row_names
        genes = [row.padded(column + 1)[column] for row in rows]
    elif len(rows) > 1 and _is_table(rows):
        genes = [row.cells[0] for row in rows]
    else:
        between = r"\s*[,;]\s*" if len(rows) > 1 else r"[,;\s]+"
        genes = [gene for row in rows for cell in row.cells for gene in re.split(between, cell)]
    genes = _distinct(gene for gene in genes if not SUMMARY.fullmatch(gene))
    if not genes:
        raise SubtyperError(f"{path} holds no genes. Write one gene id or symbol on each line.")
    return genes


def _gene_column(header: Row) -> int | None:
    roles = [Role.ID if name == "x" else role_of(name) for name in header.cells]  # R's name
    named = [column for column, role in enumerate(roles) if role in (Role.SYMBOL, Role.GENE_ID)]
    return named[0] if named else roles.index(Role.ID) if Role.ID in roles else None


def _is_table(rows: list[Row]) -> bool:
    """Whether the further cells are scores or descriptions, and not more genes."""
    further = [cell for row in rows for cell in row.cells[1:] if cell]
    facts = sum(" " in cell or not any(map(str.isupper, cell)) for cell in further)
    return facts > len(further) / 3 or (len({row.span for row in rows}) == 1 and rows[0].span == 2)


def _rows(path: Path, not_separators: str, warn: Callable[[str], None]) -> list[Row]:
    if container(path) == "workbook":
        rows = list(workbook_grids(path)[0].rows())
    else:
        text, grid = read_text(path), text_grid(path, warn=warn)
        rows = list(grid.rows())
        if grid.separator in not_separators and '" "' not in text:
            lines = enumerate(text.split("\n"), 1)
            rows = [Row(n, [c.strip('"') for c in clean_cells(line)]) for n, line in lines]
    return [row for row in rows if row.span and not row.is_comment]


def _distinct(genes: Iterable[str]) -> list[str]:
    return [gene for gene in dict.fromkeys(genes) if gene]
