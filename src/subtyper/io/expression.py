"""An expression file, or a folder of them, to one matrix."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.alterations.study import study_copy_number, study_mutations
from subtyper.io.detect.measures import (
    PLAIN,
    by_affix,
    choose_group,
    choose_measure,
    default_measure,
    is_measure,
)
from subtyper.io.detect.names import listed
from subtyper.io.formats import read_file
from subtyper.io.inventory import (
    expression_files,
    input_files,
    is_mtx,
    library_of,
    matrix_prefix,
    sample_name,
    study_sheets,
    tables_in,
    unread_samples,
    without_extension,
)
from subtyper.io.matrix import GENES_IN_ROWS, SAMPLES_IN_ROWS, Matrix, Reading, annotations
from subtyper.io.metadata.sheets import load_sheets

_MOST_UNNAMED_MEASURES = 4


def read_expression(path: Path, reading: Reading, skip: Sequence[Path] = ()) -> Matrix:
    """`skip` names the files in a folder that were given as something else."""
    matrix = read_folder(path, reading, skip) if path.is_dir() else read_file(path, reading)
    for name in ("layer", "sheet", "measure"):
        if getattr(reading.settings, name) and name not in reading.used:
            reading.warn(f"`read.{name}` was ignored: {path.name} offers no such choice.")
    return matrix


def read_folder(folder: Path, reading: Reading, skip: Sequence[Path] = ()) -> Matrix:
    given = {file.resolve() for file in skip}
    files = expression_files(folder)
    files = [file for file in files if file.resolve() not in given] or files
    if not is_mtx(files[0]) and (
        lost := [file for file in unread_samples(folder, files) if file.resolve() not in given]
    ):
        reading.warn(
            f"{listed([file.relative_to(folder).as_posix() for file in lost])} may be of further "
            f"samples, and was not read. If so, name it as {files[0].name!r} is named, with the "
            "same kind of values."
        )
    files = _of_one_measure(folder, files, reading)
    if not skip and (sheets := study_sheets(files[0])):
        reading.note(f"The study's sheets were read too: {listed([file.name for file in sheets])}.")
        reading.study_sheets += [load_sheets(file, reading) for file in sheets]
        given = {file.resolve() for file in sheets}
    _tell_which_files(folder, files, given, reading)
    return read_file(files[0], reading) if len(files) == 1 else _joined(folder, files, reading)


def _of_one_measure(folder: Path, files: list[Path], reading: Reading) -> list[Path]:
    """Of `P1_counts.txt` and `P1_fpkm.txt`, or `counts/P1.txt` and `fpkm/P1.txt`, keep one."""
    names = [
        "_".join([*file.relative_to(folder).parts[:-1], without_extension(file.name)])
        for file in files
    ]
    groups = by_affix(dict(enumerate(names)))
    if len(groups) < 2 or is_mtx(files[0]):
        return files
    chosen = groups[choose_group(folder, groups, reading)]
    others = {place for group in groups.values() for place in group} - {*chosen}
    return [file for place, file in enumerate(files) if place not in others]


def _tell_which_files(folder: Path, files: list[Path], given: set[Path], reading: Reading) -> None:
    def shown(some: list[Path], most: int = 5) -> str:
        return listed([file.relative_to(folder).as_posix() for file in some], most)

    read = set(input_files(folder)) if is_mtx(files[0]) else set(files)
    reading.note(f"Files read from the folder: {shown(files, 3)}.")
    if altered := [*filter(None, [study_mutations(folder)]), *study_copy_number(folder)]:
        reading.note(f"A run reads these alterations, unless given others: {shown(altered)}.")
    read.update(altered)
    others = [f for f in tables_in(folder) if f not in read and f.resolve() not in given]
    matrices = [file for file in others if is_mtx(file) or "bc_matri" in file.name]
    homes = {file.parent for file in files if not matrix_prefix(file)}
    libraries = {library_of(folder, file) for file in files}
    if lost := [
        f
        for f in matrices
        if is_mtx(f) == is_mtx(files[0])
        and f.parent not in homes
        and library_of(folder, f) not in libraries
    ]:
        reading.warn(
            f"Only filtered matrices of genes were read, so these were left out: {shown(lost)}. "
            "If they are other samples, filter them too."
        )
    if others:
        reading.note(f"Files that were taken for no sample: {shown(matrices or others)}.")


def _parts(
    folder: Path, files: list[Path], reading: Reading, may_blame_first: bool = True
) -> tuple[Matrix, list[np.ndarray], list[pd.DataFrame]]:
    """The first file, and the values and the columns of each. All must hold the same genes."""
    first = _genes_in_rows(read_file(files[0], reading))
    limits.check_size(
        folder, len(first.rows), len(first.columns) * len(files), first.values.size * len(files)
    )
    parts, columns, faults = [first.values], [first.columns], []
    for file in files[1:]:
        try:
            matrix = _genes_in_rows(read_file(file, reading))
            if (matrix.format == "h5ad") != (first.format == "h5ad"):
                raise SubtyperError(f"{file} and {files[0]} are of different kinds. Keep one kind.")
            parts.append(_in_order_of(first, matrix, files[0], file))
            columns.append(matrix.columns)
        except SubtyperError as error:
            faults.append((file.relative_to(folder).as_posix(), str(error)))
    if may_blame_first and len(faults) > len(parts):  # then the first is the odd one
        _parts(folder, files[::-1], reading, False)
    if faults:
        others = [name for name, _ in faults[3:]]
        more = [f"These files have faults too: {listed(others, 20)}."] * bool(others)
        raise SubtyperError("\n".join([message for _, message in faults[:3]] + more))
    return first, parts, columns


def _column_of_each(
    folder: Path, files: list[Path], columns: list[pd.DataFrame], reading: Reading
) -> int | None:
    """Where each file is one sample with several columns, the column to read."""
    if len({len(frame) for frame in columns}) > 1 or len(columns[0]) == 1:
        return None
    headers = [{*names} for names in zip(*(frame.index for frame in columns), strict=True)]
    offered = [min(names) if len(names) == 1 else PLAIN for names in headers]
    if (
        len(files) > 2
        and all(
            frame.index[0] == f"{sample_name(file)}_1" and len(frame) <= _MOST_UNNAMED_MEASURES
            for file, frame in zip(files, columns, strict=True)
        )
        and any("`read.header`" in sentence for sentence in reading.warnings)
    ):
        offered = [f"value {number + 1}" for number in range(len(offered))]
        place = offered.index(choose_measure(folder, offered, reading))
        reading.warnings[:] = [w for w in reading.warnings if "`read.header`" not in w]
        return place
    if offered.count(PLAIN) == 1 and any(map(is_measure, offered)):
        return offered.index(choose_measure(folder, offered, reading))
    return None


def _joined(folder: Path, files: list[Path], reading: Reading) -> Matrix:
    """The files side by side."""
    first, parts, columns = _parts(folder, files, reading)
    if (place := _column_of_each(folder, files, columns, reading)) is not None:
        names = _distinct_names(folder, files)
        parts = [values[:, [place]] for values in parts]
        columns = [annotations([name]) for name in names]
    samples, is_sparse = pd.concat(columns), any(map(sparse.issparse, parts))
    if len(samples) == len(files):
        if not samples.index.is_unique or all(map(is_measure, samples.index)):
            samples.index = pd.Index(_distinct_names(folder, files), dtype=object)
        accessions = [re.match(r"GSM\d+", file.name) for file in files]
        if all(accessions):  # by which a series matrix finds them, whatever their headers say
            samples["geo_accession"] = [found and found[0] for found in accessions]
    elif is_sparse and not samples.index.is_unique:  # barcodes recur from one library to the next
        libraries = np.repeat(_distinct_names(folder, files), [len(frame) for frame in columns])
        ids = [f"{library}_{cell}" for library, cell in zip(libraries, samples.index, strict=True)]
        samples = samples.assign(library=libraries.astype(object)).set_axis(annotations(ids).index)
    elif len(samples) > len(files) and all(f.index.equals(columns[0].index) for f in columns):
        names = columns[0].index.tolist()
        if not reading.settings.measure and (measure := default_measure(names)):
            return _joined(folder, files, reading.having(measure=measure))
        raise SubtyperError(
            f"The tables in {folder} have the same columns: "
            f"{listed(names, 8)}. Give one of them: "
            f"{listed([file.name for file in files], 10)}. If each is one sample, set "
            "`read.measure` to the column of its values."
        )
    elif len(samples) > len(files):
        reading.warn(
            f"The {len(files):,} tables in {folder.name} were joined as one cohort. If they are "
            "versions of the same data, give one of them."
        )
    values = (
        sparse.hstack(list(map(sparse.csc_matrix, parts)), "csc") if is_sparse else np.hstack(parts)
    )
    return replace(first, values=values, columns=samples, orientation=GENES_IN_ROWS)


def _genes_in_rows(matrix: Matrix) -> Matrix:
    return matrix.transposed() if matrix.orientation == SAMPLES_IN_ROWS else matrix


def _in_order_of(first: Matrix, other: Matrix, first_file: Path, file: Path) -> np.ndarray:
    wanted, found = first.rows.index, other.rows.index
    if found.equals(wanted):
        return other.values
    if len(found) == len(wanted) and found.is_unique and wanted.is_unique:
        order = found.get_indexer(wanted)
        if (order >= 0).all():
            return other.values[order]
    odd = wanted.symmetric_difference(found).tolist()
    raise SubtyperError(
        f"{file} has {len(found):,} genes and {first_file} has {len(wanted):,}, and they are not "
        f"the same{f' (only one has {listed(odd, 3)})' if odd else ''}. One is truncated, was "
        "counted with another annotation, or is no sample: replace it or move it out of the folder."
    )


def _distinct_names(folder: Path, files: list[Path]) -> list[str]:
    """The simplest naming that tells the files apart."""
    paths = [file.relative_to(folder) for file in files]
    for names in (
        [matrix_prefix(f).rstrip("._-") if is_mtx(f) else sample_name(f) for f in files],
        *zip(*(path.parts[:-1] for path in paths), strict=False),
        [file.parent.name for file in files],
    ):
        if len(set(names)) == len(files) and all(names):
            return list(names)
    return [path.as_posix() for path in paths]
