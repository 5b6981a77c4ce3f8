"""The metadata of a GEO series matrix."""

from collections import Counter

from subtyper.io.text.grid import Row

# What tells samples apart. The rest is protocols, dates and the submitter's address.
_KEPT = ("title", "source_name_ch1", "source_name_ch2", "description", "platform_id")


def is_series_matrix(head: list[Row]) -> bool:
    return any(row.cells[0].lower().startswith(("!series_", "!sample_")) for row in head[:5])


def sample_facts(head: list[Row]) -> tuple[list[str], dict[str, list[str]]]:
    """The accessions, and for each fact a cell per sample.

    Characteristics go by their own keys, not by row: where a sample lacks one, GEO moves the
    later ones up.
    """
    rows = [row for row in head if row.cells[0].lower().startswith("!sample_")]
    accessions = next(
        (row.cells[1 : row.span] for row in rows if row.cells[0].lower().endswith("geo_accession")),
        [],
    )
    facts: dict[str, list[str]] = {}
    spellings: dict[str, str] = {}
    seen: Counter[tuple[str, int]] = Counter()
    for row in rows:
        field = row.cells[0].lower().removeprefix("!sample_")
        is_characteristic = field.startswith("characteristics")
        if not is_characteristic and field not in _KEPT:
            continue
        for sample, cell in enumerate(row.padded(len(accessions) + 1)[1:]):
            if cell.startswith('"') and cell.endswith('"'):  # GEO does not escape inner quotes
                cell = cell[1:-1]
            pairs = _pairs(cell, field) if is_characteristic else [(field, cell)]
            for name, value in pairs if cell else []:
                name = spellings.setdefault(name.lower(), name)
                repeat = seen[name, sample]
                seen[name, sample] += 1
                column = f"{name}.{repeat}" if repeat else name
                if column not in facts:
                    facts[column] = [""] * len(accessions)
                facts[column][sample] = value
    return accessions, facts


def _pairs(cell: str, field: str) -> list[tuple[str, str]]:
    """`key: value`, or several of them joined by semicolons, as older series have."""
    parts = [part for part in cell.split(";") if part.strip()]
    if not all(": " in part for part in parts):
        parts = [cell]
    channel = " (ch2)" if field.endswith("ch2") else ""
    pairs = []
    for part in parts:
        name, colon, value = part.partition(": " if ": " in part else ":")
        keyed = colon and name.strip()
        pairs.append((name.strip() + channel, value.strip()) if keyed else (field, part))
    return pairs
