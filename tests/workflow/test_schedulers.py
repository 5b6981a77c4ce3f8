"""The profiles, on a real SLURM and on a stand-in for other schedulers."""

import os
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import subtyper


def test_slurm_gives_the_librarys_results_for_layers_and_mutations(project, shared):
    local_slurm = shared / "tools" / "local-slurm"
    if not (local_slurm.exists() and shutil.which("slurmctld") and os.geteuid() == 0):
        pytest.skip("a private SLURM needs root, slurmctld and tools/local-slurm")
    if Path("/etc/slurm/slurm.conf").exists():
        pytest.skip("this machine has a SLURM of its own")
    project.write_cohort("protein.tsv", seed=1)
    mutated = "".join(f"TP53\tpatient{i}\tMissense_Mutation\n" for i in range(16))
    header = "Hugo_Symbol\tTumor_Sample_Barcode\tVariant_Classification\n"
    (maf := project.folder / "study.maf").write_text(header + mutated)
    files = {"layers": {"protein": "protein.tsv"}, "mutations": "study.maf"}
    cohorts = {"study": {"expression": "study.tsv", **files}}
    project.configure(cohorts=cohorts, alterations={"sequenced": "all"})
    polling = ("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2")
    command = (*project.command[:4], "--profile", "slurm", "--", "--until", "describe", *polling)
    output = project.call("bash", local_slurm, *command, "--seconds-between-status-checks", "1")
    assert len(re.findall(r"submitted with SLURM jobid", output)) == 8
    adata, protein = (subtyper.read(project.folder / name) for name in ("study.tsv", "protein.tsv"))
    result = subtyper.discover(adata, project.config, layers={"protein": protein}, mutations=maf)
    assert project.labels() == list(result.labels) == project.truth
    alterations = pd.read_csv(project.results / "alterations.tsv", sep="\t")
    assert list(alterations["n_altered"]) == list(result.alterations["n_altered"])
    assert alterations["n_altered"].sum() == 16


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
