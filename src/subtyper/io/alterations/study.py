"""Which files hold a cohort's alterations. The workflow asks this, so nothing heavy is imported."""

import re
from pathlib import Path

from subtyper.config.settings import Cohort

_PACKED = r"(\.(gz|bz2|xz|zst))?"
_MUTATIONS = (r"data_mutations\.txt", r"data_mutations_extended\.txt")
_CALLS = (r"data_cna\.txt",)
_SEGMENTS = (r".*data_cna(_\w+)?\.seg",)


def _first(folder: Path, patterns: tuple[str, ...]) -> list[Path]:
    """The first file that is named so, by the order of the patterns; or none."""
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    return [
        file
        for pattern in patterns
        for file in files
        if re.fullmatch(pattern + _PACKED, file.name, re.IGNORECASE)
    ][:1]


def study_mutations(folder: Path) -> Path | None:
    """The MAF of a cBioPortal study."""
    return next(iter(_first(folder, _MUTATIONS)), None)


def study_copy_number(folder: Path) -> list[Path]:
    """The gene-level calls and the segments of a cBioPortal study."""
    return _first(folder, _CALLS) + _first(folder, _SEGMENTS)


def case_list(maf: Path) -> Path | None:
    """The list of sequenced samples, if the MAF lies in a cBioPortal study."""
    found = _first(maf.parent / "case_lists", (r"cases_sequenced\.txt",))
    return found[0] if found and maf.name.lower().startswith("data_mutations") else None


def panel_files(maf: Path) -> list[Path]:
    """The table of each sample's gene panel, and then the panels, if the MAF's study has them."""
    matrix = _first(maf.parent, (r"data_gene_(panel_)?matrix\.txt",))
    if not matrix or not maf.name.lower().startswith("data_mutations"):
        return []
    return matrix + sorted(set(maf.parent.glob("data_gene_panel_*")) - set(matrix))


def mafs_in(folder: Path) -> list[Path]:
    """The MAFs in and below a folder, as the GDC delivers them: one for each sample."""
    named = re.compile(rf"[^.].*\.maf{_PACKED}", re.IGNORECASE)
    return sorted(file for file in folder.rglob("*") if named.fullmatch(file.name))


def sources(cohort: Cohort) -> tuple[Path | None, list[Path]]:
    """A cohort's mutations and copy number: as given, or else those of its cBioPortal folder."""
    given = [cohort.copy_number] if isinstance(cohort.copy_number, Path) else cohort.copy_number
    return (
        cohort.mutations or study_mutations(cohort.expression),
        study_copy_number(cohort.expression) if given is None else given,
    )


def alteration_files(cohort: Cohort) -> list[Path]:
    """Every file on which a cohort's alterations depend."""
    mutations, copy_number = sources(cohort)
    files = [file for path in copy_number for file in study_copy_number(path) or [path]]
    if mutations:
        maf = study_mutations(mutations) or mutations
        listed = [case_list(maf), cohort.alterations.sequenced]
        files += mafs_in(maf) if maf.is_dir() else [maf]
        files += [path for path in listed if isinstance(path, Path)] + panel_files(maf)
    return files
