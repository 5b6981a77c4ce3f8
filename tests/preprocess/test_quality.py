import numpy as np
import pytest

from subtyper.preprocess import quality


def twins(done):
    return {sample: twin for sample, twin in done.sample_qc["duplicate_of"].items() if twin}


def outliers(done):
    return done.sample_qc.query("outlier")["outlier_reason"].to_dict()


@pytest.mark.parametrize("kind", ["counts", "linear", "log", "log-ratio", "z-score"])
def test_a_clean_cohort_has_no_flags(simulate, run, kind):
    done = run(simulate(kind, n=60))
    assert (twins(done), outliers(done), done.warnings) == ({}, {}, [])


def test_copies_and_near_copies_name_each_other_and_stay(simulate, run):
    adata = simulate()
    adata.X[5] = adata.X[2]
    adata.X[20] = (adata.X[9] + 1).round(1)
    done = run(adata)
    assert twins(done) == {"s2": "s5", "s5": "s2", "s9": "s20", "s20": "s9"}
    assert "2 close pairs" in done.warnings[0]
    assert done.cohort.n_obs == 24


def test_a_cohort_given_twice_is_all_duplicates(simulate, wrap, run):
    values = simulate().X
    assert len(twins(run(wrap(np.vstack([values, values.round(1)]))))) == 48


def test_failed_samples_are_flagged(simulate, run):
    adata = simulate("counts")
    adata.X[1] = adata.X[1, ::-1]
    adata.X[2] //= 20
    assert outliers(run(adata)) == {
        "s1": "far from every other sample",
        "s2": "a library under a tenth of the median",
    }


def test_a_rare_subtype_is_not_outlying(simulate, run):
    adata = simulate(n=60)
    adata.X[:4, -60:] += 4
    assert outliers(run(adata)) == {}


def test_a_tight_subtype_is_not_duplicates(simulate, run):
    adata = simulate(n=60)
    adata.X[:10] = adata.X[0] + np.random.default_rng(0).normal(0, 0.05, (10, 400))
    assert twins(run(adata)) == {}


def test_landmarks_still_find_outliers_and_copies(simulate, run, monkeypatch):
    monkeypatch.setattr(quality, "ALL_PAIRS_UP_TO", 50)
    monkeypatch.setattr(quality, "LANDMARKS", 30)
    adata = simulate(n=100)
    adata.X[1], adata.X[7] = adata.X[1, ::-1], np.array(adata.X[8])
    done = run(adata)
    assert (list(outliers(done)), twins(done)) == (["s1"], {"s7": "s8", "s8": "s7"})
