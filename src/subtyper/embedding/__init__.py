"""From the processed genes to the few dimensions in which the samples are clustered."""

from subtyper.embedding.embedding import Embedding, embed
from subtyper.embedding.pca import Projection

__all__ = ["Embedding", "Projection", "embed"]
