import shlex
from pathlib import Path

import pytest

from subtyper.workflow.passed_on import from_output_folder

SUBMIT = "--cluster-generic-submit-cmd"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    (folder := tmp_path / "my work").mkdir()
    monkeypatch.chdir(folder)
    Path("logs").mkdir()
    for name in ("submit.py", "my submit.sh", "qsub", "select"):
        Path(name).touch()
    return folder


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("--report all.zip", "--report 'HERE/all.zip'"),
        ("--slurm-logdir=logs -n", "'--slurm-logdir=HERE/logs' -n"),
        ("--report -n --conda-prefix /envs", "--report -n --conda-prefix /envs"),
        ("--cluster-generic-cancel-cmd ./qsub", "--cluster-generic-cancel-cmd 'HERE/qsub'"),
        ("--cluster-generic-cancel-cmd qsub", "--cluster-generic-cancel-cmd qsub"),
        ("results/a/subtypes.tsv b/subtypes.tsv", "a/subtypes.tsv b/subtypes.tsv"),
        ("--until select --set-threads fit=2", "--until select --set-threads fit=2"),
    ],
)
def test_paths_mean_what_was_typed(here, typed, meant):
    rewritten = from_output_folder(shlex.split(typed), Path("results"))
    assert rewritten == shlex.split(meant.replace("HERE", str(here)))


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("'./my submit.sh' {threads}", ["HERE/./my submit.sh", "{threads}"]),
        (
            "python submit.py --out=logs/{rule}",
            ["python", "HERE/submit.py", "--out=HERE/logs/{rule}"],
        ),
        ("qsub -q logs -o /tmp/x -P a/b", ["qsub", "-q", "logs", "-o", "/tmp/x", "-P", "a/b"]),
    ],
)
def test_a_command_finds_its_files(here, typed, words):
    [_, command] = from_output_folder([SUBMIT, typed], Path("results"))
    assert shlex.split(command) == [word.replace("HERE", str(here)) for word in words]
