from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from subtyper import SubtyperError
from subtyper.config.loading import analysis_settings, load_config
from subtyper.config.parsing import parse_assignment
from subtyper.config.settings import check_name, safe_name
from subtyper.io.config_file import read_config

TEXT = "k: 2-4\nreport:\n  title: Étude\ncohorts:\n  '007':\n    expression: a.tsv\n"


@pytest.mark.parametrize(
    ("given", "grid"),
    [(4, [4]), ("1-3", [1, 2, 3]), ("8, 3,5", [3, 5, 8]), ([2, "4-5"], [2, 4, 5])],
)
def test_grids(given, grid):
    assert analysis_settings({"k": given}).k == grid


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sead": 1}, "Did you mean `seed`"),
        ({"fit": {"restart": 3}}, "Did you mean `fit.restarts`"),
        ({"batch": "plate"}, "Did you mean `preprocess.batch`"),
        ({"fit.restarts": 3}, "Nest it"),
        ({"cohorts": {"a": {"expresion": "x"}}}, "Did you mean `cohorts.a.expression`"),
        ({"cohorts": {"a": "x.tsv"}}, "NAME: {expression: PATH"),
        ({"cohorts": {"a": {"expression": "x"}, "A": {"expression": "y"}}}, "share a folder"),
        ({"describe": {"ignore_columns": "name,born"}}, "a list, such as [a, b]"),
        ({"k": "8-1"}, "no grid of K"),
        ({"seed": "one"}, "`seed` is 'one', but should be a whole number"),
        ({"fit": {"models": ["gmm"]}}, "'kmeans'"),
        ({"k": "1-4", "selection": {"k": 6}}, "which the grid `k` lacks"),
    ],
)
def test_a_mistake_names_the_key_and_the_fix(given, message):
    with pytest.raises(SubtyperError) as error:
        load_config(given)
    assert message in str(error.value)


def test_one_item_stands_for_a_list():
    describe = {"gene_sets": "sets.gmt", "signatures": Path("pam50.tsv"), "ignore_columns": "name"}
    settings = analysis_settings(
        {"describe": describe, "report": {"tracks": "stage"}, "preprocess": {"keep_genes": "a.txt"}}
    )
    assert settings.describe.gene_sets == [Path("sets.gmt")]
    assert settings.describe.signatures == [Path("pam50.tsv")]
    assert (settings.describe.ignore_columns, settings.report.tracks) == (["name"], ["stage"])
    assert settings.preprocess.keep_genes == Path("a.txt")


def test_options_win_over_a_cohort_and_a_cohort_over_the_rest():
    own = {"expression": "a.tsv", "seed": 2, "fit": {"restarts": 7}}
    given = {"seed": 1, "fit": {"restarts": 3, "prior": 2}, "cohorts": {"a": own}}
    cohort = load_config(given, parse_assignment("seed=9")).cohorts["a"]
    assert (cohort.seed, cohort.fit.restarts, cohort.fit.prior) == (9, 7, 2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, caplog, encoding):
    path = tmp_path / "config.yaml"
    path.write_bytes(TEXT.replace("'", "").replace("\n", " \r\n").encode(encoding))
    config = load_config(read_config(path))
    assert (config.k, config.report.title, list(config.cohorts)) == ([2, 3, 4], "Étude", ["007"])
    assert ("save it as UTF-8" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("k: 3\nk: 4\n", "line 2: `k` is given twice"),
        ("fit:\n\trestarts: 3\n", "line 2: YAML does not allow a tab"),
        ("k=3\n", "is no config"),
    ],
)
def test_bad_yaml_names_the_line(tmp_path, text, message):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(SubtyperError, match=message):
        read_config(tmp_path / "config.yaml")


def test_a_path_is_sought_beside_the_config_unless_that_is_ambiguous(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given, folder = {"cohorts": {"a": {"expression": "a.tsv"}}}, Path("study")
    folder.mkdir()
    (folder / "a.tsv").touch()
    assert load_config(given, beside=[folder]).cohorts["a"].expression == folder / "a.tsv"
    Path("a.tsv").touch()
    with pytest.raises(SubtyperError, match="could be"):
        load_config(given, beside=[folder])


@given(st.text(st.characters()))
def test_any_text_gives_a_name_that_stays_in_its_folder(text):
    name = safe_name(text)
    check_name(name)
    assert Path("out", name).parent == Path("out") and name != ".."
