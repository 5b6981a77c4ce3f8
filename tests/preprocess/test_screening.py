import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import subtyper
from subtyper.errors import SubtyperError
from subtyper.preprocess.screening import without_extreme_values


@pytest.mark.parametrize(
    ("kind", "code", "cells"),
    [
        ("log", 9999, 1),
        ("log", -999, 500),
        ("log", 99, 3),
        ("log", 1234.56, 1),
        ("log-ratio", -99, 1),
        ("z-score", 9999, 200),
        ("counts", -1, 40),
        ("counts", 99999999, 1),
        ("linear", -9999, 1),
        ("cells", 9999, 2),
    ],
)
def test_an_extreme_value_is_the_same_as_a_missing_one(simulate, run, kind, code, cells):
    coded, blank = simulate(kind), simulate(kind)
    places = np.r_[0, np.random.default_rng(0).choice(np.arange(1, 9600), cells - 1, False)]
    coded.X.flat[places], blank.X.flat[places] = code, np.nan
    if kind == "cells":
        coded.X = sparse.csc_matrix(coded.X)
    done, expected = run(coded), run(blank)
    assert done.scale == expected.scale
    assert_array_equal(done.cohort.X, expected.cohort.X)
    assert done.warnings[0].startswith(f"Treated {cells} extreme value")
    assert f"missing: {code} for g0 in s0" in done.warnings[0]
    assert coded.X[0, 0] == code


def test_codes_at_both_ends_are_found_and_can_be_kept(simulate, run):
    adata = simulate("log")
    adata.X[[1, 2, 3], [4, 5, 6]] = 999, -999, 9999
    assert "999 for g4 in s1, -999 for g5 in s2, 9999 for g6 in s3." in run(adata).warnings[0]
    assert run(adata, extreme_values="keep", normalise="none").cohort.X.max() == 9999


def test_real_tails_floors_and_groups_are_not_extreme(wrap):
    rng = np.random.default_rng(0)
    tpm = rng.lognormal(1, 2.5, (30, 400)) * (rng.random((30, 400)) < 0.7)
    rare_group = rng.normal(size=(40, 5))
    rare_group[:3, 0] += 30
    for values in (
        tpm,
        np.log2(tpm + 0.001),
        tpm - rng.exponential(20, tpm.shape),
        np.where(tpm > 0.01, rng.normal(12, 0.3, tpm.shape), 0),
        rng.choice([-2, -1, 0, 1, 2], (30, 400), p=[0.001, 0.1, 0.8, 0.098, 0.001]),
        rng.standard_t(3, (30, 400)),
        rare_group,
    ):
        assert without_extreme_values(wrap(values)).warnings == []


def test_the_training_range_protects_the_top_gene_of_a_single_sample(wrap):
    sample = wrap(np.r_[np.arange(40.0), 5000][None])
    assert without_extreme_values(sample).warnings
    assert not without_extreme_values(sample, np.array([0, 3000])).warnings


@pytest.mark.parametrize("kind", ["log", "counts"])
@pytest.mark.parametrize("same_genes", [False, True])
def test_mostly_missing_samples_change_nothing_for_the_others(simulate, run, kind, same_genes):
    adata = simulate(kind)
    blank = np.random.default_rng(0).random((1 if same_genes else 6, 400)) < 0.9
    adata.X[:6] = np.where(blank, np.nan, adata.X[:6])
    adata.X[6], adata.X[7] = np.nan, 0
    done = run(adata)
    assert_array_equal(done.cohort.X, run(adata[8:]).cohort.X)
    reasons = [*["mostly missing values"] * 7, "one value for every gene", ""]
    assert list(done.samples["left_out"][:9]) == reasons
    assert "7 samples with mostly missing values: s0, s1" in done.warnings[0]


def test_new_samples_are_screened_as_the_training_samples_were(simulate):
    adata = simulate("log")
    adata.X[0] = np.nan
    result = subtyper.discover(adata, {"k": 2})
    assert result.labels.isna().tolist() == [True] + [False] * 23
    coded, blank = adata[1:4].copy(), adata[1:4].copy()
    coded.X[0, :30], blank.X[0, :30] = -999, np.nan
    coded.X[2] = blank.X[2] = 0
    for portable in (True, False):
        calls, expected = (
            subtyper.predict(result.model, x, portable=portable) for x in (coded, blank)
        )
        assert calls.equals(expected)
        assert any("-999 for g0 in s1" in warning for warning in calls.attrs["warnings"])
    assert calls["subtype"].tolist()[:2] == result.labels.tolist()[1:3]
    assert calls["subtype"].isna()[2]


def test_the_samples_of_a_smaller_platform_stay(simulate, run):
    adata = simulate("log")
    adata.X[:10, 160:] = np.nan
    assert run(adata).cohort.shape == (24, 160)


@pytest.mark.parametrize(
    "text",
    [None, "s3\ns5\n", "s3, s5", '"","x"\n"1","s3"\n"2","s5"\n', "sample\twhy\ns3\ta\ns5\tb"],
)
def test_listed_samples_are_left_out_and_named(simulate, run, tmp_path, text):
    adata, path = simulate(), tmp_path / "failed.txt"
    path.write_text(text or "")
    done = run(adata, exclude_samples=path if text else ["s3", "s5"])
    assert_array_equal(done.cohort.X, run(adata[~adata.obs_names.isin(["s3", "s5"])]).cohort.X)
    assert done.samples["left_out"]["s5"] == "listed in preprocess.exclude_samples"
    assert done.warnings == ["Left out 2 samples that preprocess.exclude_samples lists: s3, s5."]


def test_unknown_samples_to_exclude_are_named(simulate, run):
    adata = simulate()
    assert (
        "lacks 1 sample of preprocess.exclude_samples: p9"
        in (run(adata, exclude_samples=["s1", "p9"]).warnings[0])
    )
    with pytest.raises(SubtyperError, match="The list has p9; the cohort has s0"):
        run(adata, exclude_samples=["p9"])
