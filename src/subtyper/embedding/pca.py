"""Principal components."""

from dataclasses import dataclass

import numpy as np

from subtyper.cluster.threads import serial_blas

BLOCK_SAMPLES = 4096
# A component with less than this share of the first one's variance is float32 rounding error.
NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class Projection:
    """Maps the values of some genes to principal components."""

    centre: np.ndarray
    loadings: np.ndarray
    """Genes x components, with orthonormal columns."""

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Samples x components, from samples x genes."""
        blocks = range(0, len(values), BLOCK_SAMPLES)
        with serial_blas():
            return np.concatenate(
                [(values[at : at + BLOCK_SAMPLES] - self.centre) @ self.loadings for at in blocks]
            )


def principal_axes(values: np.ndarray, most: int) -> Projection:
    """The leading axes: at most `most`, and none along which the samples do not vary."""
    centre = values.mean(axis=0, dtype=np.float64)
    centred = values - centre
    wide = len(centred) < centred.shape[1]
    with serial_blas():
        variances, vectors = np.linalg.eigh(centred @ centred.T if wide else centred.T @ centred)
        # With n - 1 components, every sample would be equally far from every other once whitened.
        count = min(most, len(centred) - 2, int((variances > NEGLIGIBLE * variances[-1]).sum()))
        variances, vectors = variances[::-1][:count], vectors[:, ::-1][:, :count]
        loadings = centred.T @ vectors / np.sqrt(variances) if wide else vectors
    signs = np.sign(loadings[np.abs(loadings).argmax(axis=0), np.arange(count)])
    return Projection(centre, np.ascontiguousarray(loadings * signs))
