import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import NearestNeighbors

from subtyper import discover, pipeline
from subtyper.classify.calls import assign
from subtyper.config.sections.predict import PredictSettings, ValidationCohort
from subtyper.studies import VALIDATION_FILES
from subtyper.studies.validation.reappearance import in_group_proportions, reappearance


def outcomes(model, cohort):
    prediction = assign(model, cohort, PredictSettings(), align=False)
    return list(reappearance(model, prediction.calls, prediction.offsets).table["outcome"])


def test_in_group_proportions_match_scikit_learns_neighbours():
    values, labels = np.random.default_rng(0).normal(size=(60, 8)), np.arange(60) % 3
    nearest = NearestNeighbors(n_neighbors=1, metric="correlation").fit(values).kneighbors()[1]
    expected = pd.Series(labels[nearest[:, 0]] == labels).groupby(labels).mean()
    np.testing.assert_allclose(in_group_proportions(values, labels, 3), expected)


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ((5, 10, 30), ["reappears"] * 3),
        ((15, 0, 15), ["reappears", "too few", "reappears"]),
        ((0, 12), ["too few", "reappears", "too few"]),
        ((1,), ["too few"] * 3),
    ],
)
def test_subtypes_reappear_in_any_mix(trained, planted, sizes, expected):
    assert outcomes(trained.model, planted(sizes, seed=3, factor=0.3)) == expected


def test_noise_that_was_forced_into_subtypes_does_not_pass(trained, planted):
    assert "reappears" not in outcomes(trained.model, planted([90], seed=3, shift=0))


@pytest.mark.parametrize(("k", "portable"), [(1, False), (3, False), (3, True)])
def test_every_file_is_written(planted, quick, new, tmp_path, k, portable):
    new.X = 2**new.X if portable else new.X
    new.X[0, 10:] = np.nan
    new.obs = new.obs.assign(os_time=np.arange(30.0) + 1, os_event=np.arange(30) % 2)
    new[:, 3:].copy().write_h5ad(tmp_path / "new.h5ad")
    model, folder = (
        discover(planted(), quick | {"k": k}).model,
        tmp_path / "first" / "validation" / "later",
    )
    cohort = ValidationCohort(
        expression=tmp_path / "new.h5ad", report={"dpi": 72}, portable=portable
    )
    model = model.titled({"S2": "mesenchymal"})
    pipeline.validate(model, cohort, PredictSettings(), [], folder)
    assert {path.name for path in folder.glob("*.*")} == set(VALIDATION_FILES)
    page = (folder / "report.html").read_text()
    assert ("3 of 3 subtypes reappear" if k == 3 else "No subtypes to validate") in page
    assert ("log-rank" in page) == (k == 3)
    assert "no call" in page and "training cohort <b>first</b>" in page
    assert ("mesenchymal" in page) == (k == 3)
    assert pd.read_csv(folder / "validation.tsv", sep="\t")["n"].sum() == 29
