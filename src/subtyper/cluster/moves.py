"""Hard assignments change little between iterations, so only the samples that move are summed."""

import numpy as np

from subtyper.cluster.features import Features

# With fewer samples, looking for moves costs more than it saves.
LEAST_TRACKED_SAMPLES = 400


def tracks_moves(features: Features) -> bool:
    return features.shape.hard and features.n >= LEAST_TRACKED_SAMPLES


class Memberships:
    """Which samples each component of a batch holds, at a byte apiece, and their sums."""

    def __init__(self, features: Features, components: int) -> None:
        self.features = features
        self.held = [np.zeros((components, s.stop - s.start), bool) for s in features.spans]
        self.sums = np.zeros((components, features.count))

    def keep(self, components: np.ndarray) -> None:
        self.held = [held.take(components, 0) for held in self.held]
        self.sums = self.sums.take(components, 0)

    def move(
        self, index: int, rows: slice, members: np.ndarray, scratch: np.ndarray, out: np.ndarray
    ) -> None:
        """Give the components `rows` new members in a block. `out` gets the change in the sums."""
        held, block = self.held[index][rows], self.features.block(index)
        signs = members.view(np.int8) - held.view(np.int8)
        held[...] = members
        moved = (np.bitwise_or.reduce(signs) != 0).nonzero()[0]
        if 3 * len(moved) < block.shape[1]:
            self.features.moments(signs.take(moved, 1).astype(float), block.take(moved, 1), out)
        else:
            scratch[...] = signs
            self.features.moments(scratch, block, out)

    def add(self, changes: np.ndarray) -> np.ndarray:
        """The sums after the changes in all blocks."""
        self.sums = self.sums + changes
        return self.sums
