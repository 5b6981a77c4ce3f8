import numpy as np
import pytest


@pytest.fixture(scope="session")
def blobs():
    """Makes samples around `groups` random centres, and their true labels."""

    def make(n=90, d=3, groups=3, separation=3.0, seed=0):
        generator = np.random.default_rng(seed)
        centres = separation * generator.normal(size=(groups, d))
        truth = generator.permutation(np.arange(n) % groups)
        return centres[truth] + generator.normal(size=(n, d)), truth

    return make
