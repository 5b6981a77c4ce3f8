"""Kills, full disks, bad cohorts, rival runs and awkward paths."""

import os
import shutil
import signal
import time

import pytest

from subtyper.workflow.folder import claim

STAGES = ["preprocess", "embed", "fit.1of1", "resample.1of1", "select", "describe", "draw"]


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.01)


def test_a_run_killed_at_every_stage_resumes_to_the_same_result(reference, project):
    for stage in STAGES:
        # A job opens its log as it starts.
        with project.start(*project.command) as process:
            wait_for((project.results / "logs" / f"{stage}.log").exists, process)
            os.killpg(process.pid, signal.SIGKILL)
        assert not (project.results / "summary.json").exists()
    left_over = project.results / ".0123456789ab.partial.tsv"
    left_over.write_text("half")
    output = project.run()
    assert "fitting" not in output
    assert project.tables() == reference.tables()
    assert not left_over.exists()


def test_a_run_killed_in_validation_resumes(finished):
    truth = finished.write_cohort("later.tsv", seed=1, sizes=(6, 9, 7))
    validation = {"validation": {"later": {"expression": "later.tsv"}}}
    finished.configure(cohorts={"study": finished.config["cohorts"]["study"] | validation})
    with finished.start(*finished.command) as process:
        wait_for(lambda: any(finished.results.rglob("validate.log")), process)
        os.killpg(process.pid, signal.SIGKILL)
    assert not (finished.results / "validation/later/report.html").exists()
    assert "fitting" not in finished.run()
    assert finished.labels("study/validation/later") == truth
    assert (finished.results / "validation/later/report.html").exists()


def test_snakemake_killed_between_a_jobs_files_resumes(reference, finished):
    (finished.results / "markers.tsv").unlink()
    (finished.results / "subtype_summary.tsv").unlink()
    entry = ("-s", finished.repository / "Snakefile", "--configfile", "config.yaml", "-c", "2")
    with finished.start("snakemake", *entry) as process:
        wait_for((finished.results / "subtype_summary.tsv").exists, process)
        os.killpg(process.pid, signal.SIGKILL)
    finished.snakemake()
    assert finished.tables() == reference.tables()


def test_a_terminated_run_stops_its_jobs(project):
    in_background = ("bash", "-c", 'trap "" INT; exec "$@"', "-", *project.command)
    with project.start(*in_background) as process:
        wait_for((project.results / "logs" / "preprocess.log").exists, process)
        process.terminate()
        output = process.communicate()[0]
    assert process.returncode != 0
    assert "Traceback" not in output
    with claim(project.folder / "results"):
        assert not (project.results / "subtypes.tsv").exists()


def test_a_failed_write_leaves_no_partial_result(finished):
    # No file may grow past 100 kB, which the report must.
    limited = ("bash", "-c", 'ulimit -f 100; exec "$@"', "-", *finished.command)
    output = finished.call(*limited, "--set", "report.title=New", fails=True)
    assert "could not be read or written while drawing the report" in output
    assert "Traceback" not in output
    assert not (finished.results / "report.html").exists()
    assert not (finished.results / "summary.json").exists()
    assert not list(finished.results.rglob("*.partial*"))


def test_bad_cohorts_spare_the_good_one_and_the_users_files(reference, project):
    (project.folder / "text.tsv").write_text(
        (project.folder / "study.tsv").read_text().replace("GENE7\t", "GENE7\toops", 1)
    )
    project.write_cohort("tiny.tsv", sizes=(2, 2))
    names = ["text", "study", "absent", "tiny"]
    project.configure(cohorts={name: {"expression": f"{name}.tsv"} for name in names})
    theirs = [project.results / "notes.txt", project.results / "figures" / "mine.png"]
    theirs[1].parent.mkdir(parents=True)
    for path in theirs:
        path.write_text("mine")
    before = (project.folder / "study.tsv").read_bytes()

    output = project.run(fails=True)
    errors = [line for line in output.splitlines() if line.startswith("Error in cohort")]
    assert len(errors) == 3
    assert "text.tsv" in errors[0] and "oops" in errors[0]
    assert "absent.tsv" in errors[1] and "does not exist" in errors[1]
    assert "4 samples are too few for K = 2" in errors[2]
    assert "Traceback" not in output
    assert project.labels() == reference.labels()
    index = (project.folder / "results" / "index.html").read_text()
    assert "study/report.html" in index and "oops" in index
    assert [path.read_text() for path in theirs] == ["mine", "mine"]
    assert (project.folder / "study.tsv").read_bytes() == before


def test_snakemake_too_finishes_the_good_cohorts(finished):
    finished.configure(cohorts=finished.config["cohorts"] | {"lost": {"expression": "absent.tsv"}})
    output = finished.snakemake(fails=True)
    assert "study: K = 3" in output
    assert "Error in cohort lost: absent.tsv" in output


def test_a_second_run_into_the_folder_is_refused(project):
    with claim(project.folder / "results"):
        for output in (project.run(fails=True), project.snakemake(fails=True)):
            assert "Another run is writing to results" in output
    assert not project.results.exists()


def test_awkward_paths_and_names_work(reference, project):
    awkward = "é {a} 'b' \"c\" $(touch ran) `touch ran`;"
    shutil.copy(project.folder / "study.tsv", project.folder / f"{awkward}.tsv")
    name = "étude (1) + 2"
    project.run(f"{awkward}.tsv", "--name", name, "--out", awkward)
    calls = project.folder / awkward / name / "subtypes.tsv"
    assert calls.read_bytes() == reference.tables()["subtypes.tsv"]
    assert not list(project.folder.rglob("ran"))
    assert {path.name for path in project.folder.iterdir()} == {
        *("study.tsv", "config.yaml", f"{awkward}.tsv", awkward)
    }


@pytest.mark.parametrize("name", ["../outside", "/tmp/x", "a/b", ".", "", "{x}", "it's", "$HOME"])
def test_names_that_are_no_safe_folder_are_refused(project, name):
    assert "cannot name a cohort" in project.run("study.tsv", f"--name={name}", fails=True)
    assert not (project.folder / "results").exists()


def test_an_input_among_the_results_is_refused(project):
    project.results.mkdir(parents=True)
    path = shutil.copy(project.folder / "study.tsv", project.results / "markers.tsv")
    assert "a file that this run writes" in project.run(path, "--name", "study", fails=True)
    assert "not written by Subtyper" in project.run(fails=True)
    assert path.read_bytes() == (project.folder / "study.tsv").read_bytes()
