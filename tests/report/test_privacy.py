"""A cohort with normals, repeats and private columns, from its files to its reports."""

import numpy as np
import pandas as pd
import pytest

import subtyper
from subtyper import pipeline
from subtyper.config.loading import load_config
from subtyper.workflow.outcomes import Outcome

PRIVATE = ["patient_id", "surname", "lab_value", "centre"]


@pytest.fixture(scope="module")
def written(tmp_path_factory, planted, write_report):
    folder, adata = tmp_path_factory.mktemp("private"), planted((24, 18), genes=80)
    adata.to_df().T.to_csv(folder / "expression.csv")
    number = np.arange(42)
    sheet = {
        "patient_id": [f"SECRET{max(n, 2)}" for n in number],
        "sample_type": np.where(number % 7, "tumour", "normal"),
        "surname": np.where(number % 2, "SECRETname", "SECRETNAME"),
        "lab_value": ["SECRET<5", *number[1:]],
        "centre": np.where(number % 2, "SECRET1", "SECRET2"),
        "os_time": number + 1,
        "os_event": number % 3 > 0,
    }
    pd.DataFrame(sheet, adata.obs_names).to_csv(folder / "samples.csv", index_label="sample")
    files = {"expression": folder / "expression.csv", "samples": folder / "samples.csv"}
    shared = {"describe": {"ignore_columns": PRIVATE}, "preprocess": {"batch": "centre"}}
    result = write_report(subtyper.read(*files.values()), folder / "out", **shared)
    given = shared | {"cohorts": {"a": files | {"validation": {"b": files}}}}
    cohort = load_config(given, {"report": {"dpi": 72}}).cohorts["a"]
    pipeline.validate(result.model, cohort.validation["b"], cohort.predict, [], folder / "out/b")
    return result, folder / "out"


def test_no_ignored_cell_is_in_any_page_table_or_figure(written):
    result, folder = written
    files = [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".h5ad"]
    assert {folder / "b/report.html", folder / "b/patients.tsv"} < {*files}
    assert [path.name for path in files if b"SECRET" in path.read_bytes()] == []
    assert sum("is withheld" in warning for warning in result.warnings) == 2


def test_samples_that_are_left_out_keep_their_rows(written):
    result, folder = written
    table = pd.read_csv(folder / "subtypes.tsv", sep="\t")
    normal = np.arange(42) % 7 == 0
    assert list(table.columns[-3:]) == ["patient", "left_out", "subtype_id"]
    assert list(table["sample"]) == list(result.labels.index)
    assert list(table["subtype"].isna()) == list(result.labels.isna()) == list(normal)
    assert set(table["left_out"][normal]) == {"normal tissue"}
    assert table["patient"].nunique() == 40
    assert result.survival["n"].sum() == 35
    assert "36 samples from 35 patients" in (folder / "report.html").read_text()


def test_a_validation_cohort_inherits_what_applies_to_it():
    own = {"expression": "b", "describe": {"ignore_columns": ["y"]}, "report": {"dpi": 80}}
    given = {
        "read": {"decimal": "comma"},
        "describe": {"ignore_columns": ["x"]},
        "report": {"title": "Discovery", "top_markers": 3},
        "cohorts": {"a": {"expression": "a", "read": {"sheet": "A"}, "validation": {"b": own}}},
    }
    heir = load_config(given, {"describe": {"modules": 3}}).cohorts["a"].validation["b"]
    assert (heir.read.decimal, heir.read.sheet) == ("comma", None)
    assert (heir.report.title, heir.report.top_markers, heir.report.dpi) == (None, 3, 80)
    assert (heir.describe.ignore_columns, heir.describe.modules) == (["x", "y"], 3)


def test_an_error_on_the_index_page_quotes_no_ignored_cell(written):
    folder = written[1].parent
    with pytest.raises(subtyper.SubtyperError, match="SECRET") as error:
        subtyper.read(folder / "expression.csv", folder / "samples.csv", id_column="patient_id")
    assert "SECRET" not in Outcome("a", error=str(error.value), private=PRIVATE).for_page().error
