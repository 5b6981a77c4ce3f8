"""Orthonormal axes through the space of the genes."""

import numpy as np

SPARE_AXES, POWER_STEPS = 10, 4
NEGLIGIBLE = 1e-5


def spanning_axes(vectors: np.ndarray) -> np.ndarray:
    """Columns that span the rows of `vectors`, the longest direction first."""
    _, lengths, axes = np.linalg.svd(vectors, full_matrices=False)
    return axes[lengths > NEGLIGIBLE * lengths.max(initial=0)].T


def leading_axes(rows: np.ndarray, most: int) -> np.ndarray:
    """Nearly the first principal axes of centred rows, at a fraction of the exact cost."""
    start = np.random.default_rng(0).standard_normal((most + SPARE_AXES, len(rows)), np.float32)
    axes = (start @ rows).T
    for _ in range(POWER_STEPS):
        scores = np.linalg.qr(rows @ axes)[0]
        axes = rows.T @ scores
    return spanning_axes(axes.T.astype(np.float64))[:, :most]
