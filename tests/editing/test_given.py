"""Given classes get the whole report and model, and an honest test of how well they part."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

import subtyper
from subtyper import SubtyperError

pytestmark = pytest.mark.xdist_group("editing")
CLASSES = {"T1": "Lum A", "T2": "Basal", "T3": "2"}


@pytest.fixture(scope="module")
def given(adata, settings):
    """The first sample is mislabelled, and three have no label."""
    cohort, labels = adata.copy(), adata.obs["truth"].map(CLASSES).astype(object)
    labels.iloc[[0, 1, 30, 50]] = "Basal", None, "NA", "Unknown"
    cohort.obs["kind"] = labels
    return subtyper.train(cohort, "kind", settings)


def test_the_classes_stay_as_given_and_the_rest_are_called(adata, given):
    table, expected = given.subtypes, adata.obs["truth"].map(CLASSES).tolist()
    assert (given.verdict, given.model.subtypes) == ("given", ["Lum A", "Basal", "2"])
    assert list(table["subtype"]) == list(given.levels["subtype"]) == ["Basal", *expected[1:]]
    assert list(np.flatnonzero(table["predicted"])) == [1, 30, 50]
    assert given.survival["n"].sum() == 51
    assert "kind" not in set(given.associations["column"])
    for portable in (False, True):
        assert (
            list(subtyper.predict(given.model, adata, portable=portable)["subtype"])[1:]
            == expected[1:]
        )


def test_the_report_has_cross_validation_in_place_of_the_search(given, tmp_path):
    page = given.write(tmp_path).read_text()
    assert 'id="cross-validation"' in page and "Why this K" not in page and " BIC" not in page
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["verdict"], summary["k"], summary["p_value"]) == ("given", 3, None)
    calls, names = given.cross_validation, given.model.subtypes
    assert list(calls["sample"][calls["looks_mislabelled"]]) == [given.labels.index[0]]
    counts, recall = (pd.read_csv(tmp_path / f"{n}.tsv", sep="\t") for n in ("confusion", "recall"))
    truth = calls["subtype"], calls["held_out_call"]
    assert list(counts["n"]) == list(metrics.confusion_matrix(*truth, labels=names).ravel())
    expected = metrics.recall_score(*truth, labels=names, average=None)
    np.testing.assert_allclose(recall["recall"], expected, rtol=1e-5)


def test_classes_are_merged_and_named_by_their_labels(given):
    edited = given.edit(merge=[["Basal", "2"]], names={"Lum A": "Luminal"})
    assert edited.model.subtypes == ["Luminal", "Basal + 2"]
    assert list(edited.edit(names={"Basal + 2": "Rest"}).labels.iloc[[1, 30, 50]]) == [
        "Luminal",
        "Rest",
        "Rest",
    ]


def test_random_labels_are_not_learned(adata, settings):
    labels = pd.Series(np.random.default_rng(0).permutation(["a", "b"] * 27), adata.obs_names)
    assert (
        "does not clearly tell these classes apart"
        in subtyper.train(adata, labels, settings).warnings[0]
    )


def test_a_class_too_small_is_named_and_its_samples_get_no_call(adata, settings):
    labels = adata.obs["truth"].astype(object)[::-1]
    labels.iloc[:2] = "rare"
    result = subtyper.train(adata, labels, settings)
    assert any("so rare was left out, with 2 samples" in warning for warning in result.warnings)
    assert list(np.flatnonzero(result.labels.isna())) == [52, 53]
    assert result.edit(merge=[["T3", "rare"]]).labels.notna().all()


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["a"] * 54, "only one value, 'a'"),
        (np.linspace(0, 1, 54), "are measurements"),
        (np.arange(54) // 3 + 40, "are measurements.*describe.known_classes"),
        ([f"id{n}" for n in range(54)], "54 of the 54 classes are smaller"),
    ],
)
def test_a_column_without_classes_is_refused(adata, labels, message):
    with pytest.raises(SubtyperError, match=message):
        subtyper.train(adata, pd.Series(labels, adata.obs_names, name="x"))


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("truht", "Did you mean 'truth'"),
        (["a", "b"], "without sample ids"),
        (pd.Series(["a"]), "ids like 0"),
    ],
)
def test_labels_that_match_no_samples_are_refused(adata, labels, message):
    with pytest.raises(SubtyperError, match=message):
        subtyper.train(adata, labels)
