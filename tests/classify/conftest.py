import pytest

import subtyper


@pytest.fixture(scope="session")
def trained(planted, quick):
    return subtyper.discover(planted(factor=0.3), quick)


@pytest.fixture
def new(planted):
    return planted((10, 10, 10), seed=1, factor=0.3)
