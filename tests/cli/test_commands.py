"""The commands that need no Snakemake, and the mistakes that stop the others early."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import subtyper
from subtyper.cli import main
from subtyper.cli.arguments import parse
from subtyper.cli.configuring import config_of
from subtyper.paths import ROOT


@pytest.fixture(scope="module")
def model(planted, quick, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.h5ad"
    subtyper.discover(planted(), quick | {"k": 3}).model.save(path)
    return path


@pytest.fixture(autouse=True)
def files(planted, model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(model, tmp_path)
    new = planted((3, 2, 1), seed=1)
    new.to_df().T.to_csv("new.csv")
    new.obs.to_csv("sheet.csv")
    (2 ** new.to_df().T).round().to_csv("counts.csv")


def test_inspect_says_what_was_read_and_would_be_done(capsys):
    assert main(["inspect", "counts.csv", "--samples", "sheet.csv", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["n_samples"], found["n_genes"], found["scale"]) == (6, 400, "counts")
    assert (found["orientation"], found["sample_columns"]) == ("genes_in_rows", ["truth"])
    assert main(["inspect", "counts.csv", "--set", "preprocess.library_size=total"]) == 0
    assert "Total count" in capsys.readouterr().out


def test_predict_writes_the_calls(capsys):
    assert main(["predict", "model.h5ad", "new.csv", "--out", "new/calls.tsv"]) == 0
    calls = pd.read_csv("new/calls.tsv", sep="\t")
    assert list(calls["subtype"]) == ["S1", "S1", "S1", "S2", "S2", "S3"]
    assert "Assigned 6 of 6: S1 3, S2 2, S3 1." in capsys.readouterr().out


def test_a_config_from_init_or_snakedeploy_finds_the_example():
    assert main(["init", "new study"]) == 0
    shutil.copytree(ROOT / "config", "config")
    for file in ("new study/config.yaml", "config/config.yaml"):
        golub = config_of(parse(["run", "--config", file])).cohorts["golub"]
        assert golub.expression == ROOT / "resources/golub/expression.tsv.gz"
    Path("resources/golub").mkdir(parents=True)
    (own := Path("resources/golub/samples.tsv")).touch()
    assert config_of(parse(["run", "--config", file])).cohorts["golub"].samples == own


def test_init_never_replaces_a_config(capsys):
    assert main(["init", "study"]) == 0
    Path("study/config.yaml").write_text("mine")
    assert main(["init", "study"]) == 1
    assert "exists already" in capsys.readouterr().err
    assert Path("study/config.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run", "Nothing to run"),
        ("run absent.tsv", "absent.tsv, given as `expression`, does not exist"),
        ("run new.csv --k many", "no grid of K"),
        ("run new.csv --set fit.restart=3", "Did you mean `fit.restarts`"),
        ("run --samples sheet.csv", "needs an expression file too"),
        ("run new.csv --layer a=absent.tsv", "given as `layers.a.file`, does not exist"),
        ("run new.csv --layer a=new.csv --layer a=counts.csv", "have the same name"),
        ("run new.csv --mutations absent.maf", "given as `mutations`, does not exist"),
        ("run --config absent.yaml", "absent.yaml"),
        ("inspect new.csv --k 3", "new.csv: 6 samples are too few for K = 3"),
        ("predict new.csv model.h5ad --out calls.tsv", "new.csv is not a Subtyper model"),
        ("predict model.h5ad counts.csv --out calls.tsv", "counts.csv: "),
        ("predict model.h5ad new.csv --out calls.tsv --align", "at least 10 samples"),
        ("predict model.h5ad new.csv --out new.csv", "is an input"),
        ("predict model.h5ad new.csv --out model.h5ad", "is an input"),
        ("predict model.h5ad new.csv --out .", "is a folder"),
    ],
)
def test_a_mistake_gets_one_message_and_changes_nothing(capsys, command, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(command.split()) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("Error: ") and message in line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_options_give_a_cohort_its_layers_and_alterations():
    options = "--layer a=x=1.tsv --layer b=y.tsv --mutations m.maf --copy-number c --copy-number s"
    Path("config.yaml").write_text("cohorts: {new: {expression: new.csv, layers: {z: z.tsv}}}")
    cohort = config_of(parse(["run", "new.csv", *options.split()])).cohorts["new"]
    assert [layer.file.name for layer in cohort.layers.values()] == ["x=1.tsv", "y.tsv"]
    assert (cohort.mutations, cohort.copy_number) == (Path("m.maf"), [Path("c"), Path("s")])
    cohort = config_of(parse(["run", "--config", "config.yaml", *options.split()])).cohorts["new"]
    assert list(cohort.layers) == ["z", "a", "b"]


def test_inspect_shows_each_endpoints_times(capsys, tmp_path):
    ids = pd.read_csv("sheet.csv", index_col=0).index[:6]
    contact = [f"2020-01-{day}" for day in (11, 13, 15, 17, 19, 31)]
    sheet = {"surgery": "2020-01-01", "last contact": contact, "dead": [1, 1, 0, 1, 1, 0]}
    pd.DataFrame(sheet, ids).to_csv(tmp_path / "dates.csv")
    command = ["inspect", "counts.csv", "--samples", str(tmp_path / "dates.csv")]
    assert main([*command, "--json"]) == 0
    (found,) = json.loads(capsys.readouterr().out)["survival"]
    shown = [found[key] for key in ("n", "events", "median", "min_time", "max_time", "unit")]
    assert shown == [6, 4, 16, 10, 30, "days"]
    assert main(command) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "counted from surgery. Median 16 days; times from 10 to 30 days." in text
