"""The whole search for subtypes in one process."""

from collections.abc import Mapping
from typing import Any

from anndata import AnnData

from subtyper.config.loading import analysis_settings
from subtyper.config.settings import Settings
from subtyper.errors import SubtyperError
from subtyper.prediction.model import train_model
from subtyper.preprocess.embedding import Embedding, embed
from subtyper.preprocess.learning import learn
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.result import Result
from subtyper.selection.candidates import fit_part
from subtyper.selection.grid import usable_ks
from subtyper.selection.outcome import Selection
from subtyper.selection.resampling import resample_part
from subtyper.selection.selecting import select
from subtyper.threads import thread_count


def discover(adata: AnnData, config: Mapping[str, Any] | None = None) -> Result:
    """Find the subtypes of a cohort, as the workflow does, without writing or drawing anything.

    Args:
        adata: Samples in rows and values as measured, as `read` returns them. It is not changed.
        config: Settings, with the keys of the YAML config.

    Raises:
        SubtyperError: If the cohort or a setting cannot be used.
    """
    if not isinstance(adata, AnnData):
        raise SubtyperError(
            f"discover takes an AnnData, not a {type(adata).__name__}. Use subtyper.read(path), "
            "or anndata.AnnData(table) for a table with samples in rows."
        )
    settings = analysis_settings(config)
    usable_ks(settings.k, adata.n_obs)
    preprocessed = learn(adata, settings.preprocess)
    embedding = embed(preprocessed, settings)
    threads = thread_count(None)
    fits = fit_part(embedding, settings, threads=threads)
    resampled = resample_part(embedding, settings, threads=threads)
    selection = select(embedding, [fits], [resampled], settings)
    return assemble(preprocessed, embedding, selection, settings)


def assemble(
    preprocessed: Preprocessed, embedding: Embedding, selection: Selection, settings: Settings
) -> Result:
    """Join the stages' results, and train the model that assigns new samples."""
    model = train_model(preprocessed, embedding, selection, settings)
    return Result(
        model, preprocessed, embedding.components, embedding.variance_explained, selection
    )
