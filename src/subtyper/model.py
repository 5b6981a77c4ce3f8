"""What assigns new samples to the subtypes."""

from dataclasses import dataclass

import numpy as np

from subtyper.cluster import Mixture
from subtyper.config.settings import Settings
from subtyper.embedding import Embedding, Projection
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


def train_model(
    preprocessed: Preprocessed, embedding: Embedding, selection: Selection, settings: Settings
) -> Model:
    mixture = Mixture(selection.weights, selection.means, selection.covariances)
    return Model(
        selection.model, preprocessed.recipe, embedding.genes, embedding.projection, mixture
    )
