"""A change reruns what depends on it, and nothing else."""

import json
import os

import pytest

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
    assert finished.reruns("--set", change) == rules


def test_a_setting_changed_and_changed_back_is_never_stale(finished):
    finished.run("--set", "selection.k=2", "--", "--until", "select")
    assert set(finished.labels()) == {"S1", "S2"}
    assert not (finished.results / "report.html").exists()
    assert "fitting" not in finished.run()
    assert finished.labels() == finished.truth
    assert json.loads((finished.results / "summary.json").read_text())["k"] == 3


def test_a_changed_input_of_the_same_size_and_date_is_read_again(project):
    path = project.folder / "study.tsv"
    project.run("--", "--until", "preprocess")
    assert "preprocess" not in project.reruns()
    before = path.stat()
    path.write_text(path.read_text().replace("patient1\t", "patientX\t"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert "preprocess" in project.reruns()
