"""The ways to run the workflow give the same, complete results."""

import hashlib
import json
import os
import re
import zipfile

import anndata
import numpy as np
import pandas as pd
import pytest

import subtyper
from subtyper.config.loading import load_config
from subtyper.workflow.folder import claim
from subtyper.workflow.plan import plan_cohorts
from subtyper.workflow.stages import STAGES


def test_a_run_finds_the_subtypes_and_says_so(reference):
    assert reference.labels() == reference.truth
    assert "study: fitting models" in reference.output
    assert "K = 3 subtypes, supported. Sizes: S1 16, S2 12, S3 10." in reference.output
    assert "Report: results/study/report.html" in reference.output


def test_the_outputs_hold_what_is_promised(reference):
    summary = json.loads((reference.results / "summary.json").read_text())
    assert (summary["format_version"], summary["k"], summary["verdict"]) == (3, 3, "supported")
    assert (summary["n_samples"], summary["n_genes"]) == (38, 300)
    assert summary["settings"]["k"] == [1, 2, 3, 4]
    digest = hashlib.sha256((reference.folder / "study.tsv").read_bytes()).hexdigest()
    assert [entry["sha256"] for entry in summary["inputs"]] == [digest]

    calls = pd.read_csv(reference.results / "subtypes.tsv", sep="\t")
    assert list(calls.columns[:3]) == ["sample", "subtype", "probability"]
    assert list(calls["sample"]) == [f"patient{i}" for i in range(38)]

    fits = pd.read_csv(reference.results / "model_selection.tsv", sep="\t")
    [chosen] = fits[fits["selected"]].itertuples()
    assert (chosen.model, chosen.k) == (summary["model"], 3)
    assert chosen.bic == pytest.approx(fits["bic"][fits["status"] == "ok"].min())
    assert chosen.bic == pytest.approx(
        -2 * chosen.log_likelihood + chosen.n_parameters * np.log(38)
    )

    cohort = anndata.read_h5ad(reference.results / "cohort.h5ad")
    assert list(cohort.obs["subtype"]) == reference.truth
    assert cohort.obsm["X_pca"].shape == (38, 20)


def test_the_library_writes_the_same_files_as_the_workflow(reference, project):
    result = subtyper.discover(subtyper.read(reference.folder / "study.tsv"), reference.config)
    result.write(project.results)
    assert project.tables() == reference.tables()
    ours, theirs = (
        {path.name for path in each.results.glob("[!.]*")} for each in (project, reference)
    )
    assert theirs - ours == {"logs"}


def test_snakemake_on_one_core_with_split_jobs_gives_the_same(reference, project):
    project.configure(jobs={"parts": 2})
    output = project.snakemake("--cores", "1", "--until", "select")
    assert "fitting models (2 of 2)" in output
    assert project.selected() == reference.selected()
    assert [path.name for path in (project.folder / "results").glob("[!.]*")] == ["study"]
    # Each way of running accepts the other's results.
    assert project.outdated() == {"describe", "draw"}


def test_a_second_run_does_nothing(finished):
    def dates():
        return {path: path.stat().st_mtime_ns for path in finished.results.rglob("*")}

    before = dates()
    assert "Nothing to do" in finished.run()
    assert "Nothing to be done" in finished.snakemake(snakefile="workflow/Snakefile")
    assert dates() == before


def test_without_a_config_snakemake_runs_the_example(project):
    # Strict: otherwise a rule that matches another's files would fail unseen.
    strict = ("--strict-dag-evaluation", "functions")
    output = project.call("snakemake", "-s", project.repository / "Snakefile", "-n", *strict)
    assert "golub: drawing the report" in output


def test_another_workflow_can_use_it_as_a_module(project):
    settings = project.config | {"cohorts": {"study": {"expression": "made.tsv"}}}
    (project.folder / "Snakefile").write_text(
        f"""
from subtyper.workflow import SNAKEFILE

rule count:
    input: "results/study/subtypes.tsv"
    output: "lines.txt"
    shell: "wc -l < {{input}} > {{output}}"

rule make_matrix:
    output: "made.tsv"
    shell: "cp study.tsv {{output}}"

module subtypes:
    snakefile: SNAKEFILE
    config: {settings!r}

use rule * from subtypes as subtypes_*
"""
    )
    output = project.call("snakemake", "--dry-run", "count")
    assert not (project.folder / "results").exists()
    order = ["rule make_matrix", "study: reading", "study: choosing", "rule count"]
    assert re.search(".*".join(order), output, re.S)
    assert "drawing" not in output


def test_a_module_beside_the_users_handlers_locks_and_reports(finished):
    (finished.folder / "bad.tsv").write_text("gene\ta\tb\nX\t1\toops\n")
    cohorts = finished.config["cohorts"] | {"bad": {"expression": "bad.tsv"}}
    (finished.folder / "Snakefile").write_text(
        f"""
from subtyper.workflow import SNAKEFILE

module subtypes:
    snakefile: SNAKEFILE
    config: {finished.config | {"cohorts": cohorts}!r}

use rule * from subtypes

onstart:
    print("the user's handler")
"""
    )
    # A module's stamps do not hold the inputs' checksums.
    config = load_config(finished.config | {"out": finished.folder / "results"})
    plan = plan_cohorts(config, inputs_exist=False)["study"]
    for stamp in map(plan.stamp, plan.stages):
        stamp.touch()
        os.utime(stamp, (0, 0))
    command = ("snakemake", "--cores", "2", "--nolock", "--keep-going")
    with claim(finished.folder / "results"):
        output = finished.call(*command, fails=True)
    assert "Another run is writing" in output and "Traceback" not in output
    output = finished.call(*command, fails=True)
    assert "the user's handler" in output
    assert "study: K = 3 subtypes, supported" in output
    assert "Error in cohort bad: " in output and "bad.tsv" in output


def test_validation_cohorts_get_calls_and_a_report(finished):
    truth = finished.write_cohort("later.tsv", seed=1, sizes=(6, 9, 7))
    validation = {"later": {"expression": "later.tsv"}, "lost": {"expression": "absent.tsv"}}
    finished.configure(
        cohorts={"study": finished.config["cohorts"]["study"] | {"validation": validation}}
    )
    earlier = finished.results.with_name("earlier")
    earlier.mkdir()
    (earlier / "summary.json").write_bytes((finished.results / "summary.json").read_bytes())
    output = finished.run(fails=True)
    index = earlier.with_name("index.html").read_text()
    assert 'href="study/validation/later/report.html"' in index
    assert "lost/report.html" not in index and "absent.tsv" in index
    assert "fitting" not in output
    assert "Validation: results/study/validation/later/report.html" in output
    assert "Error in cohort study/validation/lost: absent.tsv" in output
    assert finished.labels("study/validation/later") == truth


def test_snakemakes_own_report_lists_the_results(finished):
    finished.snakemake("--report", "snakemake.zip")
    with zipfile.ZipFile(finished.folder / "snakemake.zip") as archive:
        names = {name.rpartition("/")[2] for name in archive.namelist()}
    assert {"subtypes.tsv", "markers.tsv", "clustergram.png"} <= names


def test_the_rules_declare_every_result(reference):
    written = {path.name for path in reference.results.glob("[!.]*")} - {"logs"}
    assert written == {file.split("/")[0] for stage in STAGES.values() for file in stage.results}
