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
from subtyper.workflow import ROOT
from subtyper.workflow.folder import LAUNCHED, OWN, claim, tidy
from subtyper.workflow.outcomes import conclude, outcomes_of
from subtyper.workflow.plan import plan_cohorts, software
from subtyper.workflow.stages import ALL_STAGES, SPLIT, WORK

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
        self.any_cohort = "|".join(map(re.escape, self.cohorts))
        self._held = ExitStack()
        # Snakemake pastes this path into shell commands as it is.
        if Path(sys.executable).exists():
            sys.executable = shlex.quote(sys.executable)

    def cohorts_with(self, stage: str) -> str:
        """A pattern for the wildcard: validation cohorts have files of the same names as others."""
        names = [name for name, plan in self.cohorts.items() if stage in plan.stages]
        return "|".join(map(re.escape, names)) or "(?!)"

    def model(self, wildcards: Any) -> str:
        """The model that a validation cohort is assigned by."""
        return str(self.cohorts[wildcards.cohort].folder.parents[1] / "model.h5ad")

    def result(self, name: str) -> str:
        return str(self.config.out / "{cohort}" / name)

    def results(self, stage: str) -> list[str]:
        """The stage's files, marked for `snakemake --report`."""
        from snakemake.io import report

        return [
            self.result(name)
            if name.endswith(".h5ad")
            else report(self.result(name), category="{cohort}", labels={"file": name})
            for name in ALL_STAGES[stage].results
        ]

    def message(self, stage: str) -> str:
        share = " ({wildcards.part} of {wildcards.parts})" if stage in SPLIT else ""
        return f"{{wildcards.cohort}}: {ALL_STAGES[stage].doing}{share}"

    def work(self, name: str) -> str:
        return self.result(f"{WORK}/{name}")

    def log(self, name: str) -> str:
        return self.result(f"logs/{name}.log")

    @property
    def refused(self) -> str:
        """A file that no job ever makes: asking for it fails a cohort, and spares the others."""
        return str(self.config.out / OWN / "{cohort}.refused")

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

    def parts(self, stage: str) -> ByWildcards:
        """The products of a stage that is split into jobs."""

        def parts(wildcards: Any) -> list[str]:
            count = self.cohorts[wildcards.cohort].parts(stage)
            return [self.work(f"{stage}.{part + 1}of{count}.pickle") for part in range(count)]

        return parts

    def settings(self, stage: str) -> ByWildcards:
        return lambda wildcards: self.cohorts[wildcards.cohort].settings(stage)

    @property
    def software(self) -> str:
        return software()

    def threads(self, stage: str) -> ByWildcards:
        return lambda wildcards: self.cohorts[wildcards.cohort].request(stage).threads

    def mem_mb(self, stage: str) -> ByWildcards:
        return lambda wildcards, attempt: (
            self.cohorts[wildcards.cohort].request(stage).at(attempt).mem_mb
        )

    def runtime(self, stage: str) -> ByWildcards:
        return lambda wildcards, attempt: (
            self.cohorts[wildcards.cohort].request(stage).at(attempt).runtime
        )

    def start(self) -> None:
        if LAUNCHED in os.environ:
            return
        try:
            self._held.enter_context(claim(self.config.out))
        except SubtyperError as error:
            sys.exit(f"Error: {error}")
        tidy(self.cohorts.values())

    def finish(self) -> None:
        if LAUNCHED not in os.environ:
            with self._held:
                conclude(self.config.out, outcomes_of(self.cohorts.values()))


def _load(given: Mapping[str, Any], files: list[Path], is_main: bool) -> Config:
    """There is no `configfile` directive, which would merge the example into a user's config."""
    beside = [Path(file).parent for file in files or []]
    if is_main and "cohorts" not in given:
        home = Path() if _EXAMPLE.is_file() else ROOT
        given, beside = merged(read_config(home / _EXAMPLE), given), [*beside, home]
    config = load_config(given, beside=beside)
    if _PLACEHOLDER.search(str(config.out)):
        raise SubtyperError(
            f"Snakemake cannot write to {config.out}, since it reads {{ }} and < > in a path as "
            "placeholders. Choose another `out`, or use `subtyper run`, which can."
        )
    return config
