"""What assigns new samples to the subtypes."""

from dataclasses import dataclass
from os import PathLike

import numpy as np
from anndata import AnnData

from subtyper.cluster import Mixture
from subtyper.config.settings import Settings
from subtyper.embedding import Embedding, Projection
from subtyper.io import read_h5ad, write_h5ad
from subtyper.preprocess import Preprocessed, Recipe
from subtyper.selection.outcome import Selection


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """All that `predict` needs. It holds no patient's profile."""

    method: str
    recipe: Recipe
    genes: np.ndarray
    projection: Projection
    mixture: Mixture

    def save(self, path: str | PathLike[str]) -> None:
        """Write one h5ad."""
        stored = {
            "method": self.method,
            "recipe": self.recipe.to_dict(),
            "genes": self.genes,
            "projection": vars(self.projection),
            "mixture": vars(self.mixture),
        }
        write_h5ad(AnnData(uns={"model": stored}), path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Model":
        """Read what `save` wrote."""
        stored = read_h5ad(path).uns["model"]
        return cls(
            str(stored["method"]),
            Recipe.from_dict(stored["recipe"]),
            np.asarray(stored["genes"], object),
            Projection(**stored["projection"]),
            Mixture(**stored["mixture"]),
        )


def train_model(
    preprocessed: Preprocessed, embedding: Embedding, selection: Selection, settings: Settings
) -> Model:
    mixture = Mixture(selection.weights, selection.means, selection.covariances)
    return Model(
        selection.model, preprocessed.recipe, embedding.genes, embedding.projection, mixture
    )
