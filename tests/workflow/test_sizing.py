import pytest

from subtyper.config.settings import Cohort
from subtyper.io.inventory import Size
from subtyper.workflow import sizing
from subtyper.workflow.stages import SPLIT, STAGES

COHORT = Cohort(expression="matrix.tsv")
SMALL, LARGE = (Size(samples=n, values=n * 20_000) for n in (40, 10_000))


@pytest.mark.parametrize("stage", SPLIT)
def test_only_a_large_cohort_is_spread_over_jobs(stage):
    cohort = Cohort(expression=COHORT.expression, stability={"subsamples": 100})
    assert sizing.parts(stage, cohort, SMALL) == 1 < sizing.parts(stage, cohort, LARGE)


@pytest.mark.parametrize("stage", STAGES)
def test_requests_grow_with_the_cohort(stage):
    small, large = (sizing.request(stage, COHORT, size) for size in (SMALL, LARGE))
    assert small.mem_mb < large.mem_mb and small.runtime < large.runtime
