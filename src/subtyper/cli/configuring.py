"""From a command's arguments to a checked config."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

from subtyper.config.loading import load_config, merged
from subtyper.config.parsing import parse_assignment
from subtyper.config.settings import Config, safe_name
from subtyper.errors import SubtyperError
from subtyper.io.config_file import read_config
from subtyper.workflow.example import with_example

_ENDINGS = re.compile(r"(\.[A-Za-z]\w{1,6})?(\.(gz|bz2|xz|zip|zst))?$", re.IGNORECASE)


def config_of(arguments: Namespace) -> Config:
    """The config file's settings, under the options. EXPRESSION stands in for its cohorts."""
    given = read_config(arguments.config) if arguments.config else {}
    overrides: dict[str, Any] = {}
    for assignment in arguments.set:
        overrides = merged(overrides, parse_assignment(assignment))
    for key in ("k", "seed", "out"):
        if (value := getattr(arguments, key, None)) is not None:
            overrides[key] = value
    if (labels := getattr(arguments, "labels", None)) is not None:
        overrides = merged(overrides, {"subtypes": {"labels": labels}})
    if arguments.config:
        # Checked apart from the options, so that a mistake in it can name the file.
        _check_file(given, arguments.config)
    given["cohorts"] = _cohorts(arguments, given.get("cohorts") or {})
    if files := _omics_files(arguments):
        if len(given["cohorts"]) > 1:
            raise SubtyperError(
                "--layer, --mutations and --copy-number are for one cohort. Choose it with "
                "--name, or give the files in the config."
            )
        given["cohorts"] = {name: merged(entry, files) for name, entry in given["cohorts"].items()}
    if arguments.expression or getattr(arguments, "name", None):
        given.pop("compare", None)  # one cohort is left
    beside = [arguments.config.parent] if arguments.config else []
    return load_config(with_example(given, beside), overrides, beside)


def _check_file(given: dict[str, Any], path: Path) -> None:
    try:
        load_config(given, beside=[path.parent])
    except SubtyperError as error:
        raise SubtyperError(f"{path}: {error}") from None


def _cohorts(arguments: Namespace, in_file: dict[str, Any]) -> dict[str, Any]:
    name = getattr(arguments, "name", None)
    if arguments.expression:
        expression = _as_setting(arguments, [arguments.expression])
        samples = _as_setting(arguments, arguments.samples or [])
        name = _name_of(arguments.expression) if name is None else name
        return {name: {"expression": expression, "samples": samples}}
    if arguments.samples:
        raise SubtyperError(
            "--samples needs an expression file too: subtyper run EXPRESSION --samples FILE. "
            "In a config, give the sheet as the cohort's `samples`."
        )
    if not in_file:
        lack = f"{arguments.config} has no `cohorts`" if arguments.config else "Nothing to run"
        raise SubtyperError(
            f"{lack}. Give an expression file, or a config with cohorts: `subtyper init DIR` "
            "writes one."
        )
    if name is not None and name not in in_file:
        raise SubtyperError(
            f"{arguments.config} has no cohort {name!r}. Give --name one of: {', '.join(in_file)}."
        )
    return in_file if name is None else {name: in_file[name]}


def _omics_files(arguments: Namespace) -> dict[str, Any]:
    if arguments.command != "run":
        return {}
    layers = {name: _as_setting(arguments, [file]) for name, file in arguments.layer or []}
    if len(layers) < len(arguments.layer or []):
        raise SubtyperError("Two --layer options have the same name. Give each layer its own.")
    files = {
        "layers": layers,
        "mutations": arguments.mutations and _as_setting(arguments, [arguments.mutations]),
        "copy_number": _as_setting(arguments, arguments.copy_number or []),
    }
    return {key: value for key, value in files.items() if value}


def _as_setting(arguments: Namespace, paths: list[Path]) -> Path | list[Path] | None:
    """An option's files as a config gives them, so that the two never pass for different."""
    # With a config, a relative path would also be sought beside it.
    paths = [path.absolute() if arguments.config else path for path in paths]
    return paths[0] if len(paths) == 1 else paths or None


def _name_of(expression: Path) -> str:
    name = expression.resolve().name if expression.name in ("", "..") else expression.name
    return safe_name(name if expression.is_dir() else _ENDINGS.sub("", name, count=1))
