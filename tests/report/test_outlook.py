"""Who lives longest and shortest, on the first screen."""

import numpy as np
import pandas as pd

from subtyper.analyses.survival.outlook import survival_points
from subtyper.clinical import relate
from subtyper.config.sections.describe import DescribeSettings


def sentence(column, **groups):
    """Each group has its times, of which the negative ones are censored."""
    times = np.concatenate(list(groups.values()))
    subtypes = pd.Categorical(np.repeat(list(groups), [len(each) for each in groups.values()]))
    sheet = pd.DataFrame({column: abs(times), "os_event": times > 0}).rename(index="p{}".format)
    [point] = survival_points(relate(sheet, subtypes, DescribeSettings()).survival)
    return point.text


def test_the_medians_come_with_their_unit_or_without_one():
    groups = {"a": np.arange(21, 30), "b": np.arange(41, 50), "c": np.arange(1, 10)}
    text = sentence("os_months", **groups)
    assert "longest in b (median 45 months) and shortest in c (median 5 months)" in text
    assert "unknown" not in text and "reached" not in text
    assert "(median 5). The unit of time is unknown" in sentence("os_time", **groups)


def test_not_reached_is_explained_and_is_not_long_for_want_of_follow_up():
    text = sentence("os_months", a=np.arange(1, 10), b=-np.arange(41, 50))
    assert "longest in b (median not reached)" in text and "over half were still alive" in text
    early = [1, 1, 2, 2, -3, -3, -3, -3, -3]
    text = sentence("os_months", a=np.arange(21, 30), b=np.arange(41, 50), c=early)
    assert "longest in b" in text and "shortest in c (median not reached)" in text


def test_a_difference_that_may_be_chance_and_a_tiny_subtype_are_said_to_be_so():
    text = sentence("os_months", a=np.arange(1, 10), b=np.arange(2, 11), c=[5, 6])
    assert "may be chance" in text and "under 5 patients are not ranked" in text
