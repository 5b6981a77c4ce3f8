"""From the processed genes to the few dimensions in which the samples are clustered."""

from subtyper.embedding.embedding import Embedding as Embedding
from subtyper.embedding.embedding import embed as embed
from subtyper.embedding.pca import Projection as Projection
