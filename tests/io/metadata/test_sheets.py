"""Sample sheets: their types, their join to the samples, and the orientation they settle."""

import numpy as np
import pandas as pd
import pytest

from subtyper import SubtyperError
from subtyper.clinical.endpoints import find_endpoints
from subtyper.io import read, read_sample_sheet
from subtyper.io.metadata.columns import is_class, typed
from subtyper.io.metadata.matching import match_ids


def test_columns_get_their_types(write):
    sheet = read_sample_sheet(
        write(
            "sample;age;weight;site;drug;dead;time;empty\n007;61;70,5;02;None;TRUE;3;\n"
            "NA;45;[Not Available];10;aspirin;false;unknown;NA\n"
        )
    )
    expected = pd.DataFrame(
        {
            "age": [61, 45],
            "weight": [70.5, np.nan],
            "site": ["02", "10"],
            "drug": ["None", "aspirin"],
            "dead": [True, False],
            "time": [3, np.nan],
            "empty": np.nan,
        },
        pd.Index(["007", "NA"], name="sample"),
    )
    pd.testing.assert_frame_equal(sheet, expected, check_dtype=False, check_index_type=False)
    assert "".join(dtype.kind for dtype in sheet.dtypes) == "ifOObff"


@pytest.mark.parametrize(
    "content",
    [
        "sample,age\nB,40\nZ,1\nA,50\n",
        "age,name\n40,B\n50,A\n",
        "age\nB,40\nA,50\n",
        '"","who","age"\n"1","B",40\n"2","A",50\n',
        "Clinical data\nExported,2024\n\nSample ID,age\nB,40\nA,50\nTotal,90\n",
        "#SampleID | age\nB | 40\nA | 50\n",
        "#Sample Identifier | Age\n#STRING | NUMBER\nSAMPLE_ID | age\nB | 40\nA | 50\n",
        "sample,age\n,years\nb ,40\na,50\n",
        "sample,age\nB,40\nB,40\nA,50\n",
        "sample,fastq_1,age\nB,1.fq,40\nB,2.fq,40\nA,3.fq,50\n",
        "field,B,A\nage,40,50\nsex,F,M\n",
    ],
)
def test_a_sheet_joins_by_id(write, expression, content):
    adata = read(expression("A", "B", "C"), write(content))
    np.testing.assert_array_equal(adata.obs["age"], [50, 40, np.nan])
    assert any("2 of 3 samples matched" in note for note in adata.uns["read"]["notes"])
    assert "'C'" in adata.uns["read"]["warnings"][-1]


def test_a_sheet_without_a_header_loses_no_sample(write, expression):
    obs = read(expression("A", "B", "C"), write("B,x\nA,y\nC,x\n")).obs
    assert obs["column 2"].tolist() == ["y", "x", "x"]


def test_numbered_samples_match_no_row_numbers_or_ages(write, expression):
    with pytest.raises(SubtyperError, match="no sample id in common"):
        read(expression("1", "2", "3"), write(",sample,score\n1,a,3\n2,b,1\n3,c,2\n"))


def test_the_id_column_can_be_set(write, expression):
    sheet = write("sample,partner,age\nA,B,40\nB,A,50\n")
    assert read(expression("A", "B"), sheet, id_column="partner").obs["age"].tolist() == [50, 40]
    with pytest.raises(SubtyperError, match=r"no column 'id'.*'partner'"):
        read(expression("A", "B"), sheet, id_column="id")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sample,age\nX,1\nY,2\n", r"no sample id in common.*'X', 'Y'.*'A', 'B'"),
        ("sample,age\nA,1\nA,2\nB,3\n", "several rows for 'A'.*differ in 'age'"),
        ("sample,age,sex\nA,1,F\nB,2\n", "line 3: the row has 2 cells"),
        ("sample,age\n", "no rows"),
        ("3 2 1\n# x y\nx x y\n", "3 labels, but there are 2 samples"),
        ("2 2 1\n# x y\nx\n", "declares 2 samples, but 1 labels"),
    ],
)
def test_a_bad_sheet(write, expression, content, message):
    with pytest.raises(SubtyperError, match=message):
        read(expression("A", "B"), write(content))


def test_a_stray_word_among_numbers_is_warned_of(write, expression):
    adata = read(expression(*"ABCD"), write("id,age\nA,40\nB,>89\nC,50\nD,60\n"))
    assert "'age' was kept as text because of '>89'" in adata.uns["read"]["warnings"][0]


@pytest.mark.parametrize("order", [1, -1])
def test_patients_join_through_their_samples(write, expression, order):
    sheets = [
        write("PATIENT_ID | OS_MONTHS\np2 | 7\np1 | 5\n", "patients.txt"),
        write("PATIENT_ID | SAMPLE_ID\np1 | A\np2 | B\np1 | C\n", "samples.txt"),
    ]
    assert read(expression(*"ABC"), sheets[::order]).obs["OS_MONTHS"].tolist() == [5, 7, 5]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("3 2 1\n# ALL AML\nAML ALL ALL\n", ["AML", "ALL", "ALL"]),
        ("3 2 1\n#ALL AML\n1 0 0\n", ["AML", "ALL", "ALL"]),
        ("3 2 1\n# ALL AML\nb a a\n", ["ALL", "AML", "AML"]),
        ("#numeric\n#class\n0.5 1 2\n", [0.5, 1, 2]),
    ],
)
def test_cls_goes_by_position(write, expression, content, expected):
    assert read(expression(*"ABC"), write(content)).obs["class"].tolist() == expected


@pytest.mark.parametrize(
    ("sample", "ids", "expected"),
    [
        ("X12.a", ["12-A", "13-A"], "12-A"),
        ("007", ["7", "70"], "7"),
        ("a", ["a", "A"], "a"),
        ("a_1", ["a-1", "a.1"], None),
        ("S1", ["S10", "S1_rep2"], None),
        ("P1_ER+", ["P1_ER-"], None),
        ("P1_ER-", ["P1_ER"], None),
        ("p1-er+", ["P1_ER-", "P1_ER+"], "P1_ER+"),
        ("CD4+CD8-", ["CD4-CD8+"], None),
        ("a/P1_ER+.bam", ["P1_ER-"], None),
        ("P1_ER.", ["P1_ER+"], "P1_ER+"),
        ("P1_ER.", ["P1_ER+", "P1_ER-"], None),
        ("TARGET.20.PANLIN.09A.01R", ["TARGET-20-PANLIN"], "TARGET-20-PANLIN"),
        ("GTEX-1117F-0226-SM-5GZZ7", ["GTEX-1117F", "GTEX-1117"], "GTEX-1117F"),
        ("GTEX-1117F-0226-SM-5GZZ7", ["GTEX-1117F-0426-SM-5EGHI"], None),
        ("1.5", ["15", "1"], None),
        ("out/S1_Aligned.sortedByCoord.out.bam", ["S1", "S2"], "S1"),
        ("S1/hits.bam", ["S1", "S2"], "S1"),
        ("GSM12_liver.CEL.gz", ["GSM12", "GSM123"], "GSM12"),
        ("TCGA.A1.A0SD.01A.11R", ["TCGA-A1-A0SD"], "TCGA-A1-A0SD"),
        ("TCGA-A1-A0SD-11A", ["TCGA-A1-A0SD-01", "TCGA-A1-A0SD-11"], "TCGA-A1-A0SD-11"),
        ("TCGA-A1-A0SD-11A", ["TCGA-A1-A0SD-01"], None),
        ("TCGA-A1-A0SD", ["TCGA-A1-A0SD-01"], "TCGA-A1-A0SD-01"),
        (
            "TCGA-A1-A0SD",
            ["TCGA-A1-A0SD-11", "TCGA-A1-A0SD-06", "TCGA-A1-A0SD-01"],
            "TCGA-A1-A0SD-01",
        ),
        ("TCGA-A1-A0SD", ["TCGA-A1-A0SD-10", "TCGA-A1-A0SD-11"], None),
    ],
)
def test_ids_match_only_beyond_doubt(sample, ids, expected):
    assert match_ids([sample], ids).get(sample) == expected


@pytest.mark.parametrize(
    ("genes", "samples"),
    [
        (["ENSG00000141510", "ENSG00000136997"], ["a", "b", "c"]),
        (["Gapdh", "Xyz"], ["a", "b", "c"]),
        (["1007_s_at", "1053_at"], ["1", "2", "3"]),
        (["7157", "4609"], ["GSM1", "GSM2", "GSM3"]),
    ],
)
def test_the_ids_show_the_orientation(tmp_path, genes, samples):
    frame = pd.DataFrame(np.arange(6.0).reshape(3, 2), samples, genes)
    for table, orientation in ((frame, "samples_in_rows"), (frame.T, "genes_in_rows")):
        table.to_csv(tmp_path / "table.csv", index_label="sample")
        adata = read(tmp_path / "table.csv")
        assert adata.uns["read"]["orientation"] == orientation
        assert adata.to_df().equals(frame)


def test_an_unclear_orientation_is_warned_of_until_a_sheet_or_a_setting_tells(write):
    path = write(",u,v\na,1,2\nb,3,4\n")
    assert "read.orientation" in read(path).uns["read"]["warnings"][0]
    for adata in (
        read(path, write("id,age\na,1\nb,2\n", "sheet.csv")),
        read(path, orientation="samples_in_rows"),
    ):
        assert (adata.obs_names.tolist(), adata.uns["read"]["warnings"]) == (["a", "b"], [])


def test_clinical_columns_beside_the_genes_become_sample_facts(write):
    adata = read(write("sample,type,age,TP53,GC,label\na,t,50,1,2,0\nb,n,60,3,4,1\n"))
    assert adata.var_names.tolist() == ["TP53", "GC"]
    assert adata.obs.to_dict("list") == {"type": ["t", "n"], "age": [50, 60], "label": [0, 1]}


def test_a_bad_setting_is_named(expression):
    with pytest.raises(SubtyperError, match=r"read\.orientaton.*orientation"):
        read(expression("A"), orientaton="auto")


@pytest.mark.parametrize(("labels", "doubtful"), [("1 1 0", True), ("0 0 1", False)])
def test_a_cls_file_that_gsea_reads_the_other_way_is_warned_of(write, expression, labels, doubtful):
    adata = read(expression(*"ABC"), write(f"3 2 1\n# ALL AML\n{labels}\n"))
    assert adata.obs["class"].iloc[0] == ("AML" if doubtful else "ALL")
    assert ["GSEA" in warning for warning in adata.uns["read"]["warnings"]] == [True] * doubtful


@pytest.mark.parametrize("order", [1, -1])
def test_the_gdc_gives_the_primary_diagnosis_and_the_last_follow_up(write, expression, order):
    clinical = (
        "cases.case_id,cases.submitter_id,demographic.vital_status,demographic.days_to_death,"
        "diagnoses.diagnosis_is_primary_disease,diagnoses.stage,diagnoses.days_to_last_follow_up,"
        "treatments.treatment_type\n"
        + "".join(f"u1,C-1,Alive,'--,false,IV,'--,drug {n}\n" for n in range(5))
        + "u1,C-1,Alive,'--,true,I,90,drug\nu1,C-1,Alive,'--,true,I,90,surgery\n"
        "u2,C-2,Dead,50,true,II,'--,drug\nu3,C-3,Alive,'--,true,III,70,drug\n"
    )
    visits = "cases.case_id,cases.submitter_id,follow_ups.days_to_follow_up\n" + "".join(
        f"u{case},C-{case},{days}\n" for case, days in [(1, 95), (1, 400), (1, "'--"), (2, 20)]
    )
    sheets = [write(clinical, "clinical.csv"), write(visits, "follow_up.csv")][::order]
    obs = read(expression("C-1", "C-2", "C-3"), sheets).obs
    assert obs["diagnoses.stage"].tolist() == ["I", "II", "III"]
    assert obs.filter(like="case_id").to_numpy().tolist() == [["u1"], ["u2"], ["u3"]]
    (found,), warnings = find_endpoints(obs)
    assert (list(found.time), list(found.event), warnings) == ([400, 50, 70], [0, 1, 0], [])


def test_an_sdrf_has_a_row_for_each_file(write, expression):
    rows = [f"{name} | {age} | {name}_{n}.fq" for name, age in ("A5", "B7") for n in range(4)]
    sheet = write("\n".join(["Source Name | Characteristics[age] | Scan Name", *rows]))
    assert read(expression("B", "A"), sheet).obs["Characteristics[age]"].tolist() == [7, 5]


def test_geos_nested_characteristics_go_by_their_inner_keys(write):
    sheet = write(
        "!Series_title | x\n!Sample_geo_accession | GSM1 | GSM2\n"
        "!Sample_characteristics_ch1 | histology: carcinoma: serous | histology: sarcoma: other\n"
        "!Sample_characteristics_ch1 | Info: Status: DEAD | Info: Years: 2\n"
        "!Sample_characteristics_ch1 | Info: Years: 1.5 | \n"
    )
    assert read_sample_sheet(sheet).fillna("").to_dict("list") == {
        "histology": ["carcinoma: serous", "sarcoma: other"],
        "Status": ["DEAD", ""],
        "Years": [1.5, 2],
    }


def test_the_year_of_a_diagnosis_is_a_number_and_no_class():
    years = pd.Series(range(2000, 2010), name="diagnoses.year_of_diagnosis")
    assert (is_class(years.name), is_class("diagnoses.primary_diagnosis")) == (False, True)
    assert typed(years).dtype == float
