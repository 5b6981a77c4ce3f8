from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import subtyper
from subtyper.analyses.alterations.frequencies import fisher_exact
from subtyper.analyses.running import subtype_notes

MAF_COLUMNS = ["Tumor_Sample_Barcode", "Hugo_Symbol", "Variant_Classification"]


@pytest.fixture(scope="module")
def study(planted):
    """S1 has TP53 and a loss of three neighbours, and S2 has KRAS. Samples 0 and 1 are of one
    patient, and samples 2 to 4 were not sequenced."""
    adata = planted()
    ids, truth = adata.obs_names, adata.obs["truth"]
    adata.obs["patient_id"] = ["id1", *(f"id{number}" for number in range(1, 54))]
    rows = [(sample, "TTN", "Silent") for sample in ids]
    rows += [(sample, "TP53", "Missense_Mutation") for sample in ids[:20]] * 2
    rows += [(sample, "KRAS", "Nonsense_Mutation") for sample in ids[22:38]]
    rows += [(sample, "RARE", "Missense_Mutation") for sample in ids[40:42]]
    maf = pd.DataFrame([row for row in rows if row[0] not in ids[2:5]], columns=MAF_COLUMNS)
    calls = pd.DataFrame(0, ids, ["CDKN2A", "CDKN2B", "MTAP", "MYC"])
    calls.iloc[:20, :3], calls.iloc[::5, 3] = -2, 1
    betas = np.random.default_rng(0).uniform(0.1, 0.3, (54, 40))
    betas[truth == "S2", :10] += 0.5
    methylation = AnnData(pd.DataFrame(betas, ids, [f"cg9{i:07}" for i in range(40)])[6:])
    return SimpleNamespace(adata=adata, maf=maf, calls=calls, methylation=methylation)


@pytest.fixture(scope="module")
def result(study, quick):
    return subtyper.discover(
        study.adata,
        quick | {"report": {"dpi": 72}},
        layers={"<meth>": study.methylation},
        mutations=study.maf,
        copy_number=study.calls,
    )


@given(st.lists(st.integers(0, 60), min_size=4, max_size=4))
def test_fishers_test_is_that_of_scipy(cells):
    a, b, c, d = cells
    [p_value] = fisher_exact(*(np.array([count]) for count in (a, a + b, c, c + d)))
    expected = stats.fisher_exact([[a, b], [c, d]]).pvalue if a + b and c + d else np.nan
    assert p_value == pytest.approx(expected, rel=1e-9, nan_ok=True)


def test_a_patient_counts_once_and_only_if_profiled(result):
    table = result.alterations
    assert set(table["feature"]) == {"TP53", "KRAS", "CDKN2A", "CDKN2B", "MTAP", "MYC"}
    rows = table.set_index(["kind", "feature", "subtype"]).sort_index()
    counts = ["n_altered", "n_profiled", "n_altered_rest", "n_profiled_rest"]
    assert rows.loc[("mutation", "TP53", "S1"), counts].tolist() == [16, 20, 0, 30]
    assert rows.loc[("loss", "MTAP", "S1"), counts].tolist() == [19, 23, 0, 30]
    expected = stats.fisher_exact([[16, 4], [0, 30]]).pvalue
    assert rows.loc[("mutation", "TP53", "S1"), "p_value"] == pytest.approx(expected, rel=1e-5)
    rates = table.groupby("kind")["p_value"].transform(stats.false_discovery_control)
    np.testing.assert_allclose(table["fdr"], rates, 1e-4)
    assert any("50 of 53 patients count as profiled" in each for each in result.warnings)


@pytest.mark.slow
def test_the_report_shows_alterations_and_layers(result, tmp_path):
    page = result.write(tmp_path).read_text()
    assert "TP53 mutated (80%), CDKN2A/CDKN2B/MTAP loss (83%)" in page
    assert "&lt;meth&gt;" in page and "<meth>" not in page
    assert {"oncoprint.png", "layer_heatmap.png"} <= {f.name for f in tmp_path.glob("figures/*")}


def test_each_layer_has_its_weight_its_own_groups_and_its_markers(result):
    expression, layer = result.layers.to_dict("records")
    assert (expression["weight"], expression["ari"], expression["cross_validated"]) == (1, 1, 1)
    assert (layer["kind"], layer["n_samples"], layer["k_alone"]) == ("methylation", 48, 2)
    assert layer["weight"] > 0.5
    raised = result.layer_markers.query("subtype == 'S2' and marker == 'up'")
    assert set(raised["feature"]) == {f"cg9{i:07}" for i in range(10)}


def test_the_model_of_joint_subtypes_needs_only_expression(result, planted):
    new = planted(seed=1)
    assert subtyper.predict(result.model, new)["subtype"].tolist() == new.obs["truth"].tolist()


def test_a_merge_keeps_the_alterations_and_the_oncoprint_fits_a_users_axes(result):
    merged, axes = result.edit(merge=[["S2", "S3"]], names={"S2": "rest"}), Figure().add_subplot()
    row = merged.alterations.query("feature == 'KRAS' and subtype == 'rest'").iloc[0]
    assert (row["n_altered"], row["n_profiled"]) == (14, 30)
    assert subtyper.plot.oncoprint(merged, ax=axes) is axes.figure
    assert {"TP53", "KRAS", "MYC gain"} <= {text.get_text() for text in axes.get_yticklabels()}


def test_hypermutated_samples_are_said_to_drive_the_list_and_their_genes_name_no_subtype(study):
    ids = study.adata.obs_names[-8:]
    passengers = [(sample, f"G{gene}", "Missense_Mutation") for sample in ids for gene in range(30)]
    maf = pd.concat([study.maf, pd.DataFrame(passengers, columns=MAF_COLUMNS)])
    trained = subtyper.train(study.adata, "truth", {"mutations": maf})
    [warning] = [each for each in trained.warnings if each.startswith("Hypermutated")]
    assert "8 samples" in warning and "30 of the 32 genes" in warning
    assert subtype_notes(trained.subtyping)["S3"] == ["hypermutated (67%)"]


def test_a_mudata_brings_its_layers_mutations_and_sheet(study):
    adata, flags = study.adata, AnnData((study.calls != 0).astype(float))
    modalities = {"meth": study.methylation, "rna": AnnData(adata.to_df()), "mutations": flags}
    trained = subtyper.train(SimpleNamespace(mod=modalities, obs=adata.obs), "truth")
    assert set(trained.alterations["kind"]) == {"mutation"}


def test_a_cbioportal_folder_brings_its_alterations(study, tmp_path):
    study.adata.to_df().T.rename_axis("Hugo_Symbol").to_csv(
        tmp_path / "data_mrna_seq.txt", sep="\t"
    )
    study.calls.T.rename_axis("Hugo_Symbol").to_csv(tmp_path / "data_cna.txt", sep="\t")
    study.maf.to_csv(tmp_path / "data_mutations.txt", sep="\t", index=False)
    trained = subtyper.train(subtyper.read(tmp_path), study.adata.obs["truth"])
    assert set(trained.alterations["kind"]) == {"mutation", "gain", "loss"}
