from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import subtyper
from subtyper import SubtyperError
from subtyper.analyses import running
from subtyper.analyses.enrichment import compute as enrichment
from subtyper.analyses.markers import compute as markers
from subtyper.analyses.scores import compute as scores
from subtyper.analyses.scores.effects import score_effects
from subtyper.classify.calls import assign
from subtyper.config.sections.describe import DescribeSettings
from subtyper.config.sections.predict import PredictSettings
from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.genes.sets import ONTOLOGY, REACTOME
from subtyper.preprocess.learning import learn
from subtyper.preprocess.recipe import Recipe
from subtyper.scores import score_cohort, score_new, with_covariates
from subtyper.studies.validation.compute import validate

DEFAULT = DescribeSettings()
AS_GIVEN = PreprocessSettings(scale="log", normalise="none")


@pytest.fixture(scope="module")
def result(biopsies, quick):
    return subtyper.discover(biopsies(), quick | {"k": [3], "report": {"tracks": ["immune"]}})


def gmt(path, sets):
    path.write_text("".join("\t".join([name, "na", *genes]) + "\n" for name, genes in sets.items()))
    return DescribeSettings(gene_sets=[path])


def test_scores_are_gsvas_zscores_over_the_root_of_the_sets_size(gene_set_oracle, tmp_path):
    adata, stored = gene_set_oracle
    ours = score_cohort(learn(adata, AS_GIVEN), gmt(tmp_path / "sets.gmt", stored["sets"]))
    assert ours.sets["n_genes"].to_dict() == {"A": 8, "B": 12, "C": 6}
    expected = np.array(stored["zscore"]) / np.sqrt([8, 12, 6])
    assert ours.values.to_numpy() == pytest.approx(expected, abs=1e-5)


def test_a_set_needs_enough_genes_and_a_name_of_its_own(biopsies, tmp_path):
    genes, absent = list(biopsies().var_names), [f"X{number}" for number in range(100)]
    sets = {
        "few": genes[:4],
        "sparse": genes[:9] + absent,
        "immune": genes[:5],
        "sample": genes[:5],
    }
    ours = score_cohort(learn(biopsies()), gmt(tmp_path / "my.gmt", sets))
    assert list(ours.values)[-2:] == ["immune (my.gmt)", "sample (my.gmt)"]
    assert {"few", "sparse", "normal_liver"} <= {*ours.unscored} and "immune" in ours.values


def test_the_probes_of_a_gene_count_once(gene_set_oracle, tmp_path):
    adata, stored = gene_set_oracle
    settings, probes = gmt(tmp_path / "sets.gmt", stored["sets"]), adata.to_df()
    probes = pd.concat([probes, probes[["GENE0"] * 3]], axis=1)
    var = pd.DataFrame({"symbol": probes.columns}, [f"{number}_at" for number in range(63)])
    twice = score_cohort(learn(type(adata)(probes.to_numpy(), var=var), AS_GIVEN), settings)
    once = score_cohort(learn(adata, AS_GIVEN), settings)
    assert twice.values.to_numpy() == pytest.approx(once.values.to_numpy(), abs=1e-6)


def test_a_new_samples_scores_do_not_depend_on_its_file(result, biopsies):
    training = result.scores.set_index("sample")
    again = subtyper.score(result.model, biopsies()).set_index("sample")
    pd.testing.assert_frame_equal(again[training.columns], training, atol=0.01)
    new = biopsies(seed=1)
    alone = subtyper.score(result.model, new[[3]])
    pd.testing.assert_series_equal(
        alone.iloc[0], subtyper.score(result.model, new).iloc[3], check_names=False
    )


def test_missing_genes_are_left_out_of_a_new_samples_score(biopsies, bundled):
    recipe, new = learn(biopsies(), AS_GIVEN).recipe, biopsies(seed=1)[24:42].copy()
    whole = score_new(new, recipe, []).values["normal_brain"]
    new.X[0, new.var_names.isin(bundled["normal_brain"][:15])] = np.nan
    new.X[1, new.var_names.isin(bundled["normal_brain"][:25])] = np.nan
    patchy = score_new(new, recipe, []).values["normal_brain"]
    assert patchy.iloc[0] == pytest.approx(whole.iloc[0], abs=0.15)
    assert np.isnan(patchy.iloc[1])


def test_values_of_another_kind_get_no_scores(result, biopsies):
    new = biopsies(seed=1)
    new.X = np.round(2**new.X)
    with pytest.raises(SubtyperError, match="cohort of their own"):
        subtyper.score(result.model, new)


def test_effects_are_students_t_tests():
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 1)), columns=["immune"])
    groups = pd.Categorical([*"a" * 5, *"b" * 12, None, None, None])
    row = score_effects(values, groups).iloc[0]
    a, b = values["immune"][:5], values["immune"][5:17]
    assert row["p_value"] == pytest.approx(stats.ttest_ind(a, b).pvalue)
    assert row["effect_size"] == pytest.approx(
        (a.mean() - b.mean()) / np.sqrt((a.var() + b.var()) / 2)
    )


def test_titles_say_what_the_subtypes_are(result):
    rows = running.table(result.subtyping, "subtype_summary.tsv")
    assert rows["title"][0] == "S1: mesenchymal (EMT, stroma)"
    assert rows["title"][1].startswith("S2: resembles normal brain (")
    assert rows["top_scores"][1].startswith("normal_brain")
    listed, named = rows["top_up"][2].split(", "), rows["title"][2][4:].split(", ")
    assert {*listed[:2]} == {"PTENP1", "LOC285780"} and {*named} == {*listed[2:]}


def test_tissue_content_is_the_first_warning_and_its_advice_works(result, biopsies):
    assert result.warnings[0].startswith("S2 is marked above all by the genes of normal brain.")
    assert "preprocess.adjust: [normal_brain]" in result.warnings[0]
    adjusted = learn(biopsies(), PreprocessSettings(adjust=["normal_brain"])).cohort
    is_brain, snap25 = adjusted.obs["kind"] == "brain", adjusted.obs_vector("SNAP25")
    assert abs(snap25[is_brain].mean() - snap25[~is_brain].mean()) < 0.3


def test_the_warning_needs_only_the_settings_that_its_job_has(result):
    describing = SimpleNamespace(describe=result.settings.describe)
    findings = dict(result.subtyping.findings)
    subtyping = replace(result.subtyping, settings=describing, findings=findings)
    assert enrichment.analyse(subtyping).first_warnings == result.warnings[:1]


def test_titles_and_the_warning_follow_a_renamed_subtype(result):
    edited = result.edit(names={"S2": "S1: <cortex>"})
    assert edited.warnings[0].startswith("S1: <cortex> is marked above all")
    rows = running.table(edited.subtyping, "score_effects.tsv")
    assert rows.groupby("subtype")["score"].first()["S1: <cortex>"] == "normal_brain"


def test_a_model_that_is_adjusted_for_a_score_calls_another_platform(biopsies):
    model = subtyper.train(biopsies(), "kind", {"preprocess": {"adjust": ["immune"]}}).model
    new = biopsies(seed=1)
    new.X = 2**new.X
    calls = subtyper.predict(model, new, align=True)["subtype"].to_numpy()
    assert (calls == new.obs["kind"].to_numpy()).mean() > 0.9


def test_with_shuffled_genes_titles_name_only_genes(result, bundled):
    subtyping, rng = result.subtyping, np.random.default_rng(0)
    genes, rows = (
        subtyping.analysis(enrichment.analyse).genes,
        subtyping.analysis(markers.analyse).rows,
    )
    for _ in range(3):
        order = rng.permutation(len(genes.symbols))
        shuffled = rows.assign(
            gene=rows["gene"].map(
                dict(zip(genes.symbols.index, genes.symbols.index[order], strict=True))
            )
        )
        for title in genes.group_titles(shuffled, subtyping.partition.categorical).values():
            assert {*title.text.split(", ")} <= {*genes.names, ""}


@pytest.mark.parametrize(
    ("collection", "term", "n_top", "is_named"),
    [
        (ONTOLOGY, "axon guidance", 3, True),
        (ONTOLOGY, "axon guidance", 2, False),
        (ONTOLOGY, "humoral response mediated by antimicrobial peptide", 3, False),
        (REACTOME, "Influenza Infection", 3, False),
        ("mine.gmt", "a set that the user named at length", 3, True),
    ],
)
def test_a_plain_process_titles_a_group_that_no_score_marks(
    result, collection, term, n_top, is_named
):
    subtyping = result.subtyping
    genes = subtyping.analysis(enrichment.analyse).genes
    rows, groups = subtyping.analysis(markers.analyse).rows, subtyping.partition.categorical
    top = rows[rows["subtype"] == "S3"].nlargest(n_top, "log_fold_change")["gene"]
    row = {"group": "S3", "direction": "up", "collection": collection, "gene_set": term}
    row |= {"p_value": 1e-9, "fdr": 1e-6, "genes": ", ".join(top), "folded_into": ""}
    title = genes.group_titles(rows, groups, pd.DataFrame([row]))["S3"]
    assert title.text.startswith(term) == is_named


def test_scores_are_related_to_survival_and_absent_cells_get_none(result):
    findings = result.subtyping.analysis(scores.analyse)
    stroma = findings.survival.set_index("score").loc["stromal"]
    assert stroma["hazard_ratio"] > 1.5 and stroma["fdr"] < 0.01
    assert "normal_brain" in findings.shown
    assert "immune" in result.scores and "t_cells" not in result.scores


def test_a_score_can_be_a_covariate_but_a_column_of_the_sheet_wins(biopsies):
    adata = biopsies()
    adata.obs["immune"] = np.arange(adata.n_obs)
    preprocessed = learn(adata)
    sheet = with_covariates(
        preprocessed, DescribeSettings(survival_covariates=["stromal", "immune"])
    )
    assert sheet["stromal"].std() == pytest.approx(1)
    assert sheet["immune"].tolist() == adata.obs["immune"].tolist()
    with pytest.raises(SubtyperError, match="'normal_liver', but too few of its genes"):
        with_covariates(preprocessed, DescribeSettings(survival_covariates=["normal_liver"]))


def test_adjusting_for_scores_and_genes_is_least_squares_and_needs_no_sheet(biopsies):
    adata, names = biopsies(), ["stromal", "SNAP25"]
    plain = learn(adata, AS_GIVEN)
    adjusted = learn(adata, AS_GIVEN.model_copy(update={"adjust": names}))
    stroma = score_cohort(plain, DEFAULT).values["stromal"].to_numpy()
    terms = np.column_stack([stroma, plain.cohort.obs_vector("SNAP25")])
    terms -= terms.mean(axis=0)
    expected = plain.cohort.X - terms @ np.linalg.lstsq(terms, plain.cohort.X)[0]
    assert adjusted.cohort.to_df()[plain.cohort.var_names[:50]].to_numpy() == pytest.approx(
        expected[:, :50], abs=1e-3
    )
    assert score_cohort(adjusted, DEFAULT).values["stromal"].to_numpy() == pytest.approx(
        stroma, abs=1e-5
    )
    one = adata[[5]].copy()
    one.obs = one.obs[[]]
    applied = Recipe.from_dict(adjusted.recipe.to_dict()).apply(one)
    assert applied.cohort.X[0] == pytest.approx(adjusted.cohort.X[5], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "message"), [("stroma", "Did you mean 'stromal'"), ("normal_liver", "too few")]
)
def test_what_cannot_be_adjusted_for_is_refused(biopsies, name, message):
    with pytest.raises(SubtyperError, match=message):
        learn(biopsies(), PreprocessSettings(adjust=[name]))


def test_spike_ins_are_not_analysed(result):
    assert "ERCC-00002" not in result.to_anndata().var_names


def test_the_plot_fills_a_panel_or_a_figure(result):
    axes = Figure().subplots()
    assert subtyper.plot.scores(result, ax=axes) is axes.figure
    rows = [label.get_text() for label in axes.get_yticklabels()]
    assert axes.images[0].get_array()[rows.index("Normal brain")].argmax() == 1
    texts = {text.get_text() for text in subtyper.plot.scores(result).texts}
    assert {"Normal brain", "immune"} <= texts  # a row, and a track


@pytest.mark.parametrize("portable", [False, True])
def test_a_validation_cohort_gets_scores_and_signature_calls(
    result, biopsies, bundled, tmp_path, portable
):
    new = biopsies(seed=1)
    new.X = 2**new.X if portable else new.X
    sets = {"mesenchymal": bundled["stromal"], "brain": bundled["normal_brain"]}
    files = gmt(tmp_path / "scheme.gmt", sets).gene_sets
    settings = DescribeSettings(signatures=files, survival_covariates=["immune"])
    prediction = assign(result.model, new, PredictSettings(), False, portable)
    validation = validate(result.model, new, prediction, settings)
    tables = validation.tables()
    assert tables["signature_calls.tsv"]["class"][:42].tolist() == new.obs["kind"][:42].tolist()
    if portable:
        assert list(tables["scores.tsv"]) == ["sample"]
        assert "There are no gene-set scores" in validation.warnings[-1]
    else:
        pd.testing.assert_frame_equal(tables["scores.tsv"], subtyper.score(result.model, new))
        assert "immune" in tables["survival_adjusted.tsv"].to_numpy()
