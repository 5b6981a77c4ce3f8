"""The functions that the rule files call, so that those hold no logic."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from subtyper.config.loading import load_config, merged
from subtyper.config.settings import Config
from subtyper.errors import SubtyperError
from subtyper.io.config_file import read_config
from subtyper.paths import ROOT, SOURCE
from subtyper.workflow.example import with_example
from subtyper.workflow.folder import LAUNCHED, OWN, check_figures, claim, tidy
from subtyper.workflow.outcomes import conclude, outcomes_of
from subtyper.workflow.plan import plan_cohorts, software
from subtyper.workflow.sizing import Request
from subtyper.workflow.stages import ALL_STAGES

ByWildcards = Callable[..., Any]

# Snakemake reads {name} and <name> in a path as placeholders, and has no escape for them.
_PLACEHOLDER = re.compile(r"[{}]|<\w+>")
_EXAMPLE = Path("config", "config.yaml")


class Run:
    """The workflow's view of its config. `workflow` is Snakemake's object of that name."""

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        is_main = workflow.modifier.is_main_snakefile()
        try:
            self.config = _load(config, workflow.overwrite_configfiles, is_main)
            self.cohorts = plan_cohorts(self.config, inputs_exist=is_main)
        except SubtyperError as error:
            sys.exit(f"Error: {error}")  # any exception would be shown with a traceback
        self.wildcards = {
            "cohort": self.cohorts_with("select"),
            "stage": "|".join(ALL_STAGES),
        }
        self.out = "" if self.config.out == Path() else f"{self.config.out}/"  # never "./"
        self.refused = str(self.config.out / OWN / "{cohort}.refused")
        self.any_cohort = "|".join(map(re.escape, self.cohorts))
        self._workflow = workflow
        if not is_main:
            self._lock_as_module()
        if workflow.is_main_process:
            check_figures(self.cohorts.values())
        # Snakemake pastes this path into shell commands as it is.
        if Path(sys.executable).exists():
            sys.executable = shlex.quote(sys.executable)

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
        return [
            str(path)
            for name, plan in self.cohorts.items()
            for path in ([self.refused.format(cohort=name)] if plan.refusal else plan.targets())
        ]

    def refusal(self, wildcards: Any) -> str | None:
        return self.cohorts[wildcards.cohort].refusal

    def stamp(self, stage: str) -> ByWildcards:
        def stamp(wildcards: Any) -> str:
            if refusal := self.refusal(wildcards):  # its results were asked for by name
                raise SubtyperError(refusal)
            return str(self.cohorts[wildcards.cohort].stamp(stage))

        return stamp

    def files(self, stage: str) -> ByWildcards:
        """The user's files that a stage reads. The stamp watches those that cannot be named."""
        from snakemake.io import ancient, local

        def files(wildcards: Any) -> list[Any]:
            plan = self.cohorts[wildcards.cohort]
            if not plan.inputs_exist:
                return [local(str(path)) for _, path in plan.inputs(stage)]
            paths = [str(path.absolute()) for _, path in plan.paths(stage)]
            return [ancient(local(path)) for path in paths if not _PLACEHOLDER.search(path)]

        return files

    def parts(self, stage: str, path: str) -> ByWildcards:
        """The products of a stage that is split into jobs."""
        path = self._in_out(path)

        def parts(wildcards: Any) -> list[str]:
            count = self.cohorts[wildcards.cohort].parts(stage)
            return [path.format(**wildcards, part=at + 1, parts=count) for at in range(count)]

        return parts

    def params(self, stage: str) -> dict[str, Any]:
        """The stage's own settings, and the version and the place of the code that it runs."""
        return {
            "settings": lambda wildcards: self.cohorts[wildcards.cohort].settings(stage),
            "software": software(stage),
            # Snakemake does not record a function of `threads`: a moved checkout reruns nothing.
            "source": lambda wildcards, threads: SOURCE,
        }

    def threads(self, stage: str) -> ByWildcards:
        return lambda wildcards: self.cohorts[wildcards.cohort].request(stage).threads

    def resources(self, stage: str) -> dict[str, ByWildcards]:
        """Memory and time, from the size of the cohort."""

        def request(wildcards: Any, attempt: int) -> Request:
            return self.cohorts[wildcards.cohort].request(stage).at(attempt)

        return {
            "mem_mb": lambda wildcards, attempt: request(wildcards, attempt).mem_mb,
            "runtime": lambda wildcards, attempt: request(wildcards, attempt).runtime,
        }

    def start(self) -> None:
        if LAUNCHED not in os.environ:
            _hold(self.config.out)
            tidy(self.cohorts.values())

    def finish(self) -> None:
        if LAUNCHED not in os.environ:
            with _held.pop(self.config.out.resolve(), ExitStack()):
                # With a storage provider, the results are not in the output folder.
                if not self._workflow.storage_settings.default_storage_provider:
                    conclude(self.config.out, outcomes_of(self.cohorts.values()))

    def _lock_as_module(self) -> None:
        """Snakemake ignores a module's `onstart`, and snakedeploy copies our `nolock` profile."""
        workflow, theirs = self._workflow, self._workflow._onstart

        def onstart(log: Any) -> None:
            if not workflow.execution_settings.lock:
                self.start()
            theirs(log)

        workflow._onstart = onstart


_held: dict[Path, ExitStack] = {}


def _hold(out: Path) -> None:
    """Several modules of one workflow may share an output folder."""
    if out.resolve() not in _held:
        try:
            (stack := ExitStack()).enter_context(claim(out))
        except SubtyperError as error:
            sys.exit(f"Error: {error}")
        _held[out.resolve()] = stack


def for_report(*paths: str) -> list[str]:
    """Output files, marked for `snakemake --report`."""
    from snakemake.io import report

    labelled = ((path, {"file": path.rpartition("}/")[2]}) for path in paths)
    return [report(path, category="{cohort}", labels=labels) for path, labels in labelled]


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
