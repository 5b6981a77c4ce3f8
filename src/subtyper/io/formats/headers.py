"""Small descriptions of the formats that are tables. Each gives a layout, or None."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import islice

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.layout import Layout, classify, find_layout, no_values
from subtyper.io.detect.names import ID_ROLES, key, listed, made_unique, role_of
from subtyper.io.formats import geo
from subtyper.io.matrix import Reading
from subtyper.io.text.grid import Grid, Row

# Tools that write one sample with several measures: the columns that mark each, as keys.
_QUANTIFIERS = {
    "GDC STAR counts": {"unstranded", "strandedfirst"},
    "RSEM": {"expectedcount", "tpm"},
    "TCGA RSEM": {"rawcount", "scaledestimate"},
    "GDC miRNA counts": {"readcount", "readspermillionmirnamapped"},
    "salmon": {"numreads", "tpm"},
    "kallisto": {"estcounts", "tpm"},
    "StringTie": {"coverage", "fpkm", "tpm"},
    "Cufflinks": {"fpkm", "fpkmconflo"},
}
# The measures to prefer, as keys: counts first, since they allow the best normalisation.
_MEASURES = (
    *("unstranded", "expectedcount", "numreads", "estcounts", "rawcounts", "rawcount"),
    *("rawreadcount", "readcounts", "readcount", "counts", "count", "normalizedcount"),
    *("normalizedreadcount", "tpm", "fpkm", "rpkm", "cpm", "avgsignal", "signal", "value"),
)
_MEASURE = r"(?:(?:raw|read|expected)[ _.]?)?counts?|tpm|fpkm|rpkm|cpm|avg_signal"
_AFFIXED = re.compile(rf"(.+?)[ _.:-]({_MEASURE})|({_MEASURE})[ _.:-](.+)", re.IGNORECASE)
_STAR_COLUMNS = ["gene_id", "unstranded", "stranded_first", "stranded_second"]
# Formats that the general rules read, by the start of their header.
_SIGNATURES = {
    "featureCounts": "geneid chr start end strand length",
    "cBioPortal": "hugosymbol|entrezgeneid",
    "merged counts": "(tx )?geneid genename",
    "CDT": "gid",
    "PCL": r"\w* (\w* )?gweight",
    "GEO table": "idref",
}
# How a format names its samples, which tells them from annotations that are numbers.
_SAMPLE_NAMES = {"featureCounts": r"(?i).+\.(bam|sam|cram)", "GEO table": r"GSM\d+"}


def describe(grid: Grid, head: list[Row], reading: Reading) -> Layout:
    """The layout of a table, by its format if it has one."""
    for describer in (_gct, _series_matrix, _mage_tab, _res, _star, _quantifier):
        if layout := describer(grid, head, reading):
            return replace(layout, genes_in_rows=True)
    layout = find_layout(grid, head, reading.settings)
    start = " ".join(key(name) for name in layout.names[:6])
    for name, signature in _SIGNATURES.items():
        if re.match(rf"({signature})\b", start):
            # A transposed table often keeps its corner, so only a second column is proof.
            fixed = bool(layout.other_columns)
            layout = replace(layout, format=name, genes_in_rows=fixed)
            break
    if layout.format in ("CDT", "PCL"):
        layout = _cluster3(layout)
    if pattern := _SAMPLE_NAMES.get(layout.format):
        layout = _named_samples(layout, pattern)
    return _one_measure_each(grid, layout, reading)


def _named_samples(layout: Layout, pattern: str) -> Layout:
    """featureCounts puts further attributes before its samples, and GEO puts them after."""
    values = layout.value_columns
    named = [column for column in values if re.fullmatch(pattern, layout.names[column])]
    if not named:
        return layout
    if layout.format == "featureCounts":
        return replace(layout, value_columns=[c for c in values if c >= named[0]])
    end = next((c for c in layout.other_columns if c > named[-1]), len(layout.names))
    return replace(layout, value_columns=[c for c in values if c < end])


def _cluster3(layout: Layout) -> Layout:
    """The ids follow CDT's tree node, and all columns up to the weights are annotations."""
    keys = [key(name) for name in layout.names]
    last = keys.index("gweight") if "gweight" in keys else 1
    values = [column for column in layout.value_columns if column > last]
    if not values:
        return layout
    return replace(layout, id_column=int(layout.format == "CDT"), value_columns=values)


def _gct(grid: Grid, head: list[Row], reading: Reading) -> Layout | None:
    version = re.fullmatch(r"#(1[.,][23])", head[0].cells[0])
    if not version:
        return None
    sizes = " ".join(head[1].cells).split() if len(head) > 2 else []
    if len(sizes) not in (2, 4) or not all(re.fullmatch("[0-9]{1,15}", size) for size in sizes):
        raise SubtyperError(
            f"{grid.path} starts as a GCT file but lacks the line of sizes or the header that "
            "must follow. Download it again, or delete the first line to read it as a plain table."
        )
    genes, samples, gene_facts, sample_facts = map(int, [*sizes, "1", "0"][:4])
    limits.check_size(grid.path, genes, samples)
    header = head[2]
    if (
        len(sizes) == 2
        and header.span == 1 + samples
        and key(header.cells[-samples]) not in ("description", "desc")
    ):
        gene_facts = 0  # written without descriptions
    width = 1 + gene_facts + samples
    if header.span != width or not samples:
        raise SubtyperError(
            f"{grid.place(head[1].line)}: {samples:,} samples are declared, but the header names "
            f"{header.span - 1 - gene_facts:,}. Correct the number, or download the file again."
        )
    facts = list(islice(grid.rows(), 3, 3 + sample_facts))
    for row in facts:
        if row.span > width:
            raise grid.ragged(row.line, row.span, width)
    fact_names = made_unique(row.cells[0] for row in facts)
    # GTEx numbers the rows from 0 under `id`, and gives the genes under `Name`.
    ids = [row.cells[0] for row in head[3 + sample_facts :]]
    numbered = ids == [str(number) for number in range(len(ids))]
    return Layout(
        header.padded(width),
        [header, *facts][-1].line + 1,
        int(numbered and gene_facts > 0 and key(header.cells[1]) == "name"),
        [
            c
            for c in range(1 + gene_facts, width)
            if header.cells[c] not in reading.settings.annotation_columns
        ],
        format=f"GCT {version[1].replace(',', '.')}",
        column_facts={name: row.padded(width) for name, row in zip(fact_names, facts, strict=True)},
        declared_rows=genes,
        annotation_gap="-666",
    )


def _series_matrix(grid: Grid, head: list[Row], reading: Reading) -> Layout | None:
    if not geo.is_series_matrix(head):
        return None
    table = [row for row in head if not row.is_comment]
    marks = [row for row in head if row.cells[0].lower() == "!series_matrix_table_begin"]
    if marks:
        table = [row for row in table if row.line > marks[0].line]
    if len(table) < 2:
        if not any(row.cells[0].lower() == "!series_matrix_table_end" for row in head):
            raise SubtyperError(
                f"{grid.path} ends before its table of values: it is truncated, or is not a "
                "series matrix. Download the series matrix file again."
            )
        raise SubtyperError(
            f"{grid.path} is a GEO series matrix with an empty table, as is usual for RNA-seq. "
            "Download the counts from the series' supplementary files on GEO and give them as "
            "the expression, with this file as `samples`."
        )
    names = table[0].cells[: table[0].span]
    if len(names) < 2:
        raise no_values(grid)
    accessions, facts = geo.sample_facts(head)
    position = {accession: number for number, accession in enumerate(accessions)}
    return Layout(
        names,
        table[0].line + 1,
        0,
        list(range(1, len(names))),
        format="GEO series matrix",
        column_facts={
            fact: [cells[position[name]] if name in position else "" for name in names]
            for fact, cells in facts.items()
        },
        end_marker="!series_matrix_table_end" if marks else None,
    )


def _mage_tab(grid: Grid, head: list[Row], reading: Reading) -> Layout | None:
    """Firehose and ArrayExpress: a row of samples over a row of what each column measures."""
    if len(head) < 3 or not re.fullmatch("(hybridi[sz]ation|scan|assay)ref", key(head[0].cells[0])):
        return None
    names, second = head[0].cells[: head[0].span], head[1]
    if any(re.fullmatch(r"[-+.\deE]+|NA", cell) for cell in second.cells[1:]):
        return None  # the second header was deleted
    measures = second.padded(len(names))
    layout = classify(grid, names, head[2:], second.line + 1, reading.settings)
    offered = [measures[column] for column in layout.value_columns]
    values = layout.value_columns
    if len({names[column] for column in values}) < len(values):
        measure = _choose_measure(grid, list(dict.fromkeys(offered)), reading)
        values = [column for column in values if measures[column] == measure]
    chosen = set(values)
    names = [name if column in chosen else measures[column] for column, name in enumerate(names)]
    return replace(layout, names=names, value_columns=values, format="Firehose")


def _res(grid: Grid, head: list[Row], reading: Reading) -> Layout | None:
    """GenePattern's RES: each value is followed by its call, and line 3 counts the genes."""
    if [key(cell) for cell in head[0].cells[:2]] != ["description", "accession"]:
        return None
    count = next((row for row in head[1:3] if row.span == 1), None)
    if count is None or not re.fullmatch("[0-9]{1,15}", count.cells[0]) or head[0].span < 3:
        return None
    values = list(range(2, head[0].span, 2))
    names = [name or "call" for name in head[0].padded(values[-1] + 2)]
    return Layout(names, count.line + 1, 1, values, "RES", declared_rows=int(count.cells[0]))


def _star(grid: Grid, head: list[Row], reading: Reading) -> Layout | None:
    first = head[0]
    # Every strand mode loses the same reads, which tells this from three samples pasted together.
    if first.cells[0] != "N_unmapped" or first.span != 4 or len(set(first.cells[1:4])) > 1:
        return None
    column = _STAR_COLUMNS.index(_choose_measure(grid, _STAR_COLUMNS[1:], reading))
    return Layout(_STAR_COLUMNS, first.line, 0, [column], "STAR", named_by_file=True)


def _quantifier(grid: Grid, head: list[Row], reading: Reading) -> Layout | None:
    rows = [row for row in head if not row.is_comment or role_of(row.cells[0]) in ID_ROLES]
    if len(rows) < 2 or rows[0].span > 30:
        return None
    names = rows[0].cells[: rows[0].span]
    keys = {key(name) for name in names}
    tool = next((tool for tool, marks in _QUANTIFIERS.items() if marks <= keys), None)
    if tool is None:
        return None
    layout = classify(grid, names, rows[1:], rows[0].line + 1, reading.settings)
    measure = _choose_measure(grid, [names[column] for column in layout.value_columns], reading)
    return Layout(names, rows[0].line + 1, 0, [names.index(measure)], tool, named_by_file=True)


def _one_measure_each(grid: Grid, layout: Layout, reading: Reading) -> Layout:
    """Of columns such as `count, TPM` or `A_count, B_count, A_FPKM, B_FPKM`, keep one measure."""
    offered = [layout.names[column] for column in layout.value_columns]
    if 1 < len(set(offered)) == len(offered) and all(key(name) in _MEASURES for name in offered):
        column = layout.value_columns[offered.index(_choose_measure(grid, offered, reading))]
        return replace(layout, value_columns=[column])
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for column in layout.value_columns:
        if found := _AFFIXED.fullmatch(layout.names[column]):
            groups[found[2] or found[3]][column] = found[1] or found[4]
    if len(groups) < 2 or len({frozenset(group.values()) for group in groups.values()}) > 1:
        return layout
    kept = groups[_choose_measure(grid, list(groups), reading)]
    names = [kept.get(column, name) for column, name in enumerate(layout.names)]
    return replace(layout, names=names, value_columns=list(kept), genes_in_rows=True)


def _choose_measure(grid: Grid, offered: list[str], reading: Reading) -> str:
    wanted = reading.settings.measure
    by_key = {key(name): name for name in reversed(offered)}
    preferred = _MEASURES if wanted is None else (key(wanted),)
    measure = next((by_key[name] for name in preferred if name in by_key), None)
    if wanted is None and len(offered) == 1:
        return offered[0]
    if measure is None:
        problem = "has several measures" if wanted is None else f"has no measure {wanted!r}"
        raise SubtyperError(
            f"{grid.path} {problem}. Set `read.measure` to one of {listed(offered, 12)}."
        )
    reading.measure_used = True
    others = [name for name in offered if name != measure]
    if others:
        reading.note(f"The values are {measure!r}; `read.measure` can choose {listed(others, 8)}.")
    return measure
