"""A change reruns what depends on it, and nothing else."""

import os
import shutil
from pathlib import Path

import pytest

from subtyper.config.loading import load_config
from subtyper.workflow.folder import remove_results
from subtyper.workflow.plan import plan_cohorts, software

LATE = {"search", "select", "describe", "draw"}


@pytest.mark.parametrize(
    ("change", "rules"),
    [
        ("report.title=Another", {"draw"}),
        ("describe.marker_fdr=0.01", {"select", "describe", "draw"}),
        ("subtypes.names={S1: Basal}", {"select", "describe", "draw"}),
        ("alterations.min_share=0.1", {"describe", "draw"}),
        ("selection.k=2", LATE),
        ("stability.subsamples=12", {"resample"} | LATE),
        ("fit.restarts=5", {"fit"} | LATE),
        ("seed=1", {"resample"} | LATE),
        ("preprocess.normalise=none", {"preprocess", "select", "describe", "draw"}),
    ],
)
def test_a_setting_outdates_only_its_stages(finished, change, rules):
    assert finished.outdated(change) == rules


def test_snakemake_reruns_just_the_outdated_stages(finished):
    assert finished.reruns("--set", "stability.subsamples=12") == {"resample"} | LATE


def test_a_setting_changed_and_changed_back_is_never_stale(finished):
    dropped = finished.results / "validation" / "dropped"
    (dropped / ".work").mkdir(parents=True)
    shutil.copytree(finished.results / "figures", dropped / "figures")
    output = finished.run("--set", "selection.k=2", "--", "--until", "select")
    assert "study: K = 2" in output
    assert not list(dropped.glob("figures/[!.]*"))
    assert set(finished.labels()) == {"S1", "S2"}
    assert not (finished.results / "report.html").exists()
    assert not list(finished.results.glob("figures/[!.]*"))
    assert finished.reruns() == LATE


@pytest.mark.parametrize(
    ("stage", "kept"),
    [
        ("embed", set()),
        ("describe", {"study/subtypes.tsv", "study/validation/dropped"}),
        ("draw", {"study/subtypes.tsv", "study/validation/dropped", "compare/dropped"}),
    ],
)
def test_a_job_removes_what_was_made_from_its_results(tmp_path, stage, kept):
    others = ["study/validation/dropped", "compare/dropped", "compare/unrelated"]
    ours = ["subtypes.tsv", "report.html", "figures/associations.svg", "figures/survival_1.png"]
    theirs = ["notes.tsv", "figures/mine.svg", "figures/associations.pdf"]
    for folder in ["study", *others]:
        for name in [*ours, *theirs, ".work/cohorts.txt"]:
            (path := tmp_path / folder / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text("a\nb" if "unrelated" in folder else "a\nstudy")
    remove_results(tmp_path / "study", stage)
    for folder in ["study", *others]:
        for name in ours:
            is_kept = {folder, f"{folder}/{name}"} & {*kept, "compare/unrelated"}
            assert (tmp_path / folder / name).exists() == bool(is_kept), (folder, name)
        assert all((tmp_path / folder / name).exists() for name in theirs)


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


@pytest.mark.parametrize(
    ("file", "stages"),
    [
        ("beta.tsv", {"layer.beta"}),
        ("protein.tsv", {"layer.beta.2"}),
        ("excluded.txt", {"preprocess"}),
        ("study/data_mutations.txt", {"describe"}),
        ("study/data_cna.txt", {"describe"}),
    ],
)
def test_a_changed_file_outdates_only_the_stage_that_reads_it(tmp_path, monkeypatch, file, stages):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    study = [f"study/data_{name}.txt" for name in ("mrna_seq_v2_rsem", "mutations", "cna")]
    for name in ["beta.tsv", "protein.tsv", "excluded.txt", *study]:
        Path(name).write_text("old")
    cohort = {
        "expression": "study",
        "layers": {"beta": "beta.tsv", "beta.2": "protein.tsv"},
        "preprocess": {"exclude_samples": "excluded.txt"},
    }

    def stamps():
        plan = plan_cohorts(load_config({"cohorts": {"study": cohort}}))["study"]
        return {(stage, plan.stamp(stage)) for stage in plan.stages}

    before = stamps()
    Path(file).write_text("newer")
    assert {stage for stage, _ in stamps() - before} == stages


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
    ("file", "refits"), [("page.css", False), ("drawing/style.py", False), ("em/loop.py", True)]
)
def test_a_change_to_the_reports_code_refits_nothing(monkeypatch, file, refits):
    before, read = {draws: software.__wrapped__(draws) for draws in (False, True)}, Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b" " * path.match(file))
    assert software.__wrapped__(True) != before[True]
    assert (software.__wrapped__(False) != before[False]) == refits
