"""Settings may name a column of `key: value` cells, and the codes behind value labels."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from subtyper import read
from subtyper.clinical import relate, relate_new
from subtyper.config.sections.describe import DescribeSettings
from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.io import write_h5ad
from subtyper.preprocess.learning import learn
from subtyper.scores import with_covariates

IDS = [f"P{number:02}" for number in range(12)]
SUBTYPES = pd.Categorical(["S1", "S2"] * 6)
SHEET = pd.DataFrame(
    {
        "stage": ["I", "II", "III"] * 4,
        "months": range(3, 15),
        "notes": [f"name: Doe{n}; dose: {n},50; stage: asked" for n in range(12)],
        "characteristics_ch1": ["state: gone", "state: well", "state: well"] * 4,
    },
    pd.Index(IDS, name="sample"),
)


@pytest.fixture
def expression(tmp_path):
    values = np.random.default_rng(0).normal(8, 1, (60, 12))
    pd.DataFrame(values, [f"G{n}" for n in range(60)], IDS).to_csv(tmp_path / "expression.csv")
    return tmp_path / "expression.csv"


@pytest.fixture
def adata(tmp_path, expression):
    SHEET.to_csv(tmp_path / "sheet.tsv", sep="\t")
    return read(expression, tmp_path / "sheet.tsv")


def test_a_split_column_stays_and_is_tested_only_when_it_is_named(adata):
    assert adata.obs["notes"].tolist() == SHEET["notes"].tolist()
    tests = relate(adata.obs, SUBTYPES, DescribeSettings()).associations.tests
    assert {"state", "characteristics_ch1"} & {*tests["column"]} == {"state"}
    survival = {"time": "months", "event": "characteristics_ch1", "event_values": ["state: gone"]}
    settings = DescribeSettings(known_classes=["characteristics_ch1"], survival=[survival])
    assert relate(adata.obs, SUBTYPES, settings).endpoints[0].event.sum() == 4


@pytest.mark.parametrize("related", [relate, relate_new])
@pytest.mark.parametrize(
    ("ignored", "hidden"),
    [("notes", {"notes", "name", "dose", "stage.1"}), ("name", {"notes", "name"})],
)
def test_privacy_covers_both_sides_of_a_split(adata, related, ignored, hidden):
    obs = adata.obs[sorted(adata.obs)]
    clinical = related(obs, SUBTYPES, DescribeSettings(ignore_columns=[ignored]))
    assert {*obs} - {*clinical.sheet} == {*clinical.private} == hidden
    assert {*clinical.sheet} <= {*obs}


def test_a_stored_cohort_is_not_split_again(adata, tmp_path):
    write_h5ad(adata, tmp_path / "cohort.h5ad")
    assert list(read(tmp_path / "cohort.h5ad").obs) == list(adata.obs)


@pytest.mark.parametrize(("arm", "gone"), [(1, 2), ("drug", "gone")])
def test_settings_take_a_label_or_its_code(tmp_path, expression, arm, gone):
    table = {"id": IDS, "arm": [1] * 10 + [2] * 2, "state": [2, 1, 1] * 4, "months": range(3, 15)}
    labels = {"arm": {1: "drug", 2: "placebo"}, "state": {1: "well", 2: "gone"}}
    pyreadstat.write_sav(pd.DataFrame(table), tmp_path / "sheet.sav", variable_value_labels=labels)
    adata = read(expression, tmp_path / "sheet.sav")
    write_h5ad(adata, tmp_path / "cohort.h5ad")
    preprocessed = learn(adata, PreprocessSettings(keep_samples={"arm": [arm]}))
    assert preprocessed.cohort.obs["arm"].tolist() == ["drug"] * 10
    survival = {"time": "months", "event": "state", "event_values": [gone]}
    settings = DescribeSettings(survival=[survival])
    clinical = relate(with_covariates(preprocessed, settings), SUBTYPES[:10], settings)
    assert clinical.endpoints[0].event.tolist() == [1, 0, 0] * 3 + [1]


def test_normal_tissue_beside_only_cell_lines_is_analysed(adata):
    adata.obs["tissue"] = ["normal skin"] * 9 + ["fibroblast cell line"] * 3
    assert learn(adata).cohort.n_obs == 12


def test_a_batch_of_key_value_cells_stays_a_batch(adata):
    obs = adata.obs.assign(batch=["run: 1", "run: 2"] * 6)
    tests = relate(obs, SUBTYPES, DescribeSettings()).associations.tests
    assert tests.set_index("column")["role"]["batch"] == "batch"
