"""Discovery on Golub's training set, and prediction of the patients that they kept apart."""

from sklearn.metrics import adjusted_rand_score

import subtyper


def test_subtypes_found_in_training_call_the_independent_patients(shared):
    train, later = (
        subtyper.read(folder / "expression.tsv.gz", folder / "samples.tsv")
        for folder in (shared / "cohorts" / f"golub_{name}" for name in ("train", "independent"))
    )
    result = subtyper.discover(train)
    assert result.k == 3
    assert adjusted_rand_score(train.obs["label"], result.labels) >= 0.8
    names = train.obs["all_aml"].groupby(result.labels, observed=True).agg(lambda s: s.mode()[0])
    called = names[subtyper.predict(result.model, later)["subtype"]]
    assert (called.to_numpy() == later.obs["all_aml"].to_numpy()).sum() >= 33
