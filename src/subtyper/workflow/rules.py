"""The functions that the rule files call, so that those hold no logic."""

import atexit
import os
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import chdir
from pathlib import Path
from typing import IO, Any

from subtyper.config.loading import load_config, merged
from subtyper.config.settings import Config
from subtyper.errors import SubtyperError
from subtyper.io.config_file import read_config
from subtyper.paths import ROOT, SOURCE
from subtyper.workflow.example import with_example
from subtyper.workflow.folder import (
    LAUNCHED,
    OWN,
    claim,
    keep_earlier_subtypes,
    lacks_a_figure,
    remove_backup,
    remove_leftovers,
)
from subtyper.workflow.interpreter import allow_spaces
from subtyper.workflow.outcomes import conclude, outcomes_of
from subtyper.workflow.plan import CohortPlan, plan_cohorts
from subtyper.workflow.sizing import Request
from subtyper.workflow.stages import ALL_STAGES, SPLIT, STAGES, WORK

ByWildcards = Callable[..., Any]

# Snakemake reads {name} and <name> in a path as placeholders, and has no escape for them.
_PLACEHOLDER = re.compile(r"[{}]|<\w+>")
_EXAMPLE = Path("config", "config.yaml")

_locks: dict[Path, IO[str]] = {}
"""By output folder, which several modules of one workflow may share."""


class Run:
    """The workflow's view of its config. `workflow` is Snakemake's object of that name."""

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        is_main = workflow.modifier.is_main_snakefile()
        try:
            self.config = _load(config, workflow.overwrite_configfiles, is_main)
            self.cohorts = plan_cohorts(self.config, inputs_exist=is_main)
            allow_spaces()
        except SubtyperError as error:
            sys.exit(f"Error: {error}")  # any exception would be shown with a traceback
        self.wildcards = {
            "cohort": self.cohorts_with("select"),
            "stage": "|".join([*ALL_STAGES, r"layer\.[^/]+"]),
            "digest": "[0-9a-f]+",
        }
        self.out = "" if self.config.out == Path() else f"{self.config.out}/"  # never "./"
        self.refused = str(self.config.out / OWN / "{cohort}.refused")
        self.any_cohort = "|".join(map(re.escape, self.cohorts))
        self._workflow, self._is_main, self._has_started = workflow, is_main, False
        for plan in self.cohorts.values():
            if workflow.is_main_process and not plan.refusal and lacks_a_figure(plan.folder):
                plan.stamp(list(plan.stages)[-1]).unlink(missing_ok=True)

    def cohorts_with(self, stage: str) -> str:
        """A pattern for the wildcard: validation cohorts have files of the same names as others."""
        names = [name for name, plan in self.cohorts.items() if stage in plan.stages]
        return "|".join(map(re.escape, names)) or "(?!)"

    def _in_out(self, path: str) -> str:
        return path.replace("<cohort>", "<out>{cohort}").replace("<out>", self.out)

    def of_discovery(self, path: str) -> ByWildcards:
        """A file of the cohort whose subtypes a validation cohort is assigned to."""
        path = self._in_out(path)
        return lambda wildcards: path.format(cohort=wildcards.cohort.partition("/")[0])

    def of_members(self, path: str) -> ByWildcards:
        """A file of each cohort of a comparison."""
        path = self._in_out(path)
        return lambda wildcards: [
            path.format(cohort=member.name) for member in self.cohorts[wildcards.cohort].members
        ]

    def targets(self, _wildcards: Any) -> list[str]:
        self._start()
        return [
            str(path)
            for name, plan in self.cohorts.items()
            for path in ([self.refused.format(cohort=name)] if plan.refusal else plan.targets())
        ]

    def _plan(self, wildcards: Any) -> CohortPlan:
        self._start()
        plan = self.cohorts[wildcards.cohort]
        if plan.refusal:  # its results were asked for by name
            raise SubtyperError(plan.refusal)
        return plan

    def stamp(self, stage: str) -> ByWildcards:
        return lambda wildcards: str(self._plan(wildcards).stamp(_named(stage, wildcards)))

    def stamps(self, wildcards: Any) -> list[str]:
        plan = self._plan(wildcards)
        return [str(plan.stamp(stage)) for stage in plan.stages]

    def results(self, stage: str) -> list[str]:
        """The files that a stage writes for the user, marked for `snakemake --report`."""
        from snakemake.io import report

        paths = {name: f"<out>{{cohort}}/{name}" for name in ALL_STAGES[stage].results}
        return [
            path
            if name.endswith(".h5ad")
            else report(path, category="{cohort}", labels={"file": name})
            for name, path in paths.items()
        ]

    def tables(self, *stages: str) -> list[str]:
        """The tables that some stages write."""
        names = [name for stage in stages for name in STAGES[stage].results]
        return [f"<out>{{cohort}}/{name}" for name in names if name.endswith(".tsv")]

    def files(self, stage: str) -> ByWildcards:
        """The user's files that a stage reads. The stamp watches those that cannot be named."""
        from snakemake.io import ancient, local

        def files(wildcards: Any) -> list[Any]:
            plan, name = self.cohorts[wildcards.cohort], _named(stage, wildcards)
            if not plan.inputs_exist:
                return [local(str(path)) for _, path in plan.inputs(name)]
            paths = [str(path.absolute()) for _, path in plan.paths(name)]
            return [ancient(local(path)) for path in paths if not _PLACEHOLDER.search(path)]

        return files

    def search(self, wildcards: Any) -> list[str]:
        """What the search found, unless the cohort has given classes."""
        is_searched = "search" in self.cohorts[wildcards.cohort].stages
        return [f"{self.out}{wildcards.cohort}/{WORK}/search.pickle"] if is_searched else []

    def layers(self, wildcards: Any) -> list[str]:
        """The prepared layers of a cohort."""
        names = self.cohorts[wildcards.cohort].layers
        return [f"{self.out}{wildcards.cohort}/{WORK}/layer.{name}.pickle" for name in names]

    def parts(self, stage: str, path: str) -> ByWildcards:
        """The products of a stage that is split into jobs."""
        path = self._in_out(path)

        def parts(wildcards: Any) -> list[str]:
            count = self.cohorts[wildcards.cohort].parts(stage)
            return [path.format(**wildcards, part=at + 1, parts=count) for at in range(count)]

        return parts

    def part_counts(self, wildcards: Any) -> dict[str, int]:
        """Into how many parts each split stage falls."""
        return {stage: self.cohorts[wildcards.cohort].parts(stage) for stage in SPLIT}

    def params(self, stage: str | None = None) -> dict[str, Any]:
        """The settings of a stage, or else of every stage, and the place of the package."""

        def settings(wildcards: Any) -> dict[str, Any]:
            plan = self.cohorts[wildcards.cohort]
            names = [_named(stage, wildcards)] if stage else plan.stages
            return {name: plan.settings(name) for name in names}

        # Snakemake does not record a function of `threads`: a moved checkout reruns nothing.
        return {"settings": settings, "source": lambda wildcards, threads: SOURCE}

    def threads(self, stage: str) -> ByWildcards:
        return lambda wildcards: (
            self.cohorts[wildcards.cohort].request(_named(stage, wildcards)).threads
        )

    def resources(self, stage: str) -> dict[str, ByWildcards]:
        """Memory and time, from the size of the cohort."""

        def request(wildcards: Any, attempt: int) -> Request:
            return self.cohorts[wildcards.cohort].request(_named(stage, wildcards)).at(attempt)

        return {
            "mem_mb": lambda wildcards, attempt: request(wildcards, attempt).mem_mb,
            "runtime": lambda wildcards, attempt: request(wildcards, attempt).runtime,
        }

    def _start(self) -> None:
        """Lock the output folder, and have the outcome printed at the end.

        Snakemake ignores the `onstart`, `onsuccess` and `onerror` of a module. So the rules' input
        functions call this, once Snakemake knows whether it is to run any job.
        """
        workflow = self._workflow
        executes = workflow.is_main_process and workflow.executor_plugin and not workflow.dryrun
        if self._has_started or not executes:
            return
        self._has_started = True
        if LAUNCHED not in os.environ:
            out = self.config.out
            try:
                _locks[out.resolve()] = _locks.get(out.resolve()) or claim(out)
            except SubtyperError as error:
                sys.exit(f"Error: {error}")
            # With a storage provider, the results are not in the output folder.
            if not workflow.storage_settings.default_storage_provider:
                atexit.register(self._conclude, Path.cwd())
        for plan in self.cohorts.values():
            if not plan.refusal:
                remove_leftovers(plan.folder)
                remove_backup(plan.folder)
                if not plan.members:
                    keep_earlier_subtypes(plan.folder)

    def _conclude(self, working_directory: Path) -> None:
        with chdir(working_directory):
            outcomes = outcomes_of(self.cohorts.values())
            # Another workflow may have asked for only some of the results.
            ended = [outcome for outcome in outcomes if outcome.finished or outcome.error]
            conclude(self.config.out, outcomes if self._is_main else ended)


def _named(stage: str, wildcards: Any) -> str:
    return f"layer.{wildcards.layer}" if stage == "layer" else stage


def _load(given: Mapping[str, Any], files: list[Path], is_main: bool) -> Config:
    """There is no `configfile` directive, which would merge the example into a user's config."""
    beside = [Path(file).parent for file in files or []]
    if is_main and "cohorts" not in given:
        given = merged(read_config(_EXAMPLE if _EXAMPLE.is_file() else ROOT / _EXAMPLE), given)
    config = load_config(with_example(given, beside), beside=beside)
    if _PLACEHOLDER.search(str(config.out)):
        raise SubtyperError(
            f"Snakemake cannot write to {config.out}, since it reads {{ }} and < > in a path as "
            "placeholders. Choose another `out`, or use `subtyper run`, which can."
        )
    return config
