import numpy as np
import pandas as pd

from subtyper.analyses.tables import six_digits


def test_numbers_print_as_six_digits_at_any_size():
    rng = np.random.default_rng(0)
    values = rng.normal(size=5000) * 10.0 ** rng.integers(-30, 12, 5000)
    values = np.r_[values, 0, np.nan, np.inf, 1e-310, 999999.7, 0.001]
    found = six_digits(pd.DataFrame({"t": values, "bic": values}))
    np.testing.assert_array_equal(found["t"], [float(f"{value:.6g}") for value in values])
    np.testing.assert_array_equal(found["bic"], values)
