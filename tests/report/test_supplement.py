"""What leaves with the user: Table 1, the workbook, and the files as R reads them."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import subtyper

pytestmark = pytest.mark.xdist_group("supplement")
ODD_GENES = ["MARCH1", "=1+1", "1-Sep", "2310009E13"]


@pytest.fixture(scope="module")
def written(planted, quick, tmp_path_factory):
    cohort = planted()
    cohort.var_names = [*ODD_GENES, *cohort.var_names[4:]]
    cohort.obs_names = [f"{number:03}" for number in range(cohort.n_obs)]
    cohort.obs = cohort.obs.assign(
        os_days=np.arange(54.0) * 37 % 54 * 40 + 40,
        os_event=np.arange(54) % 4 > 0,
        age=np.r_[np.nan, np.arange(53.0) + 30],
        stage=np.resize(["Stage IIA", "Stage IIB", "Stage I", "Stage X", "Stage IIIC"], 54),
    )
    describe = {"survival_covariates": ["stage"], "survival_unit": "years", "survival_horizon": 4}
    result = subtyper.discover(cohort, quick | {"describe": describe, "report": {"dpi": 72}})
    return cohort, result, result.write(tmp_path_factory.mktemp("run") / "study").parent


def test_table_1_has_counts_medians_and_what_is_missing(written):
    cohort, result, _ = written
    table, first = (
        result.table_1.set_index(["variable", "level"]),
        cohort.obs[result.labels == "S1"],
    )
    assert list(table.columns[:2]) == ["All patients (n = 54)", "S1 (n = 24)"]
    stages = table.loc["stage", "S1 (n = 24)"]
    assert list(stages.index) == ["Stage I", "Stage II", "Stage III", "(missing)"]
    second, known = first["stage"].isin(["Stage IIA", "Stage IIB"]), first["stage"] != "Stage X"
    assert stages["Stage II"] == f"{second.sum()} ({second.sum() / known.sum():.0%})"
    assert stages["(missing)"] == str((~known).sum())
    assert list(table.loc["age", "All patients (n = 54)"]) == ["56 (43 to 69)", "1"]
    tests = result.associations.set_index("column")["p_value"]
    assert table["p_value"].dropna().droplevel(1).to_dict() == tests.dropna().to_dict()


def test_the_cox_model_has_the_main_stages_and_says_so(written):
    _, result, folder = written
    adjusted = pd.read_csv(folder / "survival_adjusted.tsv", sep="\t").query("term == 'stage'")
    assert list(adjusted["level"]) == ["Stage I", "Stage II", "Stage III"]
    assert any("Stage X taken as missing in 11 samples" in each for each in result.warnings)


def test_the_plots_end_at_the_horizon_and_show_both_models(written):
    _, result, folder = written
    left, right = Figure().subplots(1, 2)
    subtyper.plot.survival(result, ax=left)
    subtyper.plot.forest(result, ax=right)
    assert (left.get_xlim(), left.get_xlabel()) == ((0, 4), "Years")
    adjusted = pd.read_csv(folder / "survival_adjusted.tsv", sep="\t")
    drawn = [line.get_xdata()[0] for line in right.lines if line.get_marker() == "s"]
    expected = [*result.survival["hazard_ratio"], *adjusted["hazard_ratio"]]
    np.testing.assert_allclose(drawn, expected, rtol=1e-5)


def test_the_workbook_explains_its_sheets_and_keeps_text_as_text(written):
    _, result, folder = written
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    contents = list(book.worksheets[0].values)[1:]
    assert [row[0] for row in contents] == book.sheetnames[1:]
    assert {"Samples", "Markers", "Table 1", "Survival", "Survival pairs"} < set(book.sheetnames)
    for title, rows, file_name, _ in contents:
        assert book[title].max_row == rows + 1 and (folder / file_name).exists()
    assert [cell.value for cell in book["Samples"]["A"][1:]] == list(result.labels.index)
    genes = {cell.value: cell.data_type for cell in book["Markers"]["B"]}
    assert [genes[gene] for gene in ODD_GENES] == ["s"] * 4
    survival = pd.read_excel(folder / "tables.xlsx", "Survival")
    np.testing.assert_allclose(survival["hazard_ratio"], result.survival["hazard_ratio"])


def test_the_readme_names_eight_files_that_exist(written):
    names = re.findall(r"(?m)^(\S+)  +\S", (written[2] / "README.txt").read_text())
    assert len(names) == 8 and all((written[2] / name).exists() for name in names)


def test_r_loads_the_subtypes_and_the_matrix_as_the_manual_shows(written):
    _, result, folder = written
    has_hdf5r = shutil.which("Rscript") and not subprocess.call(["Rscript", "-e", "library(hdf5r)"])
    if not has_hdf5r:
        pytest.skip("R with hdf5r is not installed")
    manual = (Path(__file__).parents[2] / "docs" / "outputs.md").read_text(encoding="utf-8")
    [code] = re.findall(r"```r\n(.*?)```", manual, re.DOTALL)
    check = 'cat(dim(expression), expression["1-Sep", "007"], subtypes["007", "subtype"])'
    printed = subprocess.check_output(["Rscript", "-"], input=code + check, cwd=folder, text=True)
    genes, samples, value, subtype = printed.split()[-4:]
    adata = result.to_anndata()
    assert (int(samples), int(genes), subtype) == (*adata.shape, result.labels["007"])
    assert float(value) == pytest.approx(adata["007", "1-Sep"].X.item(), rel=1e-6)
