import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from subtyper import SubtyperError
from subtyper.classify.model_file import read_model, write_model
from subtyper.preprocess.recipe import Recipe

CASES = [
    ("counts", {}),
    ("counts", {"library_size": "median-of-ratios", "normalise": "centre"}),
    ("cells", {}),
    ("linear", {"batch": "plate"}),
    ("log", {"keep_genes": ["g1", "g2", "g3"]}),
    ("z-score", {}),
]


@pytest.mark.parametrize("missing", [0, 0.03])
@pytest.mark.parametrize(("kind", "settings"), CASES)
def test_a_stored_recipe_gives_back_the_cohort_and_each_sample(
    simulate, run, tmp_path, kind, settings, missing
):
    adata = simulate(kind, missing=missing)
    done = run(adata, **settings)
    write_model(done.recipe.to_dict(), tmp_path / "model.h5ad")
    recipe = Recipe.from_dict(read_model(tmp_path / "model.h5ad"))
    applied = recipe.apply(adata)
    assert_array_equal(applied.cohort.X, done.cohort.X)
    assert_array_equal(applied.absent, np.isnan(adata[:, recipe.genes].X))
    for row in (0, 11, 23):
        assert_array_equal(recipe.apply(adata[[row], ::-1]).cohort.X[0], done.cohort.X[row])


def test_damaged_and_newer_recipes_are_refused(simulate, run):
    stored = run(simulate("counts")).recipe.to_dict()
    with pytest.raises(SubtyperError, match="Upgrade"):
        Recipe.from_dict(stored | {"format_version": 3})
    for damaged in (
        {},
        stored | {"means": stored["means"][1:]},
        stored | {"means": stored["means"] * np.nan},
        stored | {"outputs": stored["outputs"] + 1000},
        stored | {"merge": "other"},
        stored | {"depth": {"method": "tmm"}},
        stored | {"depth": stored["depth"] | {"method": "other"}},
        {name: part for name, part in stored.items() if name != "quantiles"},
    ):
        with pytest.raises(SubtyperError, match="damaged"):
            Recipe.from_dict(damaged)


def test_the_reference_library_is_no_patients(simulate, run):
    adata = simulate("counts")
    recipe = run(adata).recipe
    counts = adata[:, recipe.inputs].X
    assert (np.log((counts + 1) / recipe.depth.reference).std(axis=1) > 0.3).all()


def test_extra_and_repeated_genes_and_ensembl_versions(simulate, wrap, run):
    values = simulate("counts").X
    ids = [f"ENSG{j:011}" for j in range(400)]
    done = run(wrap(values, [f"{name}.7" for name in ids]))
    split = np.hstack([values[:, :1] - 3, values[:, 1:], np.full((24, 2), [3, 10**6])])
    for version in ("", ".12"):
        new = wrap(split, [f"{name}{version}" for name in [*ids, ids[0], "other"]])
        assert_array_equal(done.recipe.apply(new).cohort.X, done.cohort.X)


def test_other_ids_keep_their_dots_and_symbols_are_the_last_resort(simulate, wrap, run):
    adata = simulate()
    adata.var_names = [f"AC{j:06}.1" for j in range(400)]
    done = run(adata)
    new = wrap(adata.X, [f"AC{j:06}.2" for j in range(400)])
    assert (done.recipe.apply(new).coverage == 0).all()
    new.var["symbol"] = adata.var_names
    applied = done.recipe.apply(new)
    assert_array_equal(applied.cohort.X, done.cohort.X)
    assert "by symbol" in applied.warnings[0]


@pytest.mark.parametrize("part", [np.s_[:500], np.s_[500:], np.s_[::2], np.s_[-200:]])
@pytest.mark.parametrize(
    ("kind", "settings"),
    [("log", {}), ("log", {"normalise": "centre"}), ("counts", {"normalise": "none"})],
)
def test_values_stay_right_when_high_or_low_genes_are_missing(simulate, run, kind, settings, part):
    adata = simulate(kind, genes=1000)
    done = run(adata, **settings)
    genes = adata.var_names[np.argsort(adata.X.mean(axis=0))[part]].intersection(done.recipe.genes)
    applied = done.recipe.apply(adata[:, genes])
    # The genes' levels have a standard deviation of 2.
    assert np.abs(applied.cohort[:, genes].X - done.cohort[:, genes].X).mean() < 0.1
    assert_allclose(applied.coverage, len(genes) / done.cohort.n_vars)
    lacking = applied.absent[0]
    assert_allclose(applied.cohort.X[0, lacking], done.cohort.X.mean(axis=0)[lacking], atol=1e-4)


def test_a_missing_value_and_a_missing_gene_are_the_same(simulate, run):
    adata = simulate("counts")
    recipe = run(adata).recipe
    expected = recipe.apply(adata[:, 100:]).cohort.X
    adata.X[:, :100] = np.nan
    assert_array_equal(recipe.apply(adata).cohort.X, expected)


def test_the_result_can_be_limited_to_some_genes(simulate, run):
    adata = simulate()
    done = run(adata)
    assert_array_equal(done.recipe.apply(adata, ["g9", "g2"]).cohort.X, done.cohort.X[:, [9, 2]])
    with pytest.raises(SubtyperError, match="no gene other"):
        done.recipe.apply(adata, ["other"])


def test_a_sample_of_an_unknown_batch_is_not_corrected(simulate, wrap, run):
    adata = simulate()
    recipe = run(adata, batch="plate").recipe
    for new in (wrap(adata.X), wrap(adata.X, plate="new")):
        applied = recipe.apply(new)
        assert_array_equal(applied.cohort.X, run(adata).cohort.X)
        assert "'plate' must name a batch of the training cohort" in applied.warnings[0]


@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize("kind", ["counts", "linear"])
def test_an_empty_sample_gives_finite_values(simulate, wrap, run, kind, value):
    applied = run(simulate(kind)).recipe.apply(wrap(np.full((1, 400), value)))
    assert np.isfinite(applied.cohort.X).all()
    assert applied.coverage[0] == 0
