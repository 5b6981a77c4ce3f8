"""Models of classes that no mixture describes: given labels, and merged subtypes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from subtyper import Model, pipeline, predict
from subtyper.classify.supervised import Logistic, cross_validate, patient_folds
from subtyper.classify.trainer import train_model
from subtyper.cluster import fit
from subtyper.cohort import ProcessedCohort
from subtyper.config.loading import analysis_settings
from subtyper.partition import Partition, numbered


def processed(adata):
    settings = analysis_settings({"preprocess": {"variable_genes": 100}})
    preprocessed = pipeline.preprocess(adata, settings)
    embedding = pipeline.embed(preprocessed.variable_genes(), settings)
    return ProcessedCohort(preprocessed, embedding, adata.shape, [])


def partition_of(labels, names=None):
    k, n = max(labels) + 1, len(labels)
    groups = [replace(g, name=names[i] if names else g.id) for i, g in enumerate(numbered(k))]
    return Partition(groups, labels, np.eye(k)[labels], np.ones(n), np.zeros(n, bool), "given")


def with_quiet_classes(adata):
    """Two classes across the planted subtypes, which differ only in genes of low variance."""
    classes = np.arange(adata.n_obs) % 2
    adata.X[:, -40:] = 8 + 0.3 * np.random.default_rng(adata.n_obs).normal(size=(adata.n_obs, 40))
    adata.X[classes == 1, -40:] += np.tile([0.7, -0.7], 20)
    return adata, classes


def test_the_regression_is_scikit_learns():
    values, labels = np.random.default_rng(0).normal(5, 2, (60, 8)), np.arange(60) % 3
    values[labels == 1, :2] += 2
    within = pd.DataFrame(values).groupby(labels).var().mean()
    points = (values - values.mean(axis=0)) / np.sqrt(values.var(axis=0) + within.median() / 2)
    expected = LogisticRegression(tol=1e-8).fit(points, labels).predict_proba(points)
    odds = np.exp(Logistic.fit(values, labels, 3).log_odds(values))
    np.testing.assert_allclose(odds / odds.sum(axis=1, keepdims=True), expected, atol=1e-3)


def test_given_classes_are_called_in_every_way(planted, tmp_path):
    (adata, classes), (new, truth) = (with_quiet_classes(planted((n,) * 3, n)) for n in (20, 10))
    cohort, names = processed(adata), ["<b>low</b> / 1", "S1"]
    assert not cohort.adata.var["highly_variable"][-40:].any()
    partition = partition_of(np.where(np.arange(60) < 6, -1, classes), names)
    train_model(cohort, {"subtype": partition}, "subtype", "labels").save(tmp_path / "model.h5ad")
    model = Model.load(tmp_path / "model.h5ad")
    assert (model.verdict, model.agreement, list(model.sizes)) == ("given", 1, [27, 27])
    assay = new[:, model.panel.classifier.genes].copy()
    for given, portable in ((new, False), (new, True), (assay, False)):
        calls = predict(model, given, portable=portable)
        assert np.mean(calls["subtype"] == np.array(names)[truth]) >= 0.9
        assert list(calls["subtype_id"].cat.codes) == list(calls["subtype"].cat.codes)
    assert predict(model, new)["outlier"].mean() < 0.2
    assert predict(model, planted((0, 0, 0, 10), seed=1))["outlier"].all()
    assert set(model.panel_tables()["panel.tsv"]["highest_in"]) == set(names)


def test_cross_validation_sees_neither_the_held_out_labels_nor_the_patient(planted):
    """Genes chosen outside the folds, or a patient's other sample, would give over 90%."""
    adata = planted([80], shift=0, genes=2000)
    adata.X[40:] = adata.X[:40] + np.random.default_rng(1).normal(0, 0.7, (40, 2000))
    adata.obs["patient"] = [f"p{row % 40}" for row in range(80)]
    cohort, labels = processed(adata), np.arange(80) % 2
    held_out = cross_validate(cohort, labels, 2, seed=0)
    assert np.mean(held_out.argmax(axis=1) == labels) < 0.7 and held_out.max(axis=1).mean() < 0.7
    folds = patient_folds(cohort, labels, seed=0)
    assert (folds[:40] == folds[40:]).all() and set(pd.crosstab(folds, labels).stack()) == {8}
    backwards = cross_validate(processed(adata[::-1].copy()), labels[::-1], 2, seed=0)
    np.testing.assert_allclose(backwards[::-1], held_out, atol=1e-3)


@pytest.mark.parametrize("nested", [True, False])
def test_merged_subtypes_keep_the_mixture_if_it_describes_them(planted, new, nested):
    cohort = processed(planted())
    found = fit(cohort.components[:, :2], model="tied", k=3)
    labels = found.labels.clip(0, 1) if nested else np.arange(54) % 2
    whole, merged = (
        train_model(cohort, {"subtype": partition_of(each)}, "subtype", "tied", found.mixture)
        for each in (found.labels, labels)
    )
    assert merged.agreement == 1 and len(merged.genes) == (100 if nested else 400)
    if nested:
        before, after = predict(whole, new), predict(merged, new)
        np.testing.assert_allclose(after["probability_S1"], before["probability_S1"], atol=1e-9)


def test_a_renamed_model_gives_the_same_calls_under_the_new_names(trained, new, tmp_path):
    partition = partition_of(np.arange(3), ["S3", "basal", "=1+1"])
    trained.model.renamed({"subtype": partition}).titled({"S2": "EMT"}).save(tmp_path / "m.h5ad")
    model = Model.load(tmp_path / "m.h5ad")
    before, after = predict(trained.model, new), predict(model, new)
    assert list(after["subtype"]) == list(before["subtype"].cat.rename_categories(partition.names))
    assert after["subtype_id"].equals(before["subtype_id"]) and model.titles == {"S2": "EMT"}
    assert after["probability_S3"].equals(before["probability_S1"])
