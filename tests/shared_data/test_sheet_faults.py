"""Sample sheets that were once misread, each with its right reading."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml

import subtyper
from subtyper.clinical import relate
from subtyper.config.sections.describe import DescribeSettings
from subtyper.preprocess.learning import learn

CASES = [
    *("alive_with_a_day_of_death", "dates_only_no_survival", "dates_read_as_times"),
    *("duration_as_nanoseconds", "follow_up_barcodes_unmatched", "foreign_headers_no_survival"),
    *("geo_pdata_not_split", "placeholder_times", "redcap_rows_refused", "spss_stata_refused"),
    *("sheets_disagree_on_survival", "stage_taken_for_patient", "thousands_point_in_times"),
    *("time_column_not_seen", "value_labels_ignored"),
]


@pytest.fixture
def faults(shared):
    return shared / "faults/ff88f13"


def analysed(adata, **describe):
    """The table of samples, and the clinical findings."""
    done = learn(adata)
    one_group = pd.Categorical(["S1"] * done.cohort.n_obs)
    found = relate(done.cohort.obs, one_group, DescribeSettings(**describe), samples=done.analysed)
    return done.samples, found


def first_endpoint(found):
    return tuple(found.survival.groups.loc[0, ["n", "events", "median"]])


def with_any_expression(folder, ids, sheets):
    values = np.random.default_rng(0).normal(8, 1, (3, len(ids)))
    pd.DataFrame(values, ["TP53", "MYC", "EGFR"], ids).to_csv(folder / "expression.csv")
    return subtyper.read(folder / "expression.csv", sheets)


@pytest.mark.parametrize("case", CASES)
def test_cases_of_survival(faults, case):
    folder = faults / "cases" / case
    given = json.loads((folder / "expect.json").read_text())
    adata = subtyper.read(folder / given["expression"], [folder / s for s in given["samples"]])
    samples, found = analysed(adata)
    right = given["right"]["survival"]
    assert samples["patient"].nunique() == given["right"]["patients"]
    assert first_endpoint(found) == pytest.approx(
        [right[k] for k in ("patients", "events", "median")]
    )


def test_a_column_of_times_joins_no_row(faults):
    folder = faults / "cases/joined_by_a_wrong_column"
    adata = subtyper.read(
        folder / "expression.tsv", [folder / "samples.csv", folder / "outcome.csv"]
    )
    assert list(adata.obs) == ["patient_id", "grade"]
    assert "outcome.csv has no id in common" in adata.uns["read"]["warnings"][0]


@pytest.mark.parametrize(
    ("file", "patients"),
    [
        ("cases/normal_marked_in_the_id/expression.tsv", 40),
        ("files/ccRCC_prot_abundance_MD_3plex.tsv", 12),
    ],
)
def test_normal_tissue_that_only_the_ids_mark(faults, file, patients):
    samples = learn(subtyper.read(faults / file)).samples
    assert samples["patient"].nunique() == (samples["left_out"] == "").sum() == patients


@pytest.mark.parametrize(
    ("file", "patients", "normal", "survival"),
    [
        ("GSE12945_full_pdata.csv", 62, 0, (62, 12)),
        ("GSE24549-GPL5175_full_pdata.csv", 83, 0, (83, 43, 6.56)),
        ("GSE33113_full_pdata.csv", 96, 6, (89, 18)),
        ("redcap_df.rda", 500, 0, (500, 186, 10607)),
        ("datos_supervivencia.xlsx", 301, 0, (301, 100)),
        ("mmc1.xlsx", 123, 49, ()),
        ("DemoData.csv", 100, 0, ()),
    ],
)
def test_public_sheets(faults, tmp_path, file, patients, normal, survival):
    path = faults / "files" / file
    ids = subtyper.io.read_sample_sheet(path).index.unique()
    samples, found = analysed(with_any_expression(tmp_path, ids, path))
    assert (samples["patient"].nunique(), (samples["left_out"] != "").sum()) == (patients, normal)
    assert (first_endpoint(found)[: len(survival)] if found.endpoints else ()) == survival


@pytest.mark.parametrize(
    ("file", "survival"),
    [
        ("GSE14333_full_pdata.csv", (226, 50)),
        ("CGGA.mRNAseq_693_clinical.20200506.txt", (657, 394, 1057)),
    ],
)
def test_the_advice_on_a_censor_column_is_right(faults, tmp_path, file, survival):
    path = faults / "files" / file
    adata = with_any_expression(tmp_path, subtyper.io.read_sample_sheet(path).index, path)
    (warning,) = analysed(adata)[1].warnings
    pasted = yaml.safe_load(warning[warning.index("describe: {") :])
    assert first_endpoint(analysed(adata, **pasted["describe"])[1])[: len(survival)] == survival


def test_tcgas_follow_up_table_adds_its_deaths_and_later_contacts(faults, tmp_path):
    paths = [faults / f"files/clinical_{name}_coad.txt" for name in ("patient", "follow_up_v1.0")]
    rows = pd.concat(
        pd.read_csv(path, sep="\t", index_col=0).rename(index=lambda name: name[:12])
        for path in paths
    )
    days = rows[["days_to_death", "days_to_last_followup"]].apply(pd.to_numeric, errors="coerce")
    death, contact = (column for _, column in days.groupby(level=0).max().items())
    (endpoint,) = analysed(with_any_expression(tmp_path, death.index, paths))[1].endpoints
    np.testing.assert_equal(endpoint.time, death.fillna(contact).to_numpy())
    np.testing.assert_equal(endpoint.event, death.notna().to_numpy())
