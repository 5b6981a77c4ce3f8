"""The cases of MacKay, Information Theory, Inference, and Learning Algorithms, ch. 20-22.

benchmarks/engine_figure.py draws the same ones for the docs.
"""

from typing import NamedTuple

import numpy as np


class Case(NamedTuple):
    title: str
    x: np.ndarray
    truth: np.ndarray
    fails: str
    succeeds: str


def two_clusters():
    generator = np.random.default_rng(0)

    def draw(*clusters):
        parts = [centre + generator.normal(size=(n, 2)) * spread for n, centre, spread in clusters]
        return np.concatenate(parts), np.repeat([0, 1], [len(part) for part in parts])

    unequal = draw((300, [0, 0], 1.5), (60, [4, 0], 0.25))
    narrow = draw((150, [-0.8, 0], [0.2, 2.2]), (150, [0.8, 0], [0.2, 2.2]))
    turn = np.array([[1, -1], [1, 1]]) / np.sqrt(2)
    return [
        Case("A large and a small cluster", *unequal, "kmeans", "spherical"),
        Case("Long, narrow clusters", *narrow, "spherical", "diagonal"),
        Case("Tilted clusters", narrow[0] @ turn, narrow[1], "diagonal", "full"),
    ]


def lone_point():
    """A cloud with one sample at its edge, and a start that gives that sample a component."""
    x = np.random.default_rng(1).normal(size=(40, 2))
    x[0] = 4, 2
    start = np.zeros(40, int)
    start[np.linalg.norm(x - x[0], axis=1).argsort()[:4]] = 1
    return x, start
