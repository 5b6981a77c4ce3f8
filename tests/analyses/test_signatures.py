import numpy as np
import pandas as pd
import pytest
from scipy import stats

from subtyper.analyses.signatures.compute import call_signatures
from subtyper.io.gene_sets import Signature

GENES = [f"GENE{number}" for number in range(60)]
MARKS = np.repeat(np.eye(3), 20, axis=0)
TEMPLATES = Signature(GENES, ["A", "B", "C"], MARKS.tolist(), True)


def call(adata, signature):
    symbols = pd.Series("", adata.var_names)
    return call_signatures(adata.X, adata.obs_names, symbols, {"mine": signature})


def centroids(values):
    return Signature(GENES, ["A", "B", "C"], values.tolist(), False)


@pytest.mark.parametrize("form", ["templates", "centred", "levels", "linear"])
def test_classes_are_called_and_only_templates_leave_another_class_uncalled(planted, form):
    levels = planted(seed=1).to_df().groupby(planted().obs["truth"].to_numpy()).mean()
    levels = levels[GENES].T.to_numpy()
    signature = {
        "templates": TEMPLATES,
        "centred": centroids(levels - levels.mean(axis=1, keepdims=True)),
        "levels": centroids(levels),
        "linear": centroids(2**levels),
    }[form]
    calls, warnings = call(planted((15, 15, 15, 15)), signature)
    assert calls["class"][:45].tolist() == [*"A" * 15, *"B" * 15, *"C" * 15]
    assert calls["confidence"][:45].min() > 0.99
    assert (calls["fdr"][45:] > 0.05).sum() >= 14
    uncalled = (calls["fdr"] > 0.05) & (form == "templates")
    assert calls["class"].isna().tolist() == uncalled.tolist()
    assert not warnings


def test_the_correlation_with_a_centroid_is_spearmans_of_median_centred_genes(planted):
    adata, values = planted(), np.random.default_rng(0).normal(size=(60, 3))
    centred = adata.X[:, :60] - np.median(adata.X[:, :60], axis=0)
    theirs = stats.spearmanr(centred.T, values).statistic[: adata.n_obs, adata.n_obs :]
    calls, _ = call(adata, centroids(values))
    assert calls["correlation"].to_numpy() == pytest.approx(theirs.max(axis=1))
    assert calls["nearest"].tolist() == [*np.array([*"ABC"])[theirs.argmax(axis=1)]]
    assert calls["class"].tolist() == calls["nearest"].tolist()


@pytest.mark.parametrize("k", [2, 3])
def test_templates_are_called_as_in_r(gene_set_oracle, k):
    adata, stored = gene_set_oracle
    sets, theirs = dict(list(stored["sets"].items())[:k]), stored["templates"][k - 2]
    marks = [[gene in genes for genes in sets.values()] for gene in adata.var_names]
    used = np.any(marks, axis=1)
    calls, _ = call(
        adata, Signature([*adata.var_names[used]], [*sets], np.array(marks)[used], True)
    )
    assert calls["nearest"].tolist() == theirs["nearest"]
    assert calls["correlation"].tolist() == pytest.approx(theirs["cosine"], abs=1e-6)
    p = np.array(theirs["p"])
    assert (abs(calls["p_value"] - p) <= 4 * np.sqrt(p * (1 - p) / 1000) + 0.002).all()


def test_a_sample_between_two_classes_has_a_low_confidence(planted):
    adata = planted((15, 15, 15))
    adata.X[0, :60] = adata.X[:, :60].mean(axis=0) + 2 * (MARKS[:, 0] + MARKS[:, 1]) - 1
    first = call(adata, TEMPLATES)[0].iloc[0]
    assert {first["class"], first["runner_up"]} == {"A", "B"}
    assert 0.5 <= first["confidence"] < 0.7


def test_missing_genes_are_warned_of_and_a_class_without_genes_stops_the_calls(planted):
    calls, (warning,) = call(planted()[:, ::2], TEMPLATES)
    assert "30 of the 60 genes" in warning and calls["class"].notna().all()
    calls, (warning,) = call(planted()[:, 20:], TEMPLATES)
    assert "No sample was called" in warning and calls["class"].isna().all()


def test_the_calls_are_written_and_crossed_with_the_subtypes(planted, write_report, tmp_path):
    path = tmp_path / "scheme.gmt"
    classes = enumerate(["<i>A", "B", "C"])
    path.write_text(
        "".join("\t".join([name, "na", *GENES[20 * n :][:20]]) + "\n" for n, name in classes)
    )
    write_report(planted(), tmp_path / "out", describe={"signatures": [path]})
    calls = pd.read_csv(tmp_path / "out" / "signature_calls.tsv", sep="\t")
    assert calls.iloc[0, :3].to_dict() == {
        "sample": "patient0_0",
        "signature": "scheme",
        "class": "<i>A",
    }
    html = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;i&gt;A" in html and "<i>A" not in html
    assert "The calls match the subtypes closely (adjusted Rand index 1.00)" in html
