import runpy
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from subtyper.cluster import fit

CASES = runpy.run_path(str(Path(__file__).with_name("textbook_cases.py")))


@pytest.mark.parametrize("case", CASES["two_clusters"](), ids=lambda case: case.succeeds)
def test_the_richer_model_finds_what_the_plainer_one_misses(case):
    plain, rich = fit(case.x, case.fails, 2), fit(case.x, case.succeeds, 2)
    assert adjusted_rand_score(case.truth, plain.labels) < 0.5
    assert adjusted_rand_score(case.truth, rich.labels) > 0.95
    assert rich.bic < plain.bic


def test_a_component_on_one_point_diverges_without_the_prior():
    x, start = CASES["lone_point"]()
    steps = [fit(x, "spherical", 2, 1, 0, n, 0, start=start, prior=0) for n in range(1, 30)]
    variances = [step.mixture.covariances.min() for step in steps if step.status == "ok"]
    assert variances[-1] < variances[0] / 20
    assert "collapsed" in steps[-1].reason


def test_the_prior_keeps_a_component_on_one_point_finite():
    x = np.r_[CASES["lone_point"]()[0][1:], [[12, 12]]]
    result = fit(x, "spherical", 2)
    assert np.bincount(result.labels).tolist() == [39, 1]
    # One sample without scatter, and one pseudo-sample with half of the data's variance.
    assert result.mixture.covariances[1] == pytest.approx(x.var(axis=0).mean() / 2 / 2)
