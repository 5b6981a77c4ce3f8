"""Who was sequenced, and for which genes. A MAF itself lists only what was found."""

import re
from pathlib import Path

import pandas as pd

from subtyper.io.alterations.calls import NOT_PROFILED
from subtyper.io.alterations.records import Header
from subtyper.io.alterations.study import panel_files
from subtyper.io.detect.names import listed
from subtyper.io.matrix import Reading
from subtyper.io.metadata.sheets import load_sheets
from subtyper.io.text.cells import is_gap
from subtyper.io.text.streams import read_text

_WHOLE_EXOME = re.compile(r"w[exg]s.*|whole.*", re.IGNORECASE)


def _entry(text: str, name: str) -> str | None:
    """The value of a `name: value` line, as cBioPortal's files have them."""
    line = re.search(rf"^#?\s*{name}\s*:(.*)$", text, re.IGNORECASE | re.MULTILINE)
    return line[1].strip() if line else None


def ids_above(header: Header) -> list[str]:
    """The samples that a `#sequenced_samples:` line above a MAF's header names."""
    above = [" ".join(row.cells) for row in header.grid.head() if row.line < header.row.line]
    return (_entry("\n".join(above), "sequenced_samples") or "").split()


def ids_in(path: Path, reading: Reading) -> list[str]:
    """The ids of a cBioPortal case list, or the first cell of each line of any other file."""
    text = read_text(path, reading.settings.encoding, reading.warn)
    if (ids := _entry(text, "case_list_ids")) is not None:
        return ids.split()
    firsts = (re.split(r"[\t,;]", line)[0].strip('" ') for line in text.splitlines())
    return [name for name in firsts if name and not name.startswith("#")]


def within_panels(states: pd.DataFrame, maf: Path, reading: Reading) -> pd.DataFrame:
    """The states, with the genes that are not on a sample's panel marked as not profiled."""
    if not (files := panel_files(maf)):
        return states
    sheet = load_sheets(files[0], reading)[0]
    if "mutations" not in sheet.cells:
        return states
    texts = [read_text(file) for file in files[1:]]
    genes = {_entry(text, "stable_id"): (_entry(text, "gene_list") or "").split() for text in texts}
    panels = sheet.cells.drop_duplicates(sheet.id_column).set_index(sheet.id_column)["mutations"]
    panels = panels.reindex(states.index, fill_value="")
    values, unknown = states.to_numpy(copy=True), []
    for panel in panels.unique():
        if genes.get(panel):
            off_panel = (panels == panel).to_numpy()[:, None] & ~states.columns.isin(genes[panel])
            values[off_panel & (values == 0)] = NOT_PROFILED
        elif not is_gap(panel) and not _WHOLE_EXOME.fullmatch(panel):
            unknown.append(panel)
    if unknown and panels.nunique() > 1:
        reading.warn(
            f"The samples were sequenced with different gene panels, and the genes of "
            f"{listed(sorted(unknown))} are not known. A gene that is not on a sample's panel "
            f"therefore counts as wild type. Put cBioPortal's data_gene_panel_NAME.txt files "
            f"beside {maf.name}."
        )
    return pd.DataFrame(values, states.index, states.columns)
