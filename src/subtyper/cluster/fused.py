"""One neighbour graph from those of several omics layers, each of which some samples may lack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from subtyper.cluster.jaccard import JaccardGraph

FEWEST_SAMPLES = 4


@dataclass(frozen=True, eq=False, repr=False)
class LayerViews:
    """What the graph needs of one layer."""

    views: list[np.ndarray]
    """As for `JaccardGraph`, with a row for each sample that has the layer; none if those
    are too few or too alike."""
    present: np.ndarray
    """Which samples have it."""
    weight: float

    def leading(self, count: int) -> "LayerViews":
        """With only so many components."""
        return replace(self, views=[view[:, :count].copy() for view in self.views])


class FusedGraph(JaccardGraph):
    """A link is the weighted mean of the links in those layers that have both samples."""

    def __init__(self, layers: Sequence[LayerViews]) -> None:
        """The first layer must have every sample."""
        self.n, self._layers = len(layers[0].present), [each for each in layers if each.views]
        self._graphs = [JaccardGraph(layer.views) for layer in self._layers]

    def weights(self, kept: np.ndarray) -> tuple[np.ndarray, float]:
        size = int(kept.sum())
        links, shares = np.zeros((2, size, size), np.float32)
        for layer, graph in zip(self._layers, self._graphs, strict=True):
            present = layer.present[kept]
            if layer is not self._layers[0] and present.sum() < FEWEST_SAMPLES:
                continue
            weights = graph.weights(kept[layer.present])[0]
            np.fill_diagonal(weights, 0)
            pairs = np.s_[:, :] if present.all() else np.ix_(present, present)
            # Every layer gets the same mean link, however few samples it has.
            links[pairs] += weights * np.float32(layer.weight / weights.mean())
            shares[pairs] += layer.weight
        # Such a mean may have any negative eigenvalue, which an infinite diagonal tells the solver.
        return links / shares, np.inf
