"""Which side of a table is the genes."""

from collections.abc import Sequence

import pandas as pd

from subtyper.errors import SubtyperError
from subtyper.io.detect.ids import gene_likeness
from subtyper.io.detect.names import Role, role_of
from subtyper.io.matrix import GENES_IN_ROWS, SAMPLES_IN_ROWS, Matrix, Reading
from subtyper.io.metadata.matching import count_matches
from subtyper.io.metadata.sheets import Sheet

_WORDS = {GENES_IN_ROWS: "Genes are in rows", SAMPLES_IN_ROWS: "Samples are in rows"}


def find_orientation(matrix: Matrix, sheets: Sequence[Sheet], reading: Reading) -> str:
    """The orientation, which is also stated with its reason."""
    orientation, reason = _decide(matrix, sheets, reading)
    reading.notes.insert(0, f"{_WORDS[orientation]}: {reason}.")
    return orientation


def _decide(matrix: Matrix, sheets: Sequence[Sheet], reading: Reading) -> tuple[str, str]:
    if reading.settings.orientation != "auto":
        return reading.settings.orientation, "`read.orientation` says so"
    rows, columns = matrix.rows.index, matrix.columns.index
    likeness = gene_likeness(rows.tolist()) - gene_likeness(columns.tolist())
    if matrix.orientation:
        by_ids = GENES_IN_ROWS if likeness > 0 else SAMPLES_IN_ROWS
        doubted = likeness != 0 and by_ids != matrix.orientation
        if doubted and (abs(likeness) > 1 or _by_sheets(rows, columns, sheets, reading) == by_ids):
            return by_ids, f"the ids show it, though {matrix.format} has it the other way"
        return matrix.orientation, f"the format ({matrix.format}) has it so"
    if by_sheet := _by_sheets(rows, columns, sheets, reading):
        side = "columns" if by_sheet == GENES_IN_ROWS else "rows"
        return by_sheet, f"the sample sheet's ids are those of the {side}"
    if abs(likeness) >= 0.3:
        return GENES_IN_ROWS if likeness > 0 else SAMPLES_IN_ROWS, "the ids show it"

    roles = [role_of(str(name)) for name in (matrix.corner, *matrix.rows.columns)]
    if {Role.SYMBOL, Role.GENE_ID, Role.GENE_FACT, Role.DESCRIPTION} & set(roles):
        if len(columns) < 20 * len(rows) or len(columns) < 2000:
            return GENES_IN_ROWS, "the header says that the rows are genes"
    # Xena writes `sample` over its genes, so that word counts only where the shape agrees.
    elif {Role.SAMPLE_ID, Role.PATIENT_ID, Role.SAMPLE_FACT} & set(roles) and len(columns) > len(
        rows
    ):
        return SAMPLES_IN_ROWS, "the header says that the rows are samples"
    wide = len(columns) > max(2 * len(rows), 200)
    shorter, longer = sorted([len(rows), len(columns)])
    # Files have a custom, genes in rows. DataFrames have none.
    if matrix.format == "DataFrame" and longer < max(5 * shorter, 1000):
        raise SubtyperError(
            f"The ids of the DataFrame do not show whether its {len(rows):,} rows or its "
            f"{len(columns):,} columns are the genes. Set `read.orientation` to genes_in_rows or "
            "samples_in_rows."
        )
    if len(rows) < 5 * len(columns):
        reading.warn(
            f"The ids do not show which side is the genes; the {len(columns if wide else rows):,} "
            f"{'columns' if wide else 'rows'} were taken for them. If that is wrong, set "
            "`read.orientation` or give a sample sheet."
        )
    if wide:
        return SAMPLES_IN_ROWS, "there are far more columns than rows"
    return GENES_IN_ROWS, "that is the custom, and nothing says otherwise"


def _by_sheets(
    rows: pd.Index, columns: pd.Index, sheets: Sequence[Sheet], reading: Reading
) -> str | None:
    def share(ids: pd.Index) -> float:
        sample = ids[:: len(ids) // 2000 + 1].tolist()
        id_column = reading.settings.id_column
        return max((count_matches(sample, s, id_column) for s in sheets), default=0) / len(sample)

    in_rows, in_columns = share(rows), share(columns)
    if in_rows == in_columns:
        return None
    return GENES_IN_ROWS if in_columns > in_rows else SAMPLES_IN_ROWS
