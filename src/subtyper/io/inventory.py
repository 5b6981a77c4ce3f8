"""Which files a path stands for, and roughly how large they are. Nothing heavy is imported."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.ids import gene_likeness
from subtyper.io.detect.names import listed, shape
from subtyper.io.text.grid import Grid, Row, text_grid
from subtyper.io.text.streams import (
    PathLike,
    as_path,
    container,
    is_clutter,
    open_bytes,
    unpacked_size,
)

_PACKED = r"(\.(gz|bgz|bz2|xz|zst|zip))?"
# What quantifiers write for each sample, the gene level first. A folder is read by the first found.
_QUANTIFIED = (
    r".*star_gene_counts\.tsv",
    r".*genes\.results",
    r".*quant\.genes\.sf",
    r".*quant\.sf",
    r".*abundance\.tsv",
    r".*ReadsPerGene\.out\.tab",
    r".*htseq[._-]counts?(\.txt|\.tsv)?",
    r".*isoforms\.results",
    r".*genes\.fpkm_tracking",
    r".*mirnas\.quantification\.txt",
    r".*gene_(reads|fragments|tpm|rpkm)\.gct",
    r".*\.rcc",
)
_CELL_RANGER = r".*bc_matri(x|ces_h5)\.h5"
_CBIOPORTAL = r"data_(mrna|expression|rna_seq).*\.txt"
_TABLE = (
    r"[^.]*|.*\.(txt|tsv|csv|tab|out|counts?|cnt|results|gct|xlsx?|parquet|h5ad|h5|\w*pkm|tpm|"
    r"loom|rds|rda|rdata|soft|sf|rcc|mtx)"
)
_NOT_EXPRESSION = re.compile(
    r"^(readme|manifest|licen[cs]e|md5|sha\d|log\b|annotations?\b|filelist|meta_|makefile|"
    r"snakefile|samples\.|genes\.|design\b|pheno|coldata|targets\.|GPL\d)|"
    r"sample[_ -]?(sheet|info)|metadata|clinical|summary|Log\.(final\.|progress\.)?out|SJ\.out",
    re.IGNORECASE,
)
_ENDINGS = re.compile(
    r"([._-]?(ReadsPerGene|Aligned|sortedByCoord)|(^|[._-])(gz|bgz|bz2|xz|zst|zip|txt|tsv|csv|tab|"
    r"out|sf|xlsx?|bam|sam|cram|cel|fastq|fq|sorted|markdup|dedup|counts?|htseq|quant|abundance|"
    r"rsem|genes|isoforms|results|fpkm_tracking|rna_seq|augmented_star_gene_counts|"
    r"gct|gene_(reads|fragments|tpm|rpkm)|"
    r"star_gene_counts|feature_?counts?|mirbase21|mirnas|quantification|gene_abund|"
    r"fpkm([_-]uq)?|rpkm|tpm|avg_signal|avg_beta|rcc|rds|loom|h5|h5ad)|\.(raw|mzml|d|wiff|dia))$",
    re.IGNORECASE,
)
# The words by which single-cell tools tell apart versions of one library.
_FILTERED = re.compile(r"(?i)(?<![a-z])(?<!un[_.-])(?<!no[nt][_.-])(?<!pre[_.-])filtered")
_VERSION = re.compile(r"(?i)(?<![a-z])((un|no[nt]|pre)?[_.-]?filtered|raw)[_.-]?")
_SOLO = ("Gene", "GeneFull", "GeneFull_Ex50pAS", "GeneFull_ExonOverIntron", "SJ", "Velocyto")


class Size(NamedTuple):
    """A rough size. The samples of a table are its shorter side, unless its ids say otherwise."""

    values: int
    samples: int


class MatrixFiles(NamedTuple):
    """The three files of a 10x matrix."""

    matrix: Path
    genes: Path
    barcodes: Path


def input_files(path: PathLike) -> list[Path]:
    """The files that reading a file or a folder will open, in a fixed order."""
    files = expression_files(as_path(path))
    parts = [part for file in files for part in (matrix_files(file) if is_mtx(file) else [file])]
    return parts + (study_sheets(files[0]) if as_path(path).is_dir() else [])


def study_sheets(expression: Path) -> list[Path]:
    """The clinical sheets, if the file is the expression of a cBioPortal study."""
    if not _named([expression], _CBIOPORTAL):
        return []
    beside = _walk(expression.parent)[::-1]  # the samples' sheet tells whose each sample is
    return _named(beside, r"data_(bcr_)?clinical(_data)?(_sample|_patient)?\.txt")


def is_mtx(path: Path) -> bool:
    return bool(re.search(rf"\.mtx{_PACKED}$", path.name, re.IGNORECASE))


def expression_files(path: Path) -> list[Path]:
    """The files of values at a path, without the logs, sheets and indexes around them."""
    if not path.is_dir():
        return [path]
    files = _walk(path)
    if matrices := [file for file in files if is_mtx(file)] or _named(files, _CELL_RANGER):
        return _one_version(path, matrices)
    for pattern in _QUANTIFIED:
        if found := _named(files, pattern):
            return found
    if study := _named(files, _CBIOPORTAL):
        found = [file for file in study if "zscore" not in file.name.lower()] or study
        if len(found) > 1:
            raise SubtyperError(
                f"The study in {path} has several expression files. Give one of them: "
                f"{listed([file.name for file in found], 10)}."
            )
        return found
    possible = [file for file in files if not _NOT_EXPRESSION.search(file.name)]
    if found := _named(possible, _TABLE):
        return _gene_level(found)
    holds = f"only {listed([file.name for file in files])}" if files else "no files"
    if _named(files, r".*\.(cel|idat|gpr)"):
        raise SubtyperError(
            f"{path} holds {holds}: raw arrays. Normalise and summarise them first, or give the "
            "series matrix from GEO."
        )
    # Any ending may be a lab's own for its counts, if all the files have it.
    if len(possible) > 2 and len({_extension(file) for file in possible}) == 1:
        return possible
    raise SubtyperError(
        f"{path} holds {holds}. Give an expression file, a 10x folder, or a folder with a file of "
        "counts for each sample."
    )


def _gene_level(files: list[Path]) -> list[Path]:
    """Without the files of transcripts or exons that stand beside those of genes."""
    names = {(file.parent, re.sub("genes", "gene", file.name.lower())) for file in files}

    def is_finer(file: Path) -> bool:
        name, count = re.subn("(transcript|isoform|exon)s?", "gene", file.name.lower())
        return bool(count) and (file.parent, name) in names

    return [file for file in files if not is_finer(file)]


def without_extension(name: str) -> str:
    """A file name without its type and its compression."""
    return re.sub(rf"(?i)(\.[a-z]\w*)??{_PACKED}$", "", name, count=1)


def _extension(file: Path) -> str:
    return file.name.removeprefix(without_extension(file.name)).lower()


def unread_samples(folder: Path, read: list[Path]) -> list[Path]:
    """The other files of a folder that are named as the samples are, but for another sample."""

    def sample(file: Path) -> str:
        own = re.match(r"GSM\d+", file.name)
        name = own[0] if own else bare_name(without_extension(file.name))
        return (file.parent.relative_to(folder) / name).as_posix()

    def ending(file: Path) -> str:
        return file.name.removeprefix(bare_name(file.name))

    samples = {sample(file) for file in read}
    shapes = {shape(name) for name in samples}
    endings = {ending(file) for file in read if ending(file).lower() != _extension(file)}
    return [
        file
        for file in _walk(folder)
        if sample(file) not in samples
        and (shape(sample(file)) in shapes or ending(file) in endings)
    ]


def _one_version(folder: Path, matrices: list[Path]) -> list[Path]:
    """One matrix of each single-cell library: of genes' exons, and of called cells if there is."""

    def feature(file: Path) -> int:
        parts = file.relative_to(folder).parts
        return next((_SOLO.index(part) for part in parts if part in _SOLO), -1)

    best = min((feature(file) for file in matrices if feature(file) >= 0), default=-1)
    matrices = [file for file in matrices if feature(file) in (-1, best)]
    matrices = [f for f in matrices if _FILTERED.search(str(f.relative_to(folder)))] or matrices
    # Beside matrix.mtx, STARsolo and others put the same cells counted in other ways.
    main = {file.parent for file in matrices if file.name.lower().startswith("matrix.")}
    return [file for file in matrices if file.parent not in main or "matrix." in file.name.lower()]


def library_of(folder: Path, matrix: Path) -> str:
    """What the versions of one single-cell library have in common in their paths."""
    parts = [part for part in matrix.relative_to(folder).parts[:-1] if part not in _SOLO]
    return _VERSION.sub("", "/".join([*parts, matrix_prefix(matrix)]))


def tables_in(folder: Path) -> list[Path]:
    return _named(_walk(folder), _TABLE)


def _named(files: list[Path], pattern: str) -> list[Path]:
    return [file for file in files if re.fullmatch(f"(?i)({pattern}){_PACKED}", file.name)]


def _walk(folder: Path) -> list[Path]:
    files: list[Path] = []
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not is_clutter(name) and name != "logs")
        files += [Path(parent, name) for name in names if not is_clutter(name)]
        if len(files) + len(seen) > limits.MAX_FILES:
            raise SubtyperError(
                f"The folder {folder} holds over {limits.MAX_FILES:,} files, which is the limit. "
                "Give the folder of the counts alone."
            )
    # A file that was unpacked beside its archive is the same sample.
    plain = set(files)
    packed = (".gz", ".bz2", ".xz", ".zst", ".zip")
    return sorted(f for f in files if not (f.suffix in packed and f.with_suffix("") in plain))


def matrix_files(matrix: Path) -> MatrixFiles:
    """The lists of genes and barcodes beside a Matrix Market file, with its prefix, if any."""
    prefix = re.escape(matrix_prefix(matrix))
    beside = sorted(matrix.parent.iterdir())
    found, lacking = [], []
    for kind in ("features|genes", "barcodes|cells|samples"):
        ending = rf"[._-]?({kind})\.(tsv|txt|csv)"
        matches = _named(beside, prefix + ending) or _named(beside, ending)
        found += matches[:1]
        lacking += [] if matches else [f"{matrix_prefix(matrix)}{kind.split('|')[0]}.tsv"]
    if lacking:
        raise SubtyperError(
            f"{matrix} needs {' and '.join(lacking)} beside it, compressed or not. Download the "
            "three files together."
        )
    return MatrixFiles(matrix, *found)


def matrix_prefix(matrix: Path) -> str:
    return re.sub(rf"(?i)(matrix|counts?)?\.mtx{_PACKED}$", "", matrix.name)


def bare_name(name: str) -> str:
    """A file name without the endings that tools add to the name of a sample."""
    while (shorter := _ENDINGS.sub("", name)) != name:
        name = shorter
    return name.rstrip("._-")


def sample_name(path: Path) -> str:
    """The sample that a file stands for: its name or, for `quant.sf` and the like, its folder's."""
    return bare_name(path.name) or path.absolute().parent.name or path.name


def mtx_shape(path: Path) -> tuple[int, int, int]:
    """The rows, columns and stored values that a Matrix Market file declares."""
    with open_bytes(path) as stream:
        start = stream.read(1 << 20)
    found = re.search(rb"^[ \t]*(\d{1,18})[ \t]+(\d{1,18})(?:[ \t]+(\d{1,18}))?\s*$", start, re.M)
    if not found or b"%%MatrixMarket" not in start[:20]:
        raise SubtyperError(f"{path} lacks the header of a Matrix Market file. Download it again.")
    rows, columns = int(found[1]), int(found[2])
    return rows, columns, int(found[3] or rows * columns)


def estimate_size(path: PathLike) -> Size:
    """Roughly how many values and samples a file or folder holds, without reading it all."""
    files = expression_files(as_path(path))
    sizes = [_file_size(file) for file in files[:3]]
    values = sum(size.values for size in sizes) * len(files) // len(sizes)
    samples = sum(size.samples for size in sizes) * len(files) // len(sizes)
    return Size(values, len(files) if len(files) > 1 and samples < 12 * len(files) else samples)


def _file_size(path: Path) -> Size:
    kind = container(path)
    if kind == "mtx":
        _, columns, values = mtx_shape(path)
        return Size(values, columns)
    if kind == "hdf5" and (size := _hdf5_size(path)):
        return size
    if kind == "parquet" and (size := _parquet_size(path)):
        return size
    if kind != "text":
        values = (unpacked_size(path) if kind == "r" else path.stat().st_size) // 4
        return Size(values, max(min(int(values**0.5), values // 2000), 1))
    grid = text_grid(path)
    head = grid.head()
    height, width = estimated_rows(grid, head), max(len(row.cells) for row in head[-10:])
    table = [row for row in head if not row.is_comment] or head
    header = next((row for row in table if row.span >= width - 1), table[0])
    return _table_size(height, width, [row.cells[0] for row in table], header.cells)


def _table_size(height: int, width: int, row_ids: list[str], names: list[str]) -> Size:
    score = (gene_likeness(row_ids) if row_ids else 0) - gene_likeness(names)
    samples = min(height, width - 1) if abs(score) < 0.3 else width - 1 if score > 0 else height
    return Size(height * width, max(samples, 1))


def _parquet_size(path: Path) -> Size | None:
    from pyarrow import ArrowException, parquet

    try:
        facts = parquet.read_metadata(path)
        names = facts.schema.names
    except (OSError, ValueError, ArrowException):
        return None
    return _table_size(facts.num_rows, len(names), [], names) if names else None


def estimated_rows(grid: Grid, head: list[Row]) -> int:
    rows = head[len(head) // 2 :]
    row_bytes = sum(sum(map(len, row.cells)) + len(row.cells) for row in rows) / len(rows)
    return max(round(unpacked_size(grid.path) / row_bytes), 1)


def _hdf5_size(path: Path) -> Size | None:
    import h5py  # a tenth of anndata's import, and a compressed matrix shows its size no other way

    try:
        with h5py.File(path) as file:
            if "row_attrs" in file:
                return Size(int(file["matrix"].size), file["matrix"].shape[1])
            if "matrix" in file:
                return Size(file["matrix/data"].size, file["matrix/barcodes"].size)
            matrix = file["X"]
            if isinstance(matrix, h5py.Dataset):
                return Size(int(matrix.size), matrix.shape[0])
            return Size(int(matrix["data"].size), int(matrix.attrs["shape"][0]))
    except (OSError, KeyError, ValueError):
        return None
