"""How far each score sets a group of samples apart from the others."""

import numpy as np
import pandas as pd
from scipy import special

from subtyper.significance import false_discovery_rates

COLUMNS = ["subtype", "score", "effect_size", "mean_in_subtype", "mean_in_rest", "p_value", "fdr"]


def score_effects(scores: pd.DataFrame, groups: pd.Categorical) -> pd.DataFrame:
    """A row for each group and score, by falling effect size, with Student's t test.

    A sample without a group counts on neither side.
    """
    values, tables = scores.to_numpy(float), []
    for code, name in enumerate(groups.categories):
        inside = values[groups.codes == code]
        rest = values[(groups.codes != code) & (groups.codes >= 0)]
        n, m = len(inside), len(rest)
        if min(n, m) < 2 or not values.shape[1]:
            continue
        variances = np.maximum([inside.var(axis=0, ddof=1), rest.var(axis=0, ddof=1)], 1e-24)
        change = inside.mean(axis=0) - rest.mean(axis=0)
        pooled = np.average(variances, axis=0, weights=[n - 1, m - 1])
        p_values = 2 * special.stdtr(n + m - 2, -np.abs(change) / np.sqrt(pooled * (1 / n + 1 / m)))
        table = {
            "subtype": name,
            "score": scores.columns,
            # Both sides weigh the same, as they do for a marker gene.
            "effect_size": change / np.sqrt(variances.mean(axis=0)),
            "mean_in_subtype": inside.mean(axis=0),
            "mean_in_rest": rest.mean(axis=0),
            "p_value": p_values,
            "fdr": false_discovery_rates(p_values),
        }
        tables.append(
            pd.DataFrame(table).sort_values("effect_size", ascending=False, kind="stable")
        )
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)
