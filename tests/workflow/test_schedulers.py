"""The profiles, on a real SLURM and on a stand-in for other schedulers."""

import os
import re
import shutil
from pathlib import Path

import pytest


def test_slurm_gives_the_same_results(reference, finished, shared):
    project = finished
    local_slurm = shared / "tools" / "local-slurm"
    if not (local_slurm.exists() and shutil.which("slurmctld") and os.geteuid() == 0):
        pytest.skip("a private SLURM needs root, slurmctld and tools/local-slurm")
    if Path("/etc/slurm/slurm.conf").exists():
        pytest.skip("this machine has a SLURM of its own")
    project.configure(jobs={"parts": 2}, cohorts=project.config["cohorts"])
    (project.results / "subtypes.tsv").unlink()
    polling = ("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2")
    command = (*project.command[:4], "--profile", "slurm", "--", "--until", "select", *polling)
    output = project.call("bash", local_slurm, *command, "--seconds-between-status-checks", "1")
    assert len(re.findall(r"submitted with SLURM jobid", output)) == 6
    assert project.selected() == reference.selected()


@pytest.mark.slow
def test_a_generic_scheduler_is_asked_for_more_after_a_job_dies(reference, finished):
    submit = finished.folder / "submit"
    submit.write_text(
        """#!/bin/sh
# The first job is refused. Later ones run at once.
echo "$1 $2 $3" >> "$0.requests"
[ "$(wc -l < "$0.requests")" -gt 1 ] || exit 1
sh "$4" > "$0.log" 2>&1
echo 1
"""
    )
    submit.chmod(0o755)
    (finished.results / "subtypes.tsv").unlink()
    request = "./submit {threads} {resources.mem_mb} {resources.runtime}"
    options = ("--cluster-generic-submit-cmd", request, "--seconds-between-status-checks", "1")
    finished.call(
        *finished.command[:4], "--profile", "generic", "--", "--until", "select", *options
    )
    lines = (finished.folder / "submit.requests").read_text().splitlines()
    first, second = (list(map(int, line.split())) for line in lines)
    assert second == [first[0], 2 * first[1], 2 * first[2]]
    assert finished.selected() == reference.selected()


def test_a_path_that_a_job_script_would_mangle_is_refused(project):
    output = project.refusal("--profile", "slurm", "--out", "it's")
    assert "cannot safely hold the path" in output
    assert not (project.folder / "it's").exists()
