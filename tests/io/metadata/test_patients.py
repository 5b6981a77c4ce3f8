import pandas as pd
import pytest

from subtyper.io.metadata.patients import find_patients
from subtyper.io.metadata.sample_types import find_sample_types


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
        ("TARGET-20-PANLIN-41A", "TARGET-20-PANLIN", "after treatment"),
        ("TARGET-30-PANLIN-50A", "TARGET-30-PANLIN", "cell line"),
        ("TARGET-30-PANLIN-60A", "TARGET-30-PANLIN", "xenograft"),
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
        *("Proteomics_Participant_ID", "ID paciente"),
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
        {"pT": [1, 2, 3, 4, 2, 2]},
        {"pT": ["T1a", "T1b", "T2", "T3", "T4a", "Tis", "T2"]},
        {"PT": [11.5, 12.1, 11.5, 13.0]},
        {"PID": [0, 1] * 10},
        {"subject": [1, 2, 3, 1, 2, 3], "age": [30, 41, 52, 63, 74, 85]},
        {"patient_age": [50, 50, 61, 61]},
        {"subject": [1, 2, 3, 1, 2, 3], "sex": list("FFFMMM")},
    ],
)
def test_its_values_may_say_otherwise(columns):
    warnings = []
    assert find_patients(sheet(columns), "auto", warnings.append)[0].is_unique
    assert len(warnings) == (len(columns) > 1)
    assert all(w.endswith('preprocess: {patient: "subject"}') for w in warnings)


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
        ({"RNA_Tumor_Normal": ["Tumor", "Normal"], "WXS_normal_sample_type": "normal"}, "pn"),
        ({"tissue": ["tumour", "normal"], "tissue (ch2)": "normal pool"}, "pn"),
        ({"isNormal": [1, 0]}, "np"),
        ({"tissue": ["tumour-free margin", "uninvolved", "tumour with adjacent invasion"]}, "nnp"),
        ({"type": ["AML with normal cytogenetics", "AML", "tumour, normal weight"]}, "-pp"),
    ],
)
def test_sample_types(columns, expected):
    assert "".join(kind[:1] or "-" for kind in find_sample_types(sheet(columns))[0]) == expected


@pytest.mark.parametrize(
    ("ids", "patients", "types"),
    [
        ("C3L-1 C3L-2 C3L-3 C3L-1.N C3L-2.N", 3, "pppnn"),
        ("a-T a-N b-T b-N b-M", 2, "pnpnm"),
        ("P1_Tumor.bam P1_Normal.bam P2_tumour.bam P2_normal.bam", 2, "pnpn"),
        ("101T 101N 102T1 102T2 102N", 2, "pnppn"),
        ("1_T 2_T 3_T 4_NAT 5_NAT", 5, "pppnn"),
        ("a_Y b_N c_N d_Y", 4, "----"),
        ("x_127N x_127C x_128N x_128C", 4, "----"),
        ("a_N b_N", 2, "--"),
        ("a_T1 a_T2 b_T1 b_T2", 4, "----"),
        ("a_T_rna a_N_rna b_T_S3_L001 b_N_S4_L001", 2, "pnpn"),
        ("N01 T01 Normal_P2 Tumor_P2", 4, "npnp"),
        ("N1 T1 N2 T2 A1", 5, "-----"),
        ("N1 M1 N2 M2", 4, "----"),
    ],
)
def test_a_mark_in_the_id_counts_only_beside_tumours(ids, patients, types):
    ids = ids.split()
    for obs in (pd.DataFrame(index=ids), sheet({"title": ids, "disease": "x"})):
        assert find_patients(obs, "auto", print)[0].nunique() == patients
        assert "".join(kind[:1] or "-" for kind in find_sample_types(obs)[0]) == types
