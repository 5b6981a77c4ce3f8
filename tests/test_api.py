"""The library as a notebook uses it, and the examples of its manual."""

import doctest
import inspect
import io
import runpy
from pathlib import Path

import anndata
import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

import subtyper
from subtyper import progress

DOCS = Path(__file__).parents[1] / "docs"
MANUAL = runpy.run_path(str(DOCS / "make_api.py"))
PUBLIC = dict(MANUAL["public"]())
pytestmark = pytest.mark.xdist_group("api")


@pytest.fixture(scope="module")
def adata(planted):
    cohort = planted()
    cohort.obs = cohort.obs.assign(os_time=np.arange(54.0) + 1, os_event=np.arange(54) % 2)
    return cohort


@pytest.fixture(scope="module")
def result(adata, quick):
    return subtyper.discover(adata, quick | {"report": {"dpi": 72}})


@pytest.fixture(scope="module")
def other_result(planted, quick):
    return subtyper.discover(planted(seed=1), quick)


def test_the_api_page_is_up_to_date():
    assert (DOCS / "api.md").read_text(encoding="utf-8") == MANUAL["page"](), "run `make reference`"


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_is_documented_and_its_example_runs(
    name, adata, result, other_result, tmp_path
):
    member = PUBLIC[name]
    text = inspect.getdoc(member)
    if inspect.isroutine(member):
        arguments = set(inspect.signature(member).parameters) - {"self"}
        assert not [each for each in arguments if f"{each}: " not in text]
        assert "Returns:" in text or inspect.signature(member).return_annotation in (None, "None")
    names = {
        "subtyper": subtyper,
        "adata": adata,
        "result": result,
        "other_result": other_result,
        "Mixture": subtyper.cluster.Mixture,
    }
    test = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert tried and not failed


def test_the_tables_are_those_that_are_written(result, tmp_path):
    result.write(tmp_path)
    for name in ("markers", "enrichment", "associations", "survival"):
        stored, table = pd.read_csv(tmp_path / f"{name}.tsv", sep="\t"), getattr(result, name)
        assert (list(stored), len(stored)) == (list(table), len(table))
        numbers = list(table.select_dtypes(float))
        np.testing.assert_allclose(stored[numbers].astype(float), table[numbers])
    assert anndata.read_h5ad(tmp_path / "cohort.h5ad").obs["subtype"].tolist() == list(
        result.labels
    )


def test_changing_what_a_result_gave_leaves_it_whole(result):
    markers = result.markers
    markers["gene"] = "x"
    result.to_anndata().X[:] = 0
    assert "x" not in set(result.markers["gene"]) and result.to_anndata().X.any()


def test_a_sheet_column_named_like_a_result_is_kept(planted, quick):
    cohort = planted()
    cohort.obs = cohort.obs.assign(subtype="theirs", sheet_subtype="also theirs")
    obs = subtyper.discover(cohort, quick).to_anndata().obs
    assert list(obs["subtype"]) == list(cohort.obs["truth"])
    assert set(obs["sheet_subtype"]) == {"also theirs"}
    assert set(obs["sheet_sheet_subtype"]) == {"theirs"}


def test_a_result_shows_itself_with_the_users_text_as_text(planted, quick):
    cohort = planted()
    cohort.var_names = [f"<i>{name}" for name in cohort.var_names]
    html = subtyper.discover(cohort, quick)._repr_html_()
    assert "3 subtypes" in html and "&lt;i&gt;GENE" in html and "<i>" not in html


def test_a_figure_shows_itself_and_leaves_matplotlibs_settings_alone(result):
    before = dict(mpl.rcParams.copy())
    png = subtyper.plot.embedding(result)._repr_png_()
    assert mpl.image.imread(io.BytesIO(png)).std() > 0
    assert dict(mpl.rcParams.copy()) == before


@pytest.mark.parametrize("plot", ["markers", "survival", "consensus"])
def test_a_figure_that_cannot_be_drawn_is_explained(planted, plot):
    single = subtyper.discover(planted([20]), {"k": 1, "stability": {"null_cohorts": 0}})
    with pytest.raises(subtyper.SubtyperError, match=f"no {plot} to draw"):
        getattr(subtyper.plot, plot)(single)


def test_progress_shows_only_once_the_work_is_long(monkeypatch, capsys):
    with progress.Progress({"a": "quick"}) as starting:
        starting("a")
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with (shown := progress.Progress({"b": "slow"})) as starting:
        shown.timer.join()
        starting("b")
    assert capsys.readouterr().err.endswith(" s] slow\n")
