import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

from subtyper.analyses.associations.sex import sex_warnings
from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.preprocess.learning import learn

SAMPLES = [f"p{number}" for number in range(30)]
MALE = np.arange(30) % 2 == 0


def expression(male=MALE, genes=("RPS4Y1", "DDX3Y", "XIST")):
    on = np.array([~male if gene.upper() == "XIST" else male for gene in genes]).T
    noise = np.random.default_rng(0).normal(0, 0.4, on.shape)
    return 2 + 6 * on + noise, pd.Series("", list(genes))


def sheet(male=MALE, words=("Male", "F")):
    return pd.DataFrame({"Gender": np.where(male, *words)}, SAMPLES)


@pytest.mark.parametrize("words", [("Male", "F"), ("sex: m", "sex: female"), (1, 2), (0, 1)])
@pytest.mark.parametrize("genes", [("RPS4Y1", "XIST"), ("ENSG00000067048.1",), ("Eif2s3y", "Xist")])
def test_swapped_samples_are_named(words, genes):
    assert not sex_warnings(*expression(genes=genes), sheet(words=words))
    said = MALE.copy()
    said[[4, 7]] = said[[7, 4]]
    (warning,) = sex_warnings(*expression(genes=genes), sheet(said, words))
    assert "In 2 samples" in warning and "p4 (looks male), p7 (looks female)." in warning


def test_a_cohort_of_one_sex_and_tumours_that_lose_y_or_xist_are_not_warned_of():
    women = np.zeros(30, bool)
    assert not sex_warnings(*expression(women), sheet(women))
    x, symbols = expression(women)
    x[:5, 2] = 2
    assert not sex_warnings(x, symbols, sheet(women))
    x, symbols = expression()
    x[0, :2] = x[1, 2] = 2
    assert not sex_warnings(x, symbols, sheet())


def test_traces_of_y_among_women_are_no_men():
    x = np.random.default_rng(0).normal(6, 1, (30, 20))
    x[:, 0] = np.where(np.arange(30) < 4, -2, -8)
    symbols = pd.Series("", ["RPS4Y1", *map(str, range(19))])
    assert not sex_warnings(x, symbols, sheet(np.zeros(30, bool)))


def test_once_sex_is_regressed_out_one_swap_does_not_make_every_man_a_woman():
    x, symbols = expression(genes=("RPS4Y1", "DDX3Y"))
    said = MALE & (np.arange(30) != 4)
    x[said] -= x[said].mean(axis=0) - x[~said].mean(axis=0)
    assert not sex_warnings(x, symbols, sheet(said))


def test_one_man_among_women_is_found():
    (warning,) = sex_warnings(*expression(np.arange(30) == 3), sheet(np.zeros(30, bool)))
    assert "p3 (looks male)" in warning


def test_sex_genes_are_kept_but_not_clustered():
    genes = ["ENSG00000129824", "ENSG00000099725", "XIST", "CD99"]  # RPS4Y1, PRKY
    x = np.hstack([expression(genes=genes)[0], np.random.default_rng(1).normal(5, 1, (30, 20))])
    adata = AnnData(x, var=pd.DataFrame(index=genes + [f"ENSG{n:011}" for n in range(20)]))

    def clustered(**settings):
        var = learn(adata, PreprocessSettings(**settings)).cohort.var
        assert var["highly_variable"].sum() == settings.get("variable_genes", 21)
        return var["highly_variable"][genes].tolist()

    assert clustered() == clustered(variable_genes=5) == [False, False, False, True]
    assert clustered(variable_genes=5, cluster_sex_genes=True) == [True] * 4
