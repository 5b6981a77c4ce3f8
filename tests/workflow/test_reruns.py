"""A change reruns what depends on it, and nothing else."""

import os
from pathlib import Path

import pytest

from subtyper.config.loading import load_config
from subtyper.workflow.plan import plan_cohorts, software
from subtyper.workflow.stages import STAGES

LATE = {"select", "describe", "draw"}


@pytest.mark.parametrize(
    ("change", "rules"),
    [
        ("report.title=Another", {"draw"}),
        ("describe.marker_fdr=0.01", {"describe", "draw"}),
        ("selection.k=2", LATE),
        ("stability.subsamples=12", {"resample"} | LATE),
        ("fit.restarts=5", {"fit"} | LATE),
        ("seed=1", {"embed", "fit", "resample"} | LATE),
        ("preprocess.normalise=none", {"preprocess", "embed", "fit", "resample"} | LATE),
    ],
)
def test_a_setting_reruns_only_its_stages(finished, change, rules):
    assert finished.outdated(change) == rules


def test_snakemake_reruns_just_the_outdated_stages(finished):
    assert finished.reruns("--set", "stability.subsamples=12") == {"resample"} | LATE


def test_a_setting_changed_and_changed_back_is_never_stale(finished):
    validated = finished.results / "validation" / "later"
    (validated / ".work").mkdir(parents=True)
    (validated / "subtypes.tsv").touch()
    finished.run("--set", "selection.k=2", "--", "--until", "select")
    assert set(finished.labels()) == {"S1", "S2"}
    assert not (finished.results / "report.html").exists()
    assert not (validated / "subtypes.tsv").exists()
    assert finished.reruns() == LATE


def test_a_changed_input_of_the_same_size_and_date_is_read_again(project):
    path = project.folder / "study.tsv"
    config = load_config({"cohorts": {"study": {"expression": path}}})
    stamp = plan_cohorts(config)["study"].stamp("preprocess")
    path.touch()
    assert plan_cohorts(config)["study"].stamp("preprocess") == stamp
    before = path.stat()
    path.write_text(path.read_text().replace("patient1\t", "patientX\t"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert plan_cohorts(config)["study"].stamp("preprocess") != stamp


def test_a_deleted_figure_is_drawn_again_and_the_users_own_stays(reference, finished):
    figures = finished.results / "figures"
    (figures / "markers_S2.svg").rename(figures / "mine.svg")
    # As a run leaves it that is killed while it draws.
    (finished.folder / ".snakemake/backups/results/study/figures").mkdir(parents=True)
    output = finished.snakemake()
    assert "drawing the report" in output and "finding markers" not in output
    (figures / "mine.svg").unlink()
    assert finished.tables() == reference.tables()


@pytest.mark.parametrize(
    ("file", "stages"),
    [
        ("report/templates/page.css", {"draw"}),
        ("plot/style.py", {"draw"}),
        ("describe/markers.py", {"describe", "draw"}),
        ("selection/policy.py", set(STAGES)),
    ],
)
def test_a_change_of_code_outdates_only_the_stages_that_run_it(monkeypatch, file, stages):
    before, read = {stage: software.__wrapped__(stage) for stage in STAGES}, Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b" " * path.match(file))
    assert {stage for stage in STAGES if software.__wrapped__(stage) != before[stage]} == stages
