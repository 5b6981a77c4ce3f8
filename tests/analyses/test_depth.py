import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

import subtyper
from subtyper.analyses.associations.depth import depth_warnings

SUBTYPES = pd.Categorical(np.repeat(["S1", "S2", "S3"], [60, 34, 6]))


def test_a_small_subtype_of_shallow_libraries_is_named():
    sizes = np.random.default_rng(0).lognormal(17, 0.4, 100)
    assert depth_warnings(SUBTYPES, pd.DataFrame({"library_size": sizes})) == []
    sizes[-6:] /= 8
    (warning,) = depth_warnings(SUBTYPES, pd.DataFrame({"library_size": sizes}))
    assert warning.startswith("S3 and S")


@pytest.mark.parametrize("as_counts", [True, False])
def test_subtypes_that_follow_depth_lead_the_warnings(as_counts):
    rng = np.random.default_rng(0)
    depths = np.repeat([1, 0.02], [24, 6])[:, None] * rng.uniform(0.9, 1.1, (30, 1))
    counts = rng.poisson(rng.lognormal(4, 1.5, 400) * depths)
    values = counts if as_counts else np.log2(1e6 * counts / counts.sum(axis=1)[:, None] + 1)
    names = [pd.DataFrame(index=[f"x{i}" for i in range(n)]) for n in values.shape]
    config = {"k": 2, "embedding": {"outliers": False}}
    result = subtyper.discover(AnnData(values, *names), config)
    assert result.labels.value_counts().tolist() == [24, 6]
    assert "library size" in result.warnings[0]
