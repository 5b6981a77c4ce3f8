"""What assigns new samples to the subtypes."""

# ruff: noqa: RUF009 - `Deferred` is a descriptor, and no default.

from dataclasses import dataclass, fields, is_dataclass
from os import PathLike
from types import UnionType
from typing import Any, Union, get_args, get_origin

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.classify.classifier import Classifier
from subtyper.classify.deferred import Deferred
from subtyper.classify.levels import Levels
from subtyper.classify.model_file import read_model, write_model
from subtyper.classify.panel import Panel
from subtyper.classify.portable import RankClassifier
from subtyper.classify.profiles import Calibration, Profiles
from subtyper.classify.trainer import Trainer
from subtyper.config.settings import Settings
from subtyper.errors import SubtyperError, naming
from subtyper.genes.annotation import given_symbols
from subtyper.genes.matching import match_genes
from subtyper.genes.names import gene_ids, gene_text
from subtyper.preprocess.blocks import Blocks, blocks_of
from subtyper.preprocess.embedding import Embedding
from subtyper.preprocess.genes import merge_rows
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.preprocess.recipe import Recipe
from subtyper.search.choice import Selection
from subtyper.threads import serial_blas


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model:
    """All that `predict` needs. It holds no patient's id or profile.

    `k`, `subtypes`, `genes`, `method`, `verdict`, `agreement`, `save` and `load` are public.
    A model comes from `result.model`, from a comparison's `model` or from `Model.load`.

    Example:
        >>> result.model.subtypes
        ['S1', 'S2', 'S3']
    """

    method: str
    """The clustering model that found the subtypes."""
    verdict: str
    agreement: float
    """The share of the training samples to which `predict` gives their own label."""
    names: np.ndarray
    sizes: np.ndarray
    """Of the reported subtypes in the training cohort."""
    level: str
    """The level that is reported. The mixture and `portable` are those of the middle one."""
    annotation: bool
    """Whether portable calls may match genes through the bundled annotation."""
    portable: Deferred[RankClassifier | None] = Deferred()
    panel: Deferred[Panel | None] = Deferred()
    levels: Deferred[Levels | None] = Deferred()
    """A model of format 1 has none of these three, and one without subtypes has no panel."""

    @property
    def k(self) -> int:
        """The number of subtypes."""
        return len(self.sizes)

    @property
    def subtypes(self) -> list[str]:
        """`S1`, `S2`, ...; or `R1`, `R2`, ... for the shared subtypes of a comparison.

        Under `selection.level`, they are the groups of that level.
        """
        return self.names.tolist()

    @property
    def genes(self) -> np.ndarray:
        """The ids of the genes that decide a call."""
        return self.portable.genes if self.portable else np.array([], object)

    def values_in(
        self, adata: AnnData, genes: np.ndarray, symbols: np.ndarray
    ) -> tuple[Blocks, np.ndarray]:
        """A cohort's values of some genes as given, NaN where it has none; and which it has."""
        theirs = given_symbols(adata.var) if self.annotation else gene_text(adata.var, "symbol")
        matches = match_genes(
            genes, symbols, gene_ids(adata.var), theirs, annotation=self.annotation
        )
        # Of a gene's rows, only the highest is the same on every scale.
        return merge_rows(matches, blocks_of(adata), "max"), matches.found

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model, for `Model.load` and `subtyper predict`.

        Args:
            path: The file to write, by convention `model.h5ad`. An existing one is replaced.

        Example:
            >>> result.model.save("model.h5ad")
        """
        write_model(_stored(self), path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Model":
        """Read a model that a run or `save` wrote, in this release or an earlier one.

        Args:
            path: A `model.h5ad`.

        Returns:
            The model, for `predict`.

        Raises:
            SubtyperError: If the file is damaged, or of a newer format.

        Example:
            >>> result.model.save("model.h5ad")
            >>> subtyper.Model.load("model.h5ad").k
            3
        """
        stored = read_model(path)
        with naming(path):
            return _restored(CohortModel if "recipe" in stored else Model, stored)

    def __getstate__(self) -> dict[str, Any]:
        # A part that is still to be learned refers to the patients' values, which must stay here.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        return f"Model(k={self.k}, method={self.method!r}, genes={len(self.genes)})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CohortModel(Model):
    """The model of one cohort, which can also replay its preprocessing and its mixture."""

    panel: Deferred[Panel | None] = Deferred()  # mypy misreads an inherited descriptor
    recipe: Recipe
    columns: np.ndarray
    """Places among the recipe's genes: the clustered genes, then the next most variable."""
    deviations: Deferred[np.ndarray] = Deferred()
    """Of those genes, over the whole training cohort."""
    most_gaps: Deferred[int] = Deferred()
    """The most clustered genes that a training sample lacked."""
    classifier: Classifier
    profiles: Deferred[Profiles] = Deferred()
    calibration: Deferred[Calibration] = Deferred()
    level_centroids: Deferred[np.ndarray | None] = Deferred()
    """Of the reported groups, if they are not those of `profiles`."""

    @property
    def centroids(self) -> np.ndarray:
        return self.profiles.centroids if self.level_centroids is None else self.level_centroids

    @property
    def genes(self) -> np.ndarray:
        return self.profile_genes[: len(self.classifier.axes)]

    @property
    def places_among_inputs(self) -> np.ndarray:
        return self.recipe.outputs[self.columns]

    @property
    def profile_genes(self) -> np.ndarray:
        return self.recipe.inputs[self.places_among_inputs]

    @property
    def gene_means(self) -> np.ndarray:
        return self.recipe.means[self.columns]


def _stored(part: Any) -> Any:
    if isinstance(part, Recipe):
        return part.to_dict()
    if is_dataclass(part):
        part = {field.name: getattr(part, field.name) for field in fields(part)}
    if isinstance(part, dict):
        return {name: _stored(value) for name, value in part.items() if value is not None}
    return part


def _restored(kind: Any, stored: Any) -> Any:
    """The reverse of `_stored`, led by the fields' types."""
    if get_origin(kind) is Deferred:
        return _restored(get_args(kind)[0], stored)
    if get_origin(kind) in (UnionType, Union):
        return None if stored is None else _restored(get_args(kind)[0], stored)
    if kind is Recipe:
        return Recipe.from_dict(stored)
    if get_origin(kind) is dict:
        return {name: _restored(get_args(kind)[1], value) for name, value in stored.items()}
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{f.name: _restored(f.type, stored.get(f.name)) for f in fields(kind)})
    if kind is np.ndarray:
        array = np.asarray(stored)
        return array.astype(object) if array.dtype.kind in "UT" else array
    return kind(stored)


def as_model(given: Model | str | PathLike[str]) -> Model:
    if isinstance(given, Model):
        return given
    if isinstance(given, str | PathLike):
        return Model.load(given)
    raise SubtyperError(
        f"The model comes first, and cannot be a {type(given).__name__}. Give `result.model`, or "
        "the path of a model.h5ad."
    )


@serial_blas()
def train_model(
    preprocessed: Preprocessed,
    embedding: Embedding,
    selection: Selection,
    settings: Settings,
    levels: pd.DataFrame | None = None,
    level: str = "subtype",
) -> CohortModel:
    """Like the subtypes, the model does not depend on the order of the samples.

    `levels` has the columns `coarse` and `fine`, and the rows of the processed cohort. `selection`
    is of the middle level, and `level` is the one that calls report. All that is slow is learned
    when a call or `save` first needs it.
    """
    level, levels = ("subtype", None) if levels is None else (level, levels.copy())
    trainer = Trainer(preprocessed, embedding, selection, levels, level)
    reported = trainer.reported
    return CohortModel(
        method=selection.model,
        verdict=selection.verdict,
        agreement=float((selection.probabilities.argmax(axis=1) == selection.labels).mean()),
        names=reported.categories.to_numpy(object),
        sizes=np.bincount(reported.codes, minlength=len(reported.categories)),
        level=level,
        annotation=preprocessed.recipe.annotation != "none",
        recipe=preprocessed.recipe,
        columns=trainer.columns,
        classifier=trainer.classifier,
        portable=trainer.portable,
        panel=trainer.panel,
        levels=lambda: trainer.tree,
        deviations=trainer.deviations,
        most_gaps=trainer.most_gaps,
        profiles=trainer.profiles,
        calibration=trainer.calibration,
        level_centroids=trainer.level_centroids,
    )
