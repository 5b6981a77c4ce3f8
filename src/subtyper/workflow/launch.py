"""Run Snakemake for the `subtyper` command, and show its progress."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import IO

import psutil

from subtyper.config.settings import COMPARE, Config
from subtyper.errors import SubtyperError
from subtyper.io import atomic_path
from subtyper.paths import ROOT
from subtyper.threads import thread_count
from subtyper.workflow import SNAKEFILE
from subtyper.workflow.failures import shortage
from subtyper.workflow.folder import LAUNCHED, OWN, claim, remove_leftovers
from subtyper.workflow.interpreter import SHELL_SAFE, safe_python
from subtyper.workflow.outcomes import conclude, outcomes_of
from subtyper.workflow.passed_on import from_output_folder
from subtyper.workflow.plan import plan_cohorts
from subtyper.workflow.stages import VALIDATION, WORK

PLUGINS = {"slurm": "slurm", "generic": "cluster_generic"}
SHOWN_LOG_LINES = 15

_PROGRESS = re.compile(r"Job \d+: (.+?)( \(1 of 1\))?$")
_SCHEDULER_OPTION = re.compile(r"(-e|--executor|--profile|--workflow-profile)(=.*)?")


def launch(config: Config, cores: str | None, profile: str | None, extra: Sequence[str]) -> int:
    """Bring the config's results up to date. Returns the exit status."""
    plans = list(plan_cohorts(config).values())
    if len(config.cohorts) == 1 and plans[0].refusal:
        raise SubtyperError(plans[0].refusal)
    options = [
        *_execution_options(config.out, cores, profile, extra),
        *from_output_folder(extra, config.out),
    ]
    with claim(config.out) as lock:
        runnable = [plan for plan in plans if not plan.refusal]
        for plan in runnable:
            remove_leftovers(plan.folder)
        n_cores = int(cores) if cores and cores.isdecimal() else thread_count(None)
        if not (extra or profile) and all(plan.suits_one_job(n_cores) for plan in runnable):
            options = [*(f"{plan.name}/{WORK}/analysed" for plan in runnable), *options]
        status, log = 0, ""
        if runnable:
            _write_config(config, {plan.name for plan in runnable})
            status, log = _snakemake(config.out, options, lock, shown=bool(extra or profile))
        outcomes = outcomes_of(plans)
        unexplained = any(not outcome.finished and not outcome.error for outcome in outcomes)
        if extra and unexplained and not any(outcome.error for outcome in outcomes):
            return status  # such as a dry run, for which Snakemake has said all there is
        if status and unexplained and log:
            evidence = f"{log} SIGKILL" if status == -signal.SIGKILL else log
            if message := shortage(evidence):
                raise SubtyperError(message)
            print(log, file=sys.stderr)
        conclude(config.out, outcomes)
    return 0 if not status and all(outcome.finished for outcome in outcomes) else 1


def _execution_options(
    out: Path, cores: str | None, profile: str | None, extra: Sequence[str]
) -> list[str]:
    if not profile and not any(map(_SCHEDULER_OPTION.fullmatch, extra)):
        return ["--cores", cores or "all"]
    if not SHELL_SAFE.fullmatch(str(out.resolve())):
        raise SubtyperError(
            f"A scheduler's job scripts cannot safely hold the path {out.resolve()}. Choose an "
            "output folder whose path has only letters, digits and / . , + @ % = : _ -"
        )
    if profile in PLUGINS:
        if not find_spec(f"snakemake_executor_plugin_{PLUGINS[profile]}"):
            raise SubtyperError(
                f"The {profile} profile needs Snakemake's plugin for it. Install Subtyper with "
                "its `cluster` extra: pip install '.[cluster]' in its repository."
            )
        profile = str(ROOT / "workflow" / "profiles" / profile)
    # On a cluster, --cores limits all jobs together, so it is not this machine's count.
    return [*(["--profile", profile] if profile else []), *(["--cores", cores] if cores else [])]


def _write_config(config: Config, runnable: set[str]) -> None:
    """Snakemake works in the output folder, so its path never passes through a rule."""
    cohorts = {}
    for name in filter(runnable.__contains__, config.cohorts):
        cohort = config.cohorts[name]
        refused = {
            each for each in cohort.validation if f"{name}/{VALIDATION}/{each}" not in runnable
        }
        cohorts[name] = cohort.model_dump(exclude_defaults=True, exclude={"validation": refused})
    compare = {
        name: each for name, each in config.compare.items() if f"{COMPARE}/{name}" in runnable
    }
    whole = {"out": ".", "cohorts": cohorts, "compare": compare}
    text = json.dumps(whole, default=lambda path: str(path.absolute()))
    with atomic_path(config.out / OWN / "config.json") as temporary:
        temporary.write_text(text, encoding="ascii")


def _snakemake(out: Path, options: list[str], lock: IO[str], shown: bool) -> tuple[int, str]:
    """The exit status and, unless all was `shown`, the end of the log."""
    out, log_path = out.resolve(), out / OWN / "snakemake.log"
    command = [
        # -P: a file in the working directory must not stand in for a module.
        *("-P", "-m", "snakemake", "--configfile", str(out / OWN / "config.json")),
        *("--snakefile", SNAKEFILE, "--directory", str(out)),
        *("--keep-going", "--rerun-incomplete", "--nolock", *options),
    ]
    started, last = time.monotonic(), deque[str](maxlen=SHOWN_LOG_LINES)
    # A shell starts background jobs deaf to SIGINT, and Snakemake would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with (
        log_path.open("w", encoding="utf-8", buffering=1) as log,
        safe_python(out / OWN) as python,
        subprocess.Popen(
            [python, *command],
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            env=os.environ | {LAUNCHED: "1"},
            pass_fds=[lock.fileno()],  # should we be killed, Snakemake still holds the folder
        ) as process,
    ):
        # Snakemake cancels a cluster's jobs on an interrupt, whereas on SIGTERM it waits for them.
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            for line in process.stderr or []:
                log.write(line)
                last.append(line)
                if shown:
                    print(line, end="", file=sys.stderr)
                elif progress := _PROGRESS.match(line):
                    print(f"[{time.monotonic() - started:4.0f} s] {progress[1]}", flush=True)
                elif line.startswith("Nothing to be done"):
                    print("Nothing to do: the results are up to date.")
        except KeyboardInterrupt:
            _interrupt(process.pid)
            log.write(process.communicate()[1])
            raise
        finally:
            signal.signal(signal.SIGTERM, previous)
    return process.returncode, "" if shown else f"The end of {log_path}:\n{''.join(last)}"


def _interrupt(pid: int) -> None:
    """Interrupt a process and all that it started, as Ctrl-C does."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(signal.SIGINT)
