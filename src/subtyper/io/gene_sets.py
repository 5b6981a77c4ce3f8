"""Gene sets (GMT, GMX, two columns), signatures and gene lists."""

import math
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from subtyper.errors import SubtyperError
from subtyper.io.detect.ids import gene_likeness
from subtyper.io.detect.names import SUMMARY, Role, key, listed, quoted, role_of
from subtyper.io.formats.workbooks import workbook_grids
from subtyper.io.text.cells import MISSING
from subtyper.io.text.grid import Row, clean_cells, text_grid
from subtyper.io.text.streams import PathLike, as_path, container, read_text, text_blocks

MAX_BYTES = 128 << 20
"""Of a file of gene sets, unpacked. Its genes take many times as much memory."""
MAX_CLASSES = 200
_TERM = re.compile(
    r"(go|gs|(gene)?set|(go)?term|pathway|class|subtype|signature|category|group|cluster|module|"
    r"celltype|source|ont|program)s?(name|id|label|term|accession)?"
)
_SYMBOL = re.compile(r"(?!V\d$)[A-Z][A-Z\d.-]+|C\d+orf\d+")


class Signature(NamedTuple):
    """A published scheme of subtypes."""

    genes: list[str]
    classes: list[str]
    values: list[list[float]]
    """Genes x classes: centroids, or for templates 1 where a gene marks a class and else 0."""
    is_template: bool


def check_size(path: Path) -> None:
    """Refuse an oversized file of gene sets, without holding it in memory."""
    size = path.stat().st_size
    if size <= MAX_BYTES and container(path) != "workbook":
        size = 0
        for block in text_blocks(path):
            if (size := size + len(block)) > MAX_BYTES:
                break
    if size > MAX_BYTES:
        raise SubtyperError(
            f"{path} is too large: the limit for gene sets is {MAX_BYTES >> 20} MB, unpacked. "
            "Check that it is the right file, or keep only the collections that you need."
        )


def named_files(paths: Sequence[Path], stems: bool = False) -> list[tuple[str, Path]]:
    """Each file by its name, or by its path where two have one name."""
    names = {
        path: Path(path.name.removesuffix(".gz")).stem if stems else path.name for path in paths
    }
    taken = list(names.values())
    return [(name if taken.count(name) == 1 else str(path), path) for path, name in names.items()]


def read_collections(paths: Sequence[Path]) -> tuple[dict[str, dict[str, list[str]]], list[str]]:
    """The gene sets of some files, by the files' names; and warnings."""
    warnings: list[str] = []
    return {
        name: read_gene_sets(path, warnings.append) for name, path in named_files(paths)
    }, warnings


def read_gene_sets(
    path: PathLike, warn: Callable[[str], None] = warnings.warn
) -> dict[str, list[str]]:
    """The sets of a GMT file: on each line a name, a description and the genes.

    A file named `.gmx` holds the same in columns. A table may instead have a row for each term
    and gene, or a column of genes under the name of each set.
    """
    path = as_path(path)
    return _sets(path, _rows(path, " ", warn), warn)


def _sets(path: Path, rows: list[Row], warn: Callable[[str], None]) -> dict[str, list[str]]:
    if rows and re.match(r'[{\[]\s*("|$)', rows[0].cells[0]):
        raise SubtyperError(f"{path} is JSON. Give the gene sets as a GMT file.")
    is_table = rows and ".gmx" not in path.name.lower()
    if is_table and (sets := _paired_sets(path, rows) or _sets_in_columns(path, rows)):
        return sets
    if ".gmx" in path.name.lower() and rows:
        width = max(row.span for row in rows)
        columns = zip(*(row.padded(width) for row in rows), strict=True)
        rows = [Row(1, list(cells)) for cells in columns if any(cells)]
    sets = {}
    for row in rows:
        name = row.cells[0]
        # Enrichr writes a weight after each gene.
        genes = _distinct(re.sub(r",[\d.]*$", "", cell) for cell in row.cells[2:])
        if not genes:
            continue
        if not name or set(sets.setdefault(name, genes)) != set(genes):
            problem = f"another set is named {quoted(name)}" if name else "the set has no name"
            raise SubtyperError(f"{path}, line {row.line}: {problem}. Give each its own name.")
    members = [gene for genes in sets.values() for gene in genes]
    if 2 * sum(bool(re.fullmatch(r"-?\d+\.\d+", gene)) for gene in members) >= len(members):
        raise SubtyperError(
            f"{path} holds no gene sets. Give a GMT file: on each line a name, a description and "
            "the genes, separated by tabs. Or give two columns, headed term and gene."
        )
    described = [row.cells[1] for row in rows if row.span > 1 and row.cells[1] != row.cells[0]]
    if _are_genes(described, sets):
        warn(
            f"The descriptions in {path} look like genes ({listed(described, 3)}), but are not "
            "counted as members. If they are members, put a description, such as na, after "
            "each set's name."
        )
    return sets


def _paired_sets(path: Path, rows: list[Row]) -> dict[str, list[str]]:
    """The sets of a table with a column of terms and one of genes; none for any other file."""
    if all(row.span == 1 and row.cells[0].count(" ") == 1 for row in rows):
        rows = [Row(row.line, row.cells[0].split()) for row in rows]
    # A title may stand above the header.
    tops = range(min(len(rows), 3))
    top = next((top for top in tops if _named_pair(_headings(rows[top:]))), 0)
    names = _headings(rows[top:])
    width = len(names)
    if pair := _named_pair(names):
        rows = rows[top + 1 :]
    elif pair := _unnamed_pair([row.padded(width) for row in rows]):
        term, gene = pair
        is_alone = sum(row.padded(width)[term] == names[term] for row in rows) == 1
        is_word = re.fullmatch(r"[A-Za-z][a-z_ .]{2,}|[a-z]+|[VX]\d", names[gene])
        is_gene = (
            any(row.padded(width)[gene].istitle() for row in rows[1:]) and names[gene].istitle()
        )
        is_header = _TERM.fullmatch(key(names[term])) or (is_word and not is_gene)
        rows = rows[1:] if is_alone and is_header else rows
    else:
        return {}
    term, gene = pair
    sets: dict[str, list[str]] = {}
    for row in rows:
        cells = row.padded(width)
        if cells[gene].lower() in MISSING:
            continue
        if not cells[term]:
            raise SubtyperError(f"{path}, line {row.line}: the gene has no term. Fill it in.")
        sets.setdefault(cells[term], []).extend(re.split(r"\s*[,;]\s*", cells[gene]))
    return {name: _distinct(genes) for name, genes in sets.items()}


def _named_pair(names: list[str]) -> tuple[int, int] | None:
    """The columns of the terms and of the genes, if the header names them."""
    terms = [at for at, name in enumerate(names) if _TERM.fullmatch(key(name))]
    others = ["" if at in terms else name for at, name in enumerate(names)]
    gene = _gene_column(Row(1, ["gene" if key(name) == "target" else name for name in others]))
    if gene is None or not names[-1] or not (terms or len(names) == 2):
        return None
    # Of term_id and term_name, a reader wants the name.
    is_code = [key(name).endswith(("id", "accession")) for name in names]
    return min(terms, key=is_code.__getitem__, default=1 - gene), gene


def _unnamed_pair(rows: list[list[str]]) -> tuple[int, int] | None:
    """The same by their cells: a term recurs, which in a GMT file it does not."""
    columns = list(zip(*rows, strict=True))
    if len(columns) == 2:
        # Known ids tell the genes. Else the terms come first, unless only they can hold spaces.
        signs = [
            (gene_likeness(cells) > 0.5, not any(" " in cell for cell in cells), at)
            for at, cells in enumerate(columns)
        ]
        gene = 1 if re.search("[,;]", rows[0][1]) else max(signs)[2]
        recurs = len({*columns[1 - gene]}) < len(rows)
        return (1 - gene, gene) if recurs or re.search("[,;]", "".join(columns[gene])) else None
    if len(columns) < 2 or 2 * len({*columns[0]}) > len(rows):
        return None
    genes = [at for at in range(1, len(columns)) if _are_symbols(columns[at])]
    return (0, genes[0]) if genes else None


def _sets_in_columns(path: Path, rows: list[Row]) -> dict[str, list[str]]:
    """The sets of a table with genes alone under its header; none for any other file."""
    if ".gmt" in path.name.lower() or len(rows) < 3:
        return {}
    names = _headings(rows)
    columns = list(zip(*(row.padded(len(names)) for row in rows[1:]), strict=True))
    is_header = all(names) and len({*names}) == len(names) > 1 and not _are_symbols(names[1:])
    if not is_header or any(map(role_of, names)) or not all(map(_are_symbols, columns)):
        return {}
    return {name: _distinct(genes) for name, genes in zip(names, columns, strict=True)}


def _are_symbols(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    return 2 * sum(bool(_SYMBOL.fullmatch(cell)) for cell in filled) > len(filled)


def _headings(rows: list[Row]) -> list[str]:
    """The first row, as wide as the table. R writes no heading over its row names."""
    width = max(row.span for row in rows)
    if rows[0].span == width - 1 and all(row.span == width for row in rows[1:]):
        return ["", *rows[0].cells[: width - 1]]
    return rows[0].padded(width)[:width]


def read_signature(path: PathLike, warn: Callable[[str], None] = warnings.warn) -> Signature:
    """A gene set for each class, or a table of centroids with genes in rows."""
    path = as_path(path)
    rows = _rows(path, " ", warn)
    signature = None if re.search(r"\.gm[tx]", path.name.lower()) else _centroids(path, rows)
    if signature is None:
        sets = {name: set(genes) for name, genes in _sets(path, rows, warn).items()}
        genes = sorted(set().union(*sets.values())) if len(sets) <= MAX_CLASSES else []
        values = [[float(gene in own) for own in sets.values()] for gene in genes]
        signature = Signature(genes, list(sets), values, True)
    if not 2 <= len(signature.classes) <= MAX_CLASSES:
        raise SubtyperError(
            f"A signature needs 2 to {MAX_CLASSES} classes, and {path} has "
            f"{len(signature.classes):,}: {listed(signature.classes, 3)}. Give one file with a "
            "gene set, or a column of centroids, for each class."
        )
    return signature


def _centroids(path: Path, rows: list[Row]) -> Signature | None:
    """None unless the table holds numbers that are not ids."""
    if len(rows) < 3:
        return None
    names, body = _headings(rows), rows[1:]
    columns = list(zip(*(row.padded(len(names)) for row in body), strict=False))
    numbers = [[_number(cell) for cell in cells] for cells in columns]
    numeric = [
        at
        for at in range(1, len(names))
        if role_of(names[at]) not in (Role.GENE_ID, Role.ID, Role.GENE_FACT)
        and sum(value is not None and math.isfinite(value) for value in numbers[at]) > len(body) / 2
    ]
    classes = [names[at] for at in numeric]
    if len(numeric) < 2 and all(cell.isdigit() for at in numeric for cell in columns[at] if cell):
        return None
    if any(_TERM.fullmatch(key(name)) for name in names if name not in classes) and (
        len(body) > len(classes)
    ):
        return None  # each class's markers, with their statistics
    if len({*classes} - {""}) < len(classes) or re.search(
        r"^-?\d*[.,]\d+$", "\n".join(classes), re.M
    ):
        raise SubtyperError(
            f"{path}, line {rows[0].line}: the centroids are headed {listed(classes, 3)}. Give "
            "each column its own class name in the first line."
        )
    if len(body) < len(classes):
        raise SubtyperError(f"{path} has more columns than rows. Give centroids a row per gene.")
    for at in numeric:
        if None in numbers[at]:
            place = numbers[at].index(None)
            raise SubtyperError(
                f"{path}, line {body[place].line}: {quoted(columns[at][place])} under "
                f"{quoted(names[at])} is not a number. Correct it, or delete the line."
            )
    others = Row(1, ["" if at in numeric else name for at, name in enumerate(names)])
    values = [[numbers[at][place] or 0.0 for at in numeric] for place in range(len(body))]
    whole = [all(map(math.isfinite, own)) for own in values]
    genes = columns[_gene_column(others) or 0]
    return Signature([*compress(genes, whole)], classes, [*compress(values, whole)], False)


def _number(cell: str) -> float | None:
    try:
        return math.nan if cell.lower() in MISSING else float(cell.replace(",", "."))
    except ValueError:
        return None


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
    check_size(path)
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
