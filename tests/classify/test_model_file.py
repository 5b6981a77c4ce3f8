import pickle
from pathlib import Path
from unittest.mock import patch

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from subtyper import Model, SubtyperError, discover, predict, read


@pytest.fixture(scope="module")
def saved(trained, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.h5ad"
    trained.model.save(path)
    return path.read_bytes()


@pytest.fixture
def path(saved, tmp_path):
    (tmp_path / "model.h5ad").write_bytes(saved)
    return tmp_path / "model.h5ad"


@pytest.mark.parametrize("portable", [False, True])
def test_a_saved_model_gives_the_same_calls(trained, path, new, portable):
    stored, held = (predict(model, new, portable=portable) for model in (path, trained.model))
    pd.testing.assert_frame_equal(stored, held, check_exact=True)


def test_a_model_of_format_1_is_migrated_and_asks_for_a_rerun_for_portable_calls(tmp_path):
    folder = Path(__file__).parents[1] / "released" / "format_1"
    adata, old = read(folder / "counts.tsv.gz", folder / "samples.tsv"), folder / "model.h5ad"
    Model.load(old).save(tmp_path / "model.h5ad")
    for path in (old, tmp_path / "model.h5ad"):
        assert Model.load(path).subtypes == ["S1", "S2", "S3"]
        calls, stored = predict(path, adata), pd.read_csv(folder / "calls.tsv", sep="\t")
        assert list(calls["subtype"]) == list(stored["subtype"]) and "fine" not in calls
        with pytest.raises(SubtyperError, match=r"format 1.*Run the discovery again"):
            predict(path, adata, portable=True)


def test_the_file_names_no_patient(saved):
    assert b"GENE17" in saved
    assert b"patient" not in saved


def test_the_centroids_and_the_means_together_reveal_no_replicate(planted, quick):
    cohort = planted()
    cohort.obs["patient"] = [cohort.obs_names[1], *cohort.obs_names[1:]]
    model = discover(cohort, quick).model
    np.testing.assert_allclose(model.sizes @ model.profiles.centroids, 0, atol=1e-3)
    assert len(model.calibration.scores) == cohort.n_obs - 1


def test_a_newer_format_asks_for_an_upgrade(path):
    with h5py.File(path, "r+") as file:
        file["uns/format_version"][()] = 4
    with pytest.raises(SubtyperError, match=r"model\.h5ad is a model of format 4.*Upgrade"):
        Model.load(path)


def test_a_changed_number_is_noticed(path):
    with h5py.File(path, "r+") as file:
        file["uns/model/classifier/means"][0, 0] += 1
    with pytest.raises(SubtyperError, match="has changed since it was written"):
        Model.load(path)


def test_other_files_are_no_model(path, new):
    new.write_h5ad(path)
    with pytest.raises(SubtyperError, match="not a Subtyper model"):
        Model.load(path)
    with pytest.raises(SubtyperError, match=r"absent\.h5ad"):
        Model.load(path.with_name("absent.h5ad"))


@given(share=st.floats(0, 0.99))
def test_a_truncated_file_gets_a_clear_error(saved, tmp_path_factory, share):
    path = tmp_path_factory.mktemp("cut") / "model.h5ad"
    path.write_bytes(saved[: int(share * len(saved))])
    with pytest.raises(SubtyperError, match=r"model\.h5ad"):
        Model.load(path)


def test_a_search_learns_no_panel_and_a_pickled_model_holds_no_patient(planted, quick, new):
    cohort = planted()
    with patch("subtyper.classify.trainer.Panel.learn", side_effect=AssertionError):
        result = discover(cohort, quick)
    stored = pickle.dumps(result.model)
    assert b"patient0" not in stored and result.preprocessed.cohort.X[0].tobytes() not in stored
    calls = predict(pickle.loads(stored), new, portable=True)
    assert list(calls["subtype"]) == list(new.obs["truth"])
