"""A floor for accuracy at default settings, on a few cohorts of each kind in the benchmarks."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import subtyper
from subtyper.partition.evidence import is_one_continuum

pytestmark = pytest.mark.slow
SIMULATED = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "simulated.py"))
FLAT = {"selection": {"levels": False}}


@pytest.mark.parametrize(
    ("sizes", "options"),
    [
        ([30] * 2, {"factor_sd": 1.0}),
        ([30] * 5, {"shift": 1.4}),
        ([60, 35, 20, 10], {}),
        ([30] * 3, {"heavy_tails": True, "outliers": 3}),
        ([15] * 18, {"factor_sd": 0.25}),
    ],
)
def test_planted_subtypes_are_found_and_supported(sizes, options):
    cohort, truth = SIMULATED["planted"](sizes, np.random.default_rng(len(sizes)), **options)
    result = subtyper.discover(cohort, FLAT)
    assert (result.k, result.verdict) == (len(sizes), "supported")
    assert adjusted_rand_score(truth[truth >= 0], result.labels[truth >= 0]) > 0.9


def test_continua_are_not_supported_and_mostly_called_what_they_are():
    called = []
    for number, kind in enumerate(kind for kind in SIMULATED["CONTINUA"] if kind != "branching"):
        cohort = SIMULATED["continuum"](kind, 80, np.random.default_rng(number), genes=1500)
        partition = subtyper.discover(cohort, FLAT).subtyping.partition
        assert partition.verdict != "supported", kind
        if kind not in ("trajectory", "cycle"):
            called.append(partition.k == 1 or is_one_continuum(partition.boundaries, partition.k))
    assert sum(called) >= 5


def test_overlapping_subtypes_are_mostly_right_and_as_often_as_the_confidence_says():
    right, confidence = [], []
    for seed in range(4):
        options = {"shift": 0.7, "factor_sd": 0.05, "genes": 600}
        cohort, truth = SIMULATED["planted"]([30] * 3, np.random.default_rng(seed), **options)
        partition = subtyper.discover(cohort, FLAT).subtyping.partition
        commonest = [
            np.bincount(truth[partition.labels == at]).argmax() for at in range(partition.k)
        ]
        right += list(np.array(commonest)[partition.labels] == truth)
        confidence += list(partition.confidence)
    assert np.mean(right) > 0.9
    assert np.mean(confidence) == pytest.approx(np.mean(right), abs=0.08)
