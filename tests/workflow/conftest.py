import fcntl
import io
import os
import pickle
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stderr
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from subtyper.cli import main
from subtyper.cli.arguments import parse
from subtyper.cli.configuring import config_of
from subtyper.workflow.plan import plan_cohorts
from subtyper.workflow.stages import STAGES

REPOSITORY = Path(__file__).parents[2]
# Start-up dominates a run, and these settings keep the rest small.
QUICK = {
    "k": "1-4",
    "fit": {"models": ["kmeans", "tied", "spectral"]},
    "stability": {"subsamples": 10, "null_cohorts": 99},
    "describe": {"clustergram_genes": 40},
    "report": {"dpi": 72},
}


class Project:
    """A user's folder, with a cohort of three subtypes and a config for it."""

    repository = REPOSITORY

    def __init__(self, folder):
        self.folder = folder
        self.results = folder / "results" / "study"
        self.environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONDONTWRITEBYTECODE": "",  # or every job would compile the package
        }

    def write_cohort(self, name="study.tsv", seed=0, sizes=(16, 12, 10)):
        truth = np.repeat(np.arange(len(sizes)), sizes)
        values = np.random.default_rng(seed).normal(size=(len(truth), 300))
        values += np.random.default_rng(99).normal(8, 1.5, 300)
        for subtype in range(len(sizes)):
            values[truth == subtype, 25 * subtype : 25 * (subtype + 1)] += 3
        table = pd.DataFrame(values.T.round(3), index=[f"GENE{i}" for i in range(300)])
        table.columns = [f"patient{i}" for i in range(len(truth))]
        table.rename_axis("gene").to_csv(self.folder / name, sep="\t")
        return [f"S{subtype + 1}" for subtype in truth]

    def configure(self, **changes):
        self.config = QUICK | {"cohorts": {"study": {"expression": "study.tsv"}}} | changes
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.config, sort_keys=False))

    def start(self, *command):
        return subprocess.Popen(
            list(map(str, command)),
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def call(self, *command, fails=False):
        """The command's output, once it has ended as expected."""
        with self.start(*command) as process:
            try:
                output = process.communicate(timeout=600)[0]
            finally:
                process.kill()
        assert (process.returncode != 0) == fails, output
        return output

    command = ("subtyper", "run", "--config", "config.yaml", "--cores", "2")

    def run(self, *options, fails=False):
        return self.call(*self.command, *options, fails=fails)

    def snakemake(self, *options, snakefile="Snakefile", fails=False):
        entry = ("--snakefile", REPOSITORY / snakefile, "--configfile", "config.yaml")
        return self.call("snakemake", *entry, "--cores", "2", *options, fails=fails)

    def labels(self, cohort="study"):
        table = pd.read_csv(self.folder / "results" / cohort / "subtypes.tsv", sep="\t")
        return list(table["subtype"])

    def tables(self):
        """The bytes of the results that depend on nothing but the data and the settings."""
        paths = [*self.results.glob("*.tsv"), *self.results.glob("figures/[!.]*")]
        return {path.name: path.read_bytes() for path in paths}

    def selected(self):
        """Those of the tables that `select` writes."""
        return {name: self.tables()[name] for name in STAGES["select"].results if ".tsv" in name}

    def outdated(self, *assignments):
        """The stages whose own settings or inputs have changed, without starting Snakemake."""
        with chdir(self.folder):
            changes = [f"--set={assignment}" for assignment in assignments]
            config = config_of(parse([*self.command[1:], *changes]))
            plan = plan_cohorts(config)["study"]
            return {stage for stage in plan.stages if not plan.stamp(stage).exists()}

    def refusal(self, *options):
        """The message of a run that is refused before Snakemake starts."""
        with chdir(self.folder), redirect_stderr(io.StringIO()) as message:
            assert main([*self.command[1:], *map(str, options)]) == 1
        return message.getvalue()

    def reruns(self, *options):
        """The rules that a run would start."""
        rows = self.run(*options, "--", "--dry-run", "--quiet", "rules").splitlines()
        counts = [row.split() for row in rows if len(row.split()) == 2]
        return {rule for rule, count in counts if count.isdigit()} - {"all", "stamp", "total"}


def _new_project(folder):
    project = Project(folder)
    project.truth = project.write_cohort()
    project.configure()
    return project


@pytest.fixture
def project(tmp_path):
    return _new_project(tmp_path)


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """A project that ran undisturbed. Tests only read it."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with (shared / "reference.pickle").open("ab+") as record:
        fcntl.flock(record, fcntl.LOCK_EX)  # the first worker runs it for all
        if not record.seek(0, os.SEEK_END):
            first = _new_project(tmp_path_factory.mktemp("reference"))
            first.output = first.run()
            pickle.dump(vars(first), record)
        record.seek(0)
        project = Project(shared)
        vars(project).update(pickle.load(record))
    return project


@pytest.fixture
def finished(reference, project):
    """A finished project of one's own. It reads the reference's input, whose path is on record."""
    shutil.copytree(reference.folder / "results", project.folder / "results")
    project.configure(cohorts={"study": {"expression": str(reference.folder / "study.tsv")}})
    return project
