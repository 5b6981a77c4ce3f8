import numpy as np
import pytest
from scipy import stats

from subtyper.analyses.continuum.compute import analyse, main_axes, regress_genes

pytestmark = pytest.mark.xdist_group("nested")


def test_axes_and_genes_are_those_of_the_residuals_without_outliers():
    rng = np.random.default_rng(0)
    groups, usual = np.repeat([0, 1, 2], [30, 20, 10]), np.arange(60) % 15 > 0
    x = rng.normal(size=(60, 6)) * [5, 3, 2, 1, 1, 0] + 20 * groups[:, None]
    x[~usual] += 100
    indicators = np.eye(3)[groups[usual]]
    residuals = x[usual] - indicators @ np.linalg.lstsq(indicators, x[usual], rcond=None)[0]
    left, lengths, _ = np.linalg.svd(residuals, full_matrices=False)

    scores, variances = main_axes(x, groups, usual, 3)
    np.testing.assert_allclose(variances, lengths[:3] ** 2 / 56)
    np.testing.assert_allclose(abs(scores[usual]), abs(left[:, :3]) * 56**0.5, atol=1e-9)

    slopes, correlations, p_values = regress_genes(x, scores, groups, usual)
    for gene, axis in np.ndindex(5, 3):
        line = stats.linregress(scores[usual, axis], residuals[:, gene])
        t = line.rvalue * np.sqrt(52 / (1 - line.rvalue**2))
        ours = [each[gene, axis] for each in (slopes, correlations, p_values)]
        np.testing.assert_allclose(
            ours, [line.slope, line.rvalue, 2 * stats.t.sf(abs(t), 52)], 1e-6
        )
    assert not slopes[5].any() and (p_values[5] == 1).all()


def test_the_first_axis_is_the_planted_purity_and_not_the_larger_gaps(nested, nested_at):
    found = nested_at(5).subtyping.analysis(analyse)
    assert found.scores["A1"].corr(nested.obs["purity"]) > 0.99
    own = found.genes[found.genes["axis"] == "A1"].groupby("direction")["gene"].agg(set)
    assert own["up"] == set(nested.var_names[300:340])
    assert own["down"] == set(nested.var_names[340:360])
    related = found.associations.query("axis == 'A1' and fdr <= 0.05")
    assert list(related["column"]) == ["purity"]
    assert found.survival["hazard_low"][0] > 1
    values, varied = nested.X, (nested.obs["kind"] == "d").to_numpy()
    planted = (
        60 * (16 * nested.obs["purity"].var(ddof=0) * varied.mean()) / values.var(axis=0).sum()
    )
    assert found.summary["share"][0] == pytest.approx(planted, rel=0.1)


def test_subtypes_that_gaps_part_have_no_continuum(nested_at):
    tables = nested_at(3).subtyping.analysis(analyse).tables
    assert [len(table) for table in tables.values()] == [0] * 6
