import numpy as np
import pandas as pd
import pytest
from scipy import stats

from subtyper import Model, SubtyperError, compare, discover, predict
from subtyper.studies import COMPARISON_FILES

NAMES = {"S1": "one", "S2": "two", "S3": "three", "S4": "four"}


@pytest.fixture(scope="module")
def study(planted):
    """Searches a cohort on a platform of its own. `sizes` says which subtypes it has."""

    def search(sizes, seed, change=lambda cohort: None, k=None):
        cohort, generator = planted(sizes, seed), np.random.default_rng(seed)
        cohort.X = (cohort.X + generator.normal(0, 0.7, cohort.n_vars)) * generator.uniform(0.7, 1)
        cohort.obs["truth"] = cohort.obs["truth"].map(NAMES)
        change(cohort)
        return discover(
            cohort[:, generator.permutation(cohort.n_vars)[:380]].copy(),
            {
                "k": k or np.count_nonzero(sizes),
                "fit": {"models": ["kmeans"]},
                "stability": {"subsamples": 0, "null_cohorts": 0},
                "report": {"dpi": 72},
            },
        )

    return search


def with_survival(stretch):
    def change(cohort):
        hazards = np.where(cohort.obs["truth"] == "two", 4, 1)
        times = np.random.default_rng(cohort.n_obs).exponential(100 / hazards)
        cohort.obs = cohort.obs.assign(os_time=times * stretch, os_event=times.round() % 5 > 0)

    return change


@pytest.fixture(scope="module")
def results(study):
    return {
        "b": study((30, 20, 12), 1, with_survival(1)),
        "a": study((14, 25, 0, 15), 2, with_survival(30)),
    }


@pytest.fixture(scope="module")
def both(results):
    return compare(results)


def by_truth(comparison, results):
    """The share of each true subtype, in each cohort, that each shared subtype gets."""
    truth = pd.concat([each.preprocessed.cohort.obs["truth"] for each in results.values()])
    table = comparison.subtypes.astype(object).fillna("none").assign(truth=truth.to_numpy())
    counts = pd.crosstab([table["cohort"], table["truth"]], table["shared_subtype"])
    assert (counts.max(axis=1) >= 0.9 * counts.sum(axis=1)).all()
    return counts.idxmax(axis=1).to_dict()


def test_recurring_subtypes_are_shared_and_the_others_are_not(both, results):
    assert list(both.subtypes) == ["cohort", "sample", "subtype", "shared_subtype"]
    assert list(both.subtypes["sample"]) == [*results["b"].labels.index, *results["a"].labels.index]
    calls = by_truth(both, results)
    assert calls["a", "one"] == calls["b", "one"] == "R2"
    assert calls["a", "two"] == calls["b", "two"] == "R1"
    assert calls["b", "three"] == calls["a", "four"] == "none"


def test_the_model_of_weak_cohorts_is_weak_and_its_calls_say_so(both, results, planted):
    assert [each.verdict for each in results.values()] == ["weak", "weak"]
    assert both.model.verdict == "weak"
    assert "weakly supported" in predict(both.model, planted((5, 5), seed=9)).attrs["warnings"][-1]


def test_the_order_of_the_cohorts_does_not_matter(both, results):
    turned = compare(dict(reversed(results.items()))).subtypes
    pd.testing.assert_frame_equal(
        *(each.sort_values("sample", ignore_index=True) for each in (turned, both.subtypes))
    )


def test_lacking_the_same_markers_is_no_match(study):
    results = {"a": study((20, 20), 3), "b": study((20, 0, 20), 4)}
    found = compare(results)
    assert list(by_truth(found, results).values()) == ["R1", "none", "R1", "none"]
    with pytest.raises(SubtyperError, match="share 1 subtype"):
        predict(found.model, results["a"].to_anndata(), portable=True)


def test_a_subtype_cut_in_two_is_joined_and_an_undivided_cohort_is_not_split(study, results):
    more = {"b": results["b"], "cut": study((40, 15, 15), 5, k=4), "pure": study((0, 20), 6)}
    calls = by_truth(compare(more), more)
    assert all(shared == calls["b", truth] != "none" for (_, truth), shared in calls.items())


def test_a_cohort_that_lumps_two_subtypes_is_called_by_the_others(study, results):
    more = {"b": results["b"], "c": study((20, 20, 20), 10), "lumped": study((20, 16, 25), 11, k=2)}
    found = compare(more)
    calls = by_truth(found, more)
    assert len(set(calls.values())) == 3
    assert all(shared == calls["b", truth] != "none" for (_, truth), shared in calls.items())
    assert "Overall survival is compared without c, lumped" in " ".join(found.warnings)


def test_cuts_along_a_factor_do_not_become_shared_subtypes(study):
    def along(genes):
        def change(cohort):
            purity = np.random.default_rng(genes.start).normal(size=(cohort.n_obs, 1))
            cohort.X[:, genes] += 1.5 * purity

        return change

    cut = {
        name: study((40, 40, 40), 12 + at, along(slice(100 + 40 * at, 130 + 40 * at)), k=6)
        for at, name in enumerate("ab")
    }
    calls = by_truth(compare(cut), cut)
    assert len(set(calls.values())) == 3
    assert all(shared == calls["a", truth] != "none" for (_, truth), shared in calls.items())


def test_opposite_mixes_are_not_taken_for_a_shift(study):
    skewed = {"a": study((60, 8, 8), 14), "b": study((8, 60, 8), 15)}
    calls = by_truth(compare(skewed), skewed)
    assert len(set(calls.values())) == 3
    assert all(shared == calls["a", truth] != "none" for (_, truth), shared in calls.items())


def test_each_subtypes_calls_add_up_to_its_size(both):
    calls = both.subtypes.groupby(["cohort", "subtype"])["shared_subtype"]
    table = both.replication.set_index(["cohort", "subtype"]).sort_index()
    assert list(table["n"]) == list(calls.size())
    assert table[["n_R1", "n_R2"]].values.tolist() == calls.value_counts().unstack().values.tolist()


def test_shuffled_genes_share_nothing(study, results, tmp_path):
    def shuffle(cohort):
        cohort.var_names = np.random.default_rng(0).permutation(cohort.var_names)

    unrelated = study((30, 20, 12), 7, shuffle)
    found = compare({"a": results["a"], "x": unrelated})
    assert found.subtypes["shared_subtype"].isna().all()
    assert "No subtype replicates" in found.write(tmp_path).read_text()
    assert not list((tmp_path / "figures").iterdir())  # the workflow's rule needs the folder
    assert Model.load(tmp_path / "model.h5ad").k == 0
    found = compare(results | {"x": unrelated})
    called = found.subtypes.groupby("cohort")["shared_subtype"].count()
    assert called["x"] == 0 < called["a"] and "No subtype of x" in " ".join(found.warnings)


def test_too_few_common_genes_and_wrong_arguments_are_refused(study, results):
    def rename(cohort):
        cohort.var_names = [*cohort.var_names[:20], *(f"probe{at}" for at in range(380))]

    with pytest.raises(SubtyperError, match=r"x has \d+ analysed genes in common with a, b"):
        compare(results | {"x": study((20, 20), 8, rename)})
    for given in ({"a": results["a"]}, list(results.values()), results | {"c": "model.h5ad"}):
        with pytest.raises(SubtyperError, match="two or more results"):
            compare(given)


def test_the_same_samples_twice_are_no_replication(both, results):
    assert "62 samples in common" in compare({"b": results["b"], "c": results["b"]}).warnings[0]
    assert "in common" not in " ".join(both.warnings)


def test_the_markers_are_the_planted_genes_with_the_effects_of_a_t_test(both, results):
    raised = both.markers.query("shared_subtype == 'R2' and marker == 'up'")
    assert set(raised["gene"][:15]) <= {f"GENE{at}" for at in range(20)}
    values = results["a"].preprocessed.cohort[:, raised["gene"].iloc[0]].X.ravel()
    inside = (both.subtypes.query("cohort == 'a'")["shared_subtype"] == "R2").to_numpy()
    t = stats.ttest_ind(values[inside], values[~inside]).statistic
    expected = t * np.sqrt(1 / inside.sum() + 1 / (~inside).sum())
    assert raised["effect_a"].iloc[0] == pytest.approx(expected, rel=1e-4)


def test_survival_is_compared_within_cohorts(both, results):
    sheet = pd.concat([each.preprocessed.cohort.obs for each in results.values()])
    table = both.subtypes.join(sheet, "sample").dropna(subset="shared_subtype")
    excess = variance = 0
    for row in table[table["os_event"]].itertuples():
        at_risk = table[(table["cohort"] == row.cohort) & (table["os_time"] >= row.os_time)]
        share = (at_risk["shared_subtype"] == "R1").mean()
        excess += (row.shared_subtype == "R1") - share
        variance += share * (1 - share)
    assert both.survival["logrank_chi2"][0] == pytest.approx(excess**2 / variance, rel=1e-4)


def test_the_written_model_calls_a_third_study(both, planted, tmp_path):
    page = both.write(tmp_path).read_text()
    assert {path.name for path in tmp_path.glob("*.*")} == set(COMPARISON_FILES)
    assert "2 subtypes replicate" in page and "stratified log-rank" in page
    calls = predict(tmp_path / "model.h5ad", planted((5, 5), seed=9), portable=True)
    assert list(calls["subtype"]) == ["R2"] * 5 + ["R1"] * 5
