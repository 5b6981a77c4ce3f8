"""The stages of an analysis, in order. `discover` and the workflow's scripts both call these.

    read -> preprocess -> embed -> fit ------> select -> describe -> draw
                                -> resample ->        -> validate  -> compare (several cohorts)

Each stage imports what it needs: a job runs one stage, and imports take longer than a small fit.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from anndata import AnnData

    from subtyper.classify.model import CohortModel
    from subtyper.config.sections.predict import PredictSettings, ValidationCohort
    from subtyper.config.sections.report import ReportSettings
    from subtyper.config.settings import Cohort, Settings
    from subtyper.describe.comparison import Compared
    from subtyper.describe.description import Description
    from subtyper.discovery import Discovery
    from subtyper.preprocess.embedding import Embedding, VariableGenes
    from subtyper.preprocess.preprocessed import Preprocessed
    from subtyper.search.candidates import Candidate
    from subtyper.search.stability import Resampled

Checksums = Iterable[dict[str, str]]
Share = tuple[int, int]
"""Which part of a stage's work to do, from 0, and of how many. Any split gives the same whole."""

DOING = {
    "preprocess": "reading and preprocessing",
    "embed": "finding principal components",
    "fit": "fitting models",
    "resample": "resampling and testing",
    "select": "choosing the subtypes",
    "describe": "finding markers and associations",
    "draw": "drawing the report",
    "validate": "assigning samples",
    "compare": "comparing cohorts",
}
"""What a progress line says of each stage."""


def search(
    adata: AnnData, settings: Settings, threads: int, starting: Callable[[str], None]
) -> Discovery:
    """The stages from `preprocess` to `select` in one process. `starting` is told of each."""
    from subtyper.search.policy import usable_ks

    usable_ks(settings.k, adata.n_obs)
    starting("preprocess")
    preprocessed = preprocess(adata, settings)
    starting("embed")
    embedding = embed(preprocessed.variable_genes(), settings)
    starting("fit")
    fits = fit(embedding, settings, threads=threads)
    starting("resample")
    resampled = resample(embedding, settings, threads=threads)
    starting("select")
    return select(preprocessed, adata.shape, embedding, [fits], [resampled], settings)


def read(cohort: Cohort | ValidationCohort) -> AnnData:
    """Read a cohort's expression, and join its sample sheets."""
    from subtyper import io

    return io.read(cohort.expression, cohort.samples, **cohort.read.model_dump())


def preprocess(adata: AnnData, settings: Settings) -> Preprocessed:
    """Make the samples comparable, and choose the genes."""
    from subtyper.preprocess.learning import learn

    return learn(adata, settings.preprocess)


def embed(genes: VariableGenes, settings: Settings) -> Embedding:
    """Set outliers aside, and reduce the variable genes to principal components."""
    from subtyper.search.grid import embed_for_grid

    return embed_for_grid(genes, settings)


def fit(
    embedding: Embedding, settings: Settings, share: Share = (0, 1), threads: int = 1
) -> list[Candidate]:
    """Fit every model at every K."""
    from subtyper.search.candidates import fit_part

    return fit_part(embedding, settings, *share, threads)


def resample(
    embedding: Embedding, settings: Settings, share: Share = (0, 1), threads: int = 1
) -> Resampled:
    """Cluster subsamples of the cohort, and simulate cohorts without subtypes."""
    from subtyper.search.stability import resample_part

    return resample_part(embedding, settings, *share, threads)


def select(
    preprocessed: Preprocessed,
    shape_read: tuple[int, int],
    embedding: Embedding,
    fits: Sequence[list[Candidate]],
    resamples: Sequence[Resampled],
    settings: Settings,
) -> Discovery:
    """Choose K and the verdict, find the other levels, and train the model for new samples."""
    from subtyper.classify.model import train_model
    from subtyper.discovery import Discovery
    from subtyper.io.metadata.privacy import private_columns
    from subtyper.search.choice import Search, select
    from subtyper.search.levels import find_levels
    from subtyper.search.stability import Resampled

    candidates = [candidate for share in fits for candidate in share]
    genes = preprocessed.variable_genes()
    search = Search(genes, embedding, candidates, Resampled.join(resamples), settings)
    selection, tree = find_levels(search, select(search), preprocessed)
    level = settings.selection.level
    return Discovery(
        model=train_model(preprocessed, embedding, selection, settings, tree.labels, level),
        preprocessed=preprocessed,
        components=embedding.components,
        variance_explained=embedding.variance_explained,
        selection=selection,
        tree=tree,
        level=level,
        shape_read=shape_read,
        private=private_columns(preprocessed.cohort.obs, settings.describe.ignore_columns),
    )


def write_subtypes(discovery: Discovery, folder: Path) -> None:
    """Write the files of `select`."""
    from subtyper.classify.panel import panel_tables
    from subtyper.io import write_h5ad, write_table

    write_table(discovery.subtypes, folder / "subtypes.tsv")
    write_table(discovery.levels.reset_index(), folder / "levels.tsv")
    write_table(discovery.model_selection, folder / "model_selection.tsv")
    for name, table in panel_tables(discovery.model.panel).items():
        write_table(table, folder / name)
    discovery.model.save(folder / "model.h5ad")
    write_h5ad(discovery.to_anndata(copy=False), folder / "cohort.h5ad")


def describe(discovery: Discovery, settings: Settings) -> Description:
    """Find markers, gene modules, enriched gene sets, clinical associations and survival."""
    from subtyper.describe.description import describe

    return describe(discovery, settings.describe)


def write_tables(description: Description, folder: Path) -> None:
    """Write the files of `describe`."""
    from subtyper.io import write_table

    for name, table in description.tables().items():
        write_table(table, folder / name)


def draw(
    discovery: Discovery,
    description: Description,
    settings: Settings,
    inputs: Checksums,
    folder: Path,
    threads: int = 1,
) -> None:
    """Write the figures, the report and, last of all, the summary. The folder names the cohort."""
    from subtyper.report.discovery import write_report
    from subtyper.report.summary import summarise, write_summary

    summary = summarise(folder.absolute().name, discovery, description, settings, inputs)
    write_report(discovery, description, summary, folder, settings.report, threads)
    write_summary(summary, folder / "summary.json")


def validate(
    model: CohortModel,
    cohort: ValidationCohort,
    settings: PredictSettings,
    inputs: Checksums,
    folder: Path,
    threads: int = 1,
) -> None:
    """Assign another cohort to the subtypes, and report whether they reappear in it."""
    from subtyper.classify.calls import assign
    from subtyper.describe.validation import validate
    from subtyper.errors import naming
    from subtyper.io import write_table
    from subtyper.report.validation import write_validation_report

    adata = read(cohort)
    with naming(cohort.expression):
        prediction = assign(model, adata, settings, cohort.align, cohort.portable)
    found = validate(model, adata, prediction, cohort.describe, cohort.patient)
    for name, table in found.tables().items():
        write_table(table, folder / name)
    write_validation_report(found, folder.name, list(inputs), folder, cohort.report, threads)


def compare(cohorts: Mapping[str, tuple[Discovery, Description]]) -> Compared:
    """Match the subtypes of several cohorts, and call every sample against those that recur."""
    from subtyper.describe.comparison import compare

    return compare({name: (found, about.clinical) for name, (found, about) in cohorts.items()})


def write_comparison(found: Compared, settings: ReportSettings, folder: Path, threads: int) -> None:
    """Write the files of `compare`."""
    from subtyper.io import write_table
    from subtyper.report.comparison import write_comparison_report

    for name, table in found.tables().items():
        write_table(table, folder / name)
    found.model.save(folder / "model.h5ad")
    write_comparison_report(found, folder, settings.dpi, threads)
