"""Kills, full disks, bad cohorts, rival runs and awkward paths."""

import os
import shutil
import signal
import time

import pytest

from subtyper.workflow.folder import claim


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.01)


@pytest.mark.slow
def test_a_run_killed_again_and_again_resumes_to_the_same_result(reference, project):
    for stage in ("preprocess", "select", "draw"):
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


@pytest.mark.slow
def test_snakemake_killed_between_a_jobs_files_resumes(reference, finished):
    (finished.results / "markers.tsv").unlink()
    (finished.results / "subtype_summary.tsv").unlink()
    entry = ("-s", finished.repository / "Snakefile", "--configfile", "config.yaml", "-c", "2")
    with finished.start("snakemake", *entry) as process:
        wait_for((finished.results / "subtype_summary.tsv").exists, process)
        os.killpg(process.pid, signal.SIGKILL)
    finished.snakemake("--until", "describe")
    described = reference.tables().items() - finished.tables().items()
    assert not [name for name, _ in described if name.endswith(".tsv")]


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
    assert "while drawing the report. Raise `ulimit -f`" in output
    assert "Traceback" not in output
    assert not (finished.results / "report.html").exists()
    assert not (finished.results / "summary.json").exists()
    assert not list(finished.results.rglob("*.partial*"))
    assert not list(finished.results.glob("figures/[!.]*"))


def test_bad_cohorts_spare_the_good_one_and_the_users_files(reference, finished):
    project = finished
    (project.folder / "text.tsv").write_text(
        (project.folder / "study.tsv").read_text().replace("GENE7\t", "GENE7\toops", 1)
    )
    project.write_cohort("tiny.tsv", sizes=(2, 2))
    names = ["text", "study", "absent", "tiny"]
    cohorts = {name: {"expression": f"{name}.tsv"} for name in names}
    project.configure(cohorts=cohorts | project.config["cohorts"])
    theirs = [project.results / "notes.txt", project.results / "figures" / "mine.png"]
    for path in theirs:
        path.write_text("mine")

    output = project.run(fails=True)
    errors = [line for line in output.splitlines() if line.startswith("Error in cohort")]
    assert len(errors) == 3
    assert "text.tsv" in errors[0] and "oops" in errors[0]
    assert "absent.tsv" in errors[1] and "does not exist" in errors[1]
    assert "4 samples are too few for K = 2" in errors[2]
    assert "Traceback" not in output
    assert project.tables() == reference.tables() | {"mine.png": b"mine"}
    index = (project.folder / "results" / "index.html").read_text()
    assert "study/report.html" in index and "oops" in index
    assert [path.read_text() for path in theirs] == ["mine", "mine"]


def test_snakemake_too_finishes_the_good_cohorts(finished):
    finished.configure(cohorts=finished.config["cohorts"] | {"lost": {"expression": "absent.tsv"}})
    output = finished.snakemake(fails=True)
    assert "study: K = 3" in output
    assert "Error in cohort lost: absent.tsv" in output


def test_a_second_run_into_the_folder_is_refused(project):
    with claim(project.folder / "results"):
        for output in (project.refusal(), project.snakemake(fails=True)):
            assert "Another run is writing to results" in output
    assert not project.results.exists()


def test_awkward_paths_and_names_work(reference, project):
    awkward = "é {a} 'b' \"c\" $(touch ran) `touch ran`;"
    shutil.copy(project.folder / "study.tsv", project.folder / f"{awkward}.tsv")
    name = "étude (1) + 2"
    project.run(f"{awkward}.tsv", "--name", name, "--out", awkward, "--", "--until", "select")
    calls = project.folder / awkward / name / "subtypes.tsv"
    assert calls.read_bytes() == reference.tables()["subtypes.tsv"]
    assert not list(project.folder.rglob("ran"))
    assert {path.name for path in project.folder.iterdir()} == {
        *("study.tsv", "config.yaml", f"{awkward}.tsv", awkward)
    }


@pytest.mark.parametrize("name", ["../outside", "/tmp/x", "a/b", ".", "", "{x}", "it's", "$HOME"])
def test_names_that_are_no_safe_folder_are_refused(project, name):
    assert "cannot name a cohort" in project.refusal("study.tsv", f"--name={name}")
    assert not (project.folder / "results").exists()


def test_an_input_among_the_results_is_refused(project):
    project.results.mkdir(parents=True)
    path = shutil.copy(project.folder / "study.tsv", project.results / "markers.tsv")
    assert "a file that this run writes" in project.refusal(path, "--name", "study")
    assert "not written by Subtyper" in project.refusal()
    assert path.read_bytes() == (project.folder / "study.tsv").read_bytes()


def test_the_users_readme_beside_an_older_releases_results_is_kept(project):
    project.results.mkdir(parents=True)
    shutil.copy(project.repository / "tests/released/format_2/summary.json", project.results)
    (project.results / "README.txt").write_text("mine")
    assert "README.txt was not written by Subtyper" in project.refusal()
