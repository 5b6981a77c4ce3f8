import numpy as np
import pytest

import subtyper


@pytest.fixture(scope="package")
def adata(planted):
    cohort = planted()
    cohort.obs = cohort.obs.assign(
        os_days=np.arange(54.0) * 37 % 54 + 40, os_event=np.arange(54) % 4 > 0
    )
    cohort.obs["truth"] = cohort.obs["truth"].str.replace("S", "T")
    return cohort


@pytest.fixture(scope="package")
def settings(quick):
    return quick | {"report": {"dpi": 72}}


@pytest.fixture(scope="package")
def result(adata, settings):
    return subtyper.discover(adata, settings)
