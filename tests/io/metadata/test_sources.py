"""Several rows or sheets about one patient, and sheets whose columns come with types."""

import anndata
import numpy as np
import pandas as pd
import pyreadstat
import pytest

from subtyper import SubtyperError
from subtyper.io import read, read_sample_sheet, write_h5ad
from subtyper.io.metadata.columns import typed
from subtyper.io.metadata.matching import match_samples


def warned(adata):
    return " ".join(adata.uns["read"]["warnings"])


def test_tcgas_follow_up_forms_join_their_patients(write, expression):
    forms = (
        "bcr_followup_barcode,vital_status,days_to_death,days_to_last_followup\n"
        "TCGA-AA-0001-F9,Alive,,700\nTCGA-AA-0001-F12,Alive,,400\n"
        "TCGA-AA-0002-F3,Dead,250,\nTCGA-AA-0002-F4,Alive,,200\n"
    )
    adata = read(expression("TCGA-AA-0001-01A", "TCGA-AA-0002-01A"), write(forms))
    found = adata.obs[["vital_status", "days_to_death", "days_to_last_followup"]].fillna(0)
    assert found.to_numpy().tolist() == [["Alive", 0, 700], ["Dead", 250, 200]]
    assert "for 2 patients" in warned(adata)


def test_of_several_visits_the_first_relapse_and_the_last_code_hold(write, expression):
    rows = (
        "id,visit,rfs_days,rfs_event,os_days,os_status\nA,1,9,0,9,1\nA,3,80,1,80,2\nA,2,30,1,30,1"
    )
    obs = read(expression("A", "B"), write(rows)).obs
    assert obs.loc["A", ["rfs_days", "rfs_event", "os_days", "os_status"]].tolist() == [
        30,
        1,
        80,
        2,
    ]


def test_sheets_in_other_units_are_not_combined(write, expression):
    sheets = [
        write(
            "id,os_time,os_event\n" + "".join(f"{s},{n * k},1\n" for n, s in enumerate("ABCD", 1)),
            f"{k}.csv",
        )
        for k in (1, 30)
    ]
    adata = read(expression(*"ABCD"), sheets)
    assert adata.obs["os_time.1"].tolist() == [1, 2, 3, 4]
    assert "as if their units or codes differ" in warned(adata)


@pytest.mark.parametrize("column", ["os_days", "record_id"])
def test_numbers_that_coincide_join_no_row(write, expression, column):
    first = write("sample,patient_id\nA,X1\nB,108\nC,254\nD,7\nE,9\n", "first.csv")
    second = write(f"form,{column}\nF1,254\nF2,NA\nF3,33\nF4,108\nF5,61\n", "second.csv")
    adata = read(expression(*"ABCDE"), [first, second])
    assert list(adata.obs) == ["patient_id"]
    assert "second.csv has no id in common" in warned(adata)


def test_a_join_by_numbers_under_two_names_is_told(write, expression):
    first = write("sample,patient_id\nA,1\nB,2\n", "first.csv")
    adata = read(expression("A", "B"), [first, write("record_id,age\n2,50\n1,60\n")])
    assert (adata.obs["age"].tolist(), "joined by the numbers" in warned(adata)) == ([60, 50], True)


def test_another_files_ids_match_through_a_column():
    obs = pd.DataFrame({"age": [1, 2, 3], "patient": ["P1", "P2", "P2"]}, list("abc"))
    assert match_samples(obs, ["p2", "1"]) == ({"b": "p2", "c": "p2"}, "patient")
    assert match_samples(obs, ["A", "B", "P1"]) == ({"a": "A", "b": "B"}, "")


def test_spss_keeps_its_labels_their_order_and_its_missing_codes(tmp_path):
    table = {"id": list("ABCDE"), "grade": [3, 1, 2, 9, 1], "months": [4, 888, 7, 999, 12]}
    pyreadstat.write_sav(
        pd.DataFrame(table),
        tmp_path / "sheet.sav",
        variable_value_labels={
            "grade": {1: "low", 2: "mid", 3: "high"},
            "months": {999: "Unknown"},
        },
        missing_ranges={"grade": [9], "months": [888]},
        variable_measure={"grade": "ordinal"},
    )
    sheet = read_sample_sheet(tmp_path / "sheet.sav")
    grade = typed(sheet["grade"])
    assert (list(grade.cat.categories), grade.cat.ordered) == (["low", "mid", "high"], True)
    assert list(grade.cat.codes) == [2, 0, 1, -1, 0]
    np.testing.assert_equal(sheet["months"].to_numpy(), [4, np.nan, 7, np.nan, 12])
    (tmp_path / "cut.sav").write_bytes((tmp_path / "sheet.sav").read_bytes()[:250])
    with pytest.raises(SubtyperError, match=r"cut\.sav"):
        read_sample_sheet(tmp_path / "cut.sav")


def test_factors_keep_their_order_and_type_through_the_stored_cohort(tmp_path, expression):
    ids = list("ABCDEFGH")
    factors = {
        "arm": pd.Categorical(["drug", "placebo"] * 4, ["placebo", "drug"]),
        "ward": pd.Categorical(range(1, 9)),
        "dose": pd.Categorical(["d10", "d2"] * 4),
    }
    pd.DataFrame({"id": ids} | factors).to_feather(tmp_path / "sheet.feather")
    write_h5ad(read(expression(*ids), tmp_path / "sheet.feather"), tmp_path / "cohort.h5ad")
    obs = anndata.read_h5ad(tmp_path / "cohort.h5ad").obs
    levels = [list(typed(obs[name]).cat.categories) for name in factors]
    assert levels == [["placebo", "drug"], list("12345678"), ["d2", "d10"]]


def test_key_value_cells_are_split_but_classes_and_titles_are_not(write):
    sheet = write(
        ",title,histology,notes,characteristics_ch1,sex:ch1\n"
        "GSM1,patient: 1,carcinoma: serous,age: 50; stage: I,sex: F,F\n"
        "GSM2,patient: 2,sarcoma: other,stage: II; age: 61,sex: M,M\n"
    )
    assert read_sample_sheet(sheet).loc["GSM2"].to_dict() == {
        "title": "patient: 2",
        "histology": "sarcoma: other",
        "notes": "stage: II; age: 61",
        "characteristics_ch1": "sex: M",
        "sex:ch1": "M",
        "age": 61,
        "stage": "II",
    }


@pytest.mark.parametrize(("name", "cells"), [("os_days", "7 8"), ("op_date", "1/2/03 4/5/06")])
def test_times_and_dates_join_no_row(write, expression, name, cells):
    one, other = cells.split()
    first = write(f"sample,{name}\nA,{one}\nB,{other}\n", "first.csv")
    second = write(f"{name},grade\n{other},I\n{one},I\n", "second.csv")
    assert "second.csv has no id in common" in warned(read(expression("A", "B"), [first, second]))
