import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def follow_up():
    """Makes a table of patients: `days` of follow-up, `dead`, and the dates `start` and `end`."""

    def make(seed=0, size=40):
        rng = np.random.default_rng(seed)
        death, censoring = rng.exponential(900, size), rng.uniform(600, 2500, size)
        days = np.minimum(death, censoring).astype(int) + 1
        start = pd.Timestamp("2008-01-01") + pd.to_timedelta(rng.integers(2000, size=size), "D")
        table = {
            "days": days,
            "dead": death < censoring,
            "start": start,
            "end": start + pd.to_timedelta(days, "D"),
        }
        return pd.DataFrame(table, pd.Index([f"P{n:02}" for n in range(size)], name="sample"))

    return make
