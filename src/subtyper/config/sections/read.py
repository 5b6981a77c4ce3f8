"""The settings under `read`."""

import codecs
from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from subtyper.config.sections import Section


class ReadSettings(Section):
    """How the files are read. Most files need none of these; a message names the one it needs."""

    orientation: Literal["auto", "genes_in_rows", "samples_in_rows"] = "auto"
    """What the rows of the expression table are."""

    header: bool | None = None
    """Whether a first row of numbers holds ids. By default, judged from the rows below it."""

    layer: str | None = None
    """A layer of h5ad (or `raw`) or loom, an assay or object of an R file, or a platform of a SOFT
    file. By default `X`, or the counts."""

    sheet: str | None = None
    """The worksheet of an expression workbook. Needed when several hold a table of numbers."""

    measure: str | None = None
    """The column to read where a sample has several, such as `TPM` or `iBAQ`."""

    duplicate_samples: Literal["error", "keep", "average"] = "error"
    """For a repeated sample id: stop, keep each copy (`A`, `A.1`) or average the copies."""

    annotation_columns: list[str] = Field(default=[])
    """Columns of the expression table that hold no expression, beyond those known by name."""

    id_column: str | None = None
    """The sample sheet's column of sample ids."""

    genes: Path | None = None
    """A table of gene ids with their symbols or descriptions, such as a GEO platform file."""

    decimal: Literal["auto", "point", "comma"] = "auto"
    """The decimal mark, if `1,234` could be read either way."""

    encoding: str | None = None
    """The encoding of text that is neither UTF-8 nor UTF-16. By default, Windows-1252."""

    @field_validator("encoding")
    @classmethod
    def _is_text_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError(f"{name!r} is no encoding; try cp1250, gbk or shift_jis") from None
        return codecs.lookup(name).name
