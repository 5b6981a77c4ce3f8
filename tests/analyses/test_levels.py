from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from subtyper.analyses.levels.compute import analyse
from subtyper.analyses.running import table

pytestmark = pytest.mark.xdist_group("nested")


def test_a_split_is_marked_against_its_siblings_alone(nested, nested_at):
    result = nested_at(3)
    kinds, found = nested.obs["kind"], result.subtyping.analysis(analyse)
    [name] = result.levels["fine"][kinds == "b"].unique()
    own = found.split_markers[
        (found.split_markers["name"] == name) & (found.split_markers["marker"] == "up")
    ][:12]
    # The 100 genes that it shares with its sibling are stronger against the whole cohort.
    assert set(own["gene"]) == set(nested.var_names[100:112])
    means = nested.to_df().groupby(kinds).mean()
    changes = (means.loc["b"] - means.loc["a"])[own["gene"]]
    np.testing.assert_allclose(own["log_fold_change"], changes, atol=1e-5)
    node = found.tree.set_index("name").loc[name]
    assert (node["level"], node["parent"], node["n"], node["evidence"]) == ("fine", "S2", 24, "gap")
    assert set(node["title"].split(", ")) < set(own["gene"])


def test_each_level_has_its_own_associations_and_survival(nested, nested_at):
    result = nested_at(3)
    tables = result.subtyping.analysis(analyse).tables
    assert result.subtyping.analysis(analyse).technical["fine"] == ["batch"]
    survival, associations = tables["level_survival.tsv"], tables["level_associations.tsv"]
    for level, groups in result.levels.items():
        rows, tests = (each[each["level"] == level] for each in (survival, associations))
        events = nested.obs["os_event"].groupby(groups, observed=True).sum()
        assert rows.set_index("subtype")["events"].to_dict() == events.to_dict()
        test = tests[tests["column"] == "kind"]
        counts = stats.contingency.crosstab(groups.astype(str), nested.obs["kind"]).count
        chi2 = stats.chi2_contingency(counts, correction=False).statistic
        assert test["statistic"].item() == pytest.approx(chi2, rel=1e-5)


def test_the_tree_does_not_depend_on_the_reported_level(nested_at):
    first = nested_at(3).subtyping
    second = replace(first, level="fine", findings={})
    for name in ("tree.tsv", "split_markers.tsv", "level_survival.tsv", "level_associations.tsv"):
        assert table(first, name).equals(table(second, name))
    assert set(table(second, "markers.tsv")["subtype"]) == set(nested_at(3).levels["fine"])
