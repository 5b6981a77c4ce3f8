"""What users stored with a release opens in every later one. Never regenerate these files."""

from pathlib import Path

import anndata
import pandas as pd
import pytest

import subtyper
from subtyper.config.loading import analysis_settings, load_config
from subtyper.io.config_file import read_config
from subtyper.io.writers import SLASH
from subtyper.report.summary import read_summary

pytestmark = pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("format_*")))


def test_the_model_gives_the_calls_that_it_gave(folder):
    adata = subtyper.read(folder / "counts.tsv.gz", folder / "samples.tsv")
    for path in [folder / "calls.tsv", *folder.glob("*_calls.tsv")]:
        genes = adata.var_names
        if path.stem == "panel_calls":
            genes = pd.read_csv(folder / "panel.tsv", sep="\t")["gene"]
        portable = path.stem == "portable_calls"
        calls = subtyper.predict(folder / "model.h5ad", adata[:, genes].copy(), portable=portable)
        stored = pd.read_csv(path, sep="\t")
        calls = calls[stored.columns].astype(stored.dtypes)
        pd.testing.assert_frame_equal(calls, stored, rtol=0, atol=1e-3, obj=path.name)


def test_the_cohort_and_the_summary_open_whole(folder):
    summary, stored = (
        read_summary(folder / "summary.json"),
        anndata.read_h5ad(folder / "cohort.h5ad"),
    )
    cohort = subtyper.read(folder / "cohort.h5ad")
    assert cohort.shape == (summary["n_samples"], summary["n_genes_analysed"])
    assert cohort.obs["subtype"].value_counts().to_dict() == summary["subtype_sizes"]
    assert list(cohort.obs) == [name.replace(SLASH, "/") for name in stored.obs]
    assert stored.uns["subtyper"]["k"] == summary["k"] == 3
    versions = summary["format_version"], stored.uns["subtyper"]["format_version"]
    assert {f"format_{version}" for version in versions} == {folder.name}


def test_the_config_and_the_summarys_settings_are_accepted(folder):
    cohort = load_config(read_config(folder / "config.yaml")).cohorts["study"]
    # A summary lists every key of its release.
    settings = analysis_settings(read_summary(folder / "summary.json")["settings"])
    assert settings.k == cohort.k == [1, 2, 3, 4]
    assert settings.preprocess.batch == cohort.preprocess.batch == "plate"
