"""Public clinical files, and small cases with known answers."""

import numpy as np
import pandas as pd
import pytest

import subtyper
from subtyper.clinical import relate
from subtyper.config.sections.describe import DescribeSettings
from subtyper.preprocess.learning import learn


def counts(adata):
    """The patients and the events of each endpoint."""
    done = learn(adata)
    one_group = pd.Categorical(["S1"] * done.cohort.n_obs)
    found = relate(done.cohort.obs, one_group, DescribeSettings(), samples=done.analysed)
    return list(found.survival.groups[["n", "events"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("sheet", "expected"),
    [
        ("gdc_several_rows/clinical.tsv", [(45, 18)]),
        ("only_the_dead/samples.csv", []),
        ("disease_free/samples.csv", [(45, 18)]),
        ("survival_names/donor.tsv", [(45, 18)]),
        ("survival_names/samples.csv", [(45, 18)]),
        ("status_1_2/samples.csv", []),
        ("tumour_and_normal/samples.csv", [(36, 15)]),
    ],
)
def test_cases(shared, sheet, expected):
    path = shared / "faults/cases" / sheet
    assert counts(subtyper.read(path.with_name("expression.tsv"), path)) == expected


@pytest.mark.parametrize(
    ("sheet", "ids", "expected"),
    [
        ("clinical_gdc/COAD_clinical.tsv", "cases.submitter_id", [(455, 102)]),
        ("clinical_icgc/donor.tsv", "icgc_donor_id", [(40, 8)]),
        ("clinical_geo/GSE32062_clinical_info.txt", "Sample name", [(260, 121), (260, 193)]),
    ],
)
def test_public_sheets(shared, tmp_path, sheet, ids, expected):
    path = shared / "faults/files" / sheet
    samples = pd.read_csv(path, sep="\t", usecols=[ids])[ids].unique()
    values = np.random.default_rng(0).normal(8, 1, (3, len(samples)))
    pd.DataFrame(values, ["TP53", "MYC", "EGFR"], samples).to_csv(tmp_path / "expression.csv")
    assert counts(subtyper.read(tmp_path / "expression.csv", path)) == expected


@pytest.mark.parametrize("name", ["corces_haematopoiesis", "kim_crc_trios"])
def test_a_donors_tissues_are_no_replicates(shared, name):
    folder = shared / "more/cohorts" / name
    repeats = learn(subtyper.read(folder / "expression.tsv.gz", folder / "samples.tsv")).repeats
    assert len(set(repeats.patients)) < len(set(repeats.replicates)) == len(repeats.replicates)
