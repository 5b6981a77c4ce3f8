"""Numbers that are no expression, beside samples and genes that only look odd."""

import numpy as np
import pandas as pd
import pytest

from subtyper import read

GENERATOR = np.random.default_rng(0)
LEVELS = GENERATOR.lognormal(4, 1.5, (200, 1))
COUNTS = pd.DataFrame(
    GENERATOR.poisson(LEVELS, (200, 6)),
    index=pd.Index([f"ENSG{number:011}" for number in range(200)], name="gene"),
    columns=["T1", "T2", "T3", "N1", "N2", "N3"],
)
NOISE = GENERATOR.random(200)


def assert_is_the_counts(adata):
    pd.testing.assert_frame_equal(
        adata.to_df().T,
        COUNTS,
        check_dtype=False,
        check_names=False,
        check_index_type=False,
        check_column_type=False,
    )


@pytest.mark.parametrize(
    "names",
    [
        ["logFC", "AveExpr", "t", "P.Value", "adj.P.Val", "B"],
        ["logFC", "logCPM", "F", "PValue"],
        ["Chromosome/scaffold name", "Gene start (bp)", "Gene end (bp)"],
        ["% Samples above Threshold", "Avg Count", "Min Count", "%CV", "StdDev of Counts"],
        ["Row", "Col", "ControlType", "ProbeUID", "PROBE_START", "num_exons", "rankScore"],
    ],
)
def test_annotations_are_known_by_their_words(write, names):
    table = COUNTS.assign(**dict.fromkeys(names, LEVELS[:, 0]))
    assert_is_the_counts(read(write(table.to_csv())))


@pytest.mark.parametrize("values", [NOISE, 1e5 * LEVELS[:, 0], 1])
def test_an_annotation_of_any_name_is_known_by_its_values(write, values):
    path = write(COUNTS.assign(mappability=values).to_csv())
    adata = read(path)
    assert_is_the_counts(adata)
    assert "'mappability' resembled the samples in neither" in adata.uns["read"]["warnings"][0]
    sheet = write("sample,kind\nT1,a\nmappability,b\n", "sheet.csv")
    assert read(path, sheet).obs_names[-1] == "mappability"


@pytest.mark.parametrize(
    ("name", "values"),
    [("N4", 0), ("Pool_1", NOISE), ("Liver", 5 * LEVELS[:, 0]), ("B", LEVELS[:, 0])],
)
def test_a_failed_library_or_an_oddly_named_one_is_a_sample(write, name, values):
    assert read(write(COUNTS.assign(**{name: values}).to_csv())).obs_names[-1] == name


@pytest.mark.parametrize("transposed", [False, True])
def test_clinical_numbers_beside_the_genes_become_metadata(write, transposed):
    table = COUNTS.T.assign(days_to_death=[9, 800, 70, 6, 5, np.nan], tumourSize=2.5)
    adata = read(write((table.T if transposed else table).to_csv()))
    assert_is_the_counts(adata)
    np.testing.assert_array_equal(adata.obs["days_to_death"], table["days_to_death"])
    assert set(adata.obs["tumourSize"]) == {2.5}


def test_genes_with_clinical_words_in_their_names_stay(write):
    odd = ["age-1", "COMMD3-BMI1", "Bmi1", "SEX", "BMI-1|648"]
    table = COUNTS.set_axis([*odd, *COUNTS.index[len(odd) :]])
    assert read(write(table.to_csv())).var_names.equals(table.index)


@pytest.mark.parametrize(
    "names", [("gene", "variable"), ("Var1", "Var2"), ("id", "name"), ("x", "sample")]
)
@pytest.mark.parametrize("step", [1, -1])
def test_a_melted_table_is_widened_whatever_its_columns_are_called(write, names, step):
    long = COUNTS.stack().rename_axis(names).rename("value").reset_index()
    assert_is_the_counts(read(write(long[[*names[::step], "value"]].to_csv())))


def test_ids_in_single_quotes(write):
    assert_is_the_counts(read(write(COUNTS.to_csv(quoting=2, quotechar="'"))))


@pytest.mark.parametrize("name", ["patient", "diagnosis", "tissue"])
def test_the_only_column_of_numbers_is_a_sample_whatever_its_name(write, name):
    adata = read(write(f"gene,{name}\nTP53,1.5\nMYC,7\nEGFR,3\n"))
    assert adata.to_df().T.to_dict() == {name: {"TP53": 1.5, "MYC": 7, "EGFR": 3}}
