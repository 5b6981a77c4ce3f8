import pandas as pd
import pytest

from subtyper.io.metadata.patients import find_patients, find_sample_types


def sheet(columns):
    return pd.DataFrame(columns).rename(index="s{}".format)


@pytest.mark.parametrize(
    ("sample", "patient", "sample_type"),
    [
        ("TCGA-A1-A0SD-01A-11R-A115-07", "TCGA-A1-A0SD", "primary"),
        ("tcga.a1.a0sd.11b", "TCGA-A1-A0SD", "normal"),
        ("SKCM_TCGA_D3_A1Q1_06_counts", "TCGA-D3-A1Q1", "metastasis"),
        ("TCGA-A1-A0SD", "TCGA-A1-A0SD", ""),
        ("TARGET-20-PANLIN-04A-01R", "TARGET-20-PANLIN", "recurrent"),
        ("TARGET-20-BM3897-14A", "TARGET-20-BM3897", "normal"),
        ("GTEX-1117F-0226-SM-5GZZ7", "GTEX-1117F", "normal"),
        ("P1_normal", "P1_normal", ""),
    ],
)
def test_barcodes_tell_in_the_id_or_in_a_column(sample, patient, sample_type):
    for obs in (pd.DataFrame(index=[sample]), pd.DataFrame({"Sample ID": sample}, ["P1_normal"])):
        assert find_patients(obs, "auto", print)[0].tolist() == [patient]
        assert find_sample_types(obs)[0].tolist() == [sample_type]


@pytest.mark.parametrize(
    "name",
    [
        *("patient", "PATIENT_ID", "_PATIENT", "Case ID", "cases.submitter_id", "icgc_donor_id"),
        *("Characteristics[individual]", "patient id:ch1", "SUBJID", "Patient #", "case"),
        *("TARGET USI", "Patient Study ID", "dbGaP_Subject_ID", "patient.bcr_patient_barcode"),
    ],
)
def test_a_column_of_patients_is_known_by_its_name(name):
    patients, column = find_patients(sheet({name: [7, 7, 9, None]}), "auto", print)
    assert (patients.tolist(), column) == (["7", "7", "9", "s3"], name)


@pytest.mark.parametrize(
    "columns",
    [
        {"case": ["case", "control"] * 10},
        {"case": [0, 1] * 10},
        {"case": ["AD", "PD", "MCI"] * 10},
        {"subject": ["Patient", "Healthy"] * 2},
        {"patient": [True, False] * 10},
        {"donor": ["living", "deceased"] * 10},
        {"patient_age": [50, 50, 61, 61]},
        {"subject": [1, 2, 3, 1, 2, 3], "sex": list("FFFMMM")},
    ],
)
def test_its_values_may_say_otherwise(columns):
    warnings = []
    assert find_patients(sheet(columns), "auto", warnings.append)[0].is_unique
    assert len(warnings) == ("sex" in columns)


def test_the_setting_names_a_column_or_switches_patients_off():
    obs = sheet({"donor": list("AB") * 10, "who": list("wxyz") * 5})
    counts = [find_patients(obs, s, print)[0].nunique() for s in ("auto", "who", "none", False)]
    assert counts == [2, 4, 20, 20]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"sample_type": ["Primary Tumor", "Solid Tissue Normal", "Metastatic"]}, "pnm"),
        ({"specimen_type": ["Normal - tissue adjacent to primary", "Recurrent tumour"]}, "nr"),
        ({"tissue:ch1": ["Liver Non-Tumor Tissue", "non-metastatic carcinoma", "stroma"]}, "np-"),
        ({"type": ["T", "N"]}, "pn"),
        ({"tissue_type": ["Tumor", "Tumor"], "tumor_descriptor": ["Primary", "Metastatic"]}, "pm"),
        ({"tumor_status": ["TUMOR FREE", "WITH TUMOR"]}, "pp"),
        ({"disease": "breast cancer", "type": ["LumA", "Normal", "Normal-like"]}, "ppp"),
        ({"group": ["control", "relapse"]}, "-r"),
        ({"type": ["NB", "AML", "benign"]}, "-p-"),
        ({"label": ["tumour", "normal"]}, "--"),
        ({"is_tumor": [True, False, None]}, "pn-"),
        ({"isNormal": [1, 0]}, "np"),
        ({"tissue": ["tumour-free margin", "uninvolved", "tumour with adjacent invasion"]}, "nnp"),
        ({"type": ["AML with normal cytogenetics", "AML", "tumour, normal weight"]}, "-pp"),
    ],
)
def test_sample_types(columns, expected):
    assert "".join(kind[:1] or "-" for kind in find_sample_types(sheet(columns))[0]) == expected
