"""From a mapping with the YAML's keys to checked settings."""

import os
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from subtyper.config.messages import validated
from subtyper.config.sections.predict import ValidationCohort
from subtyper.config.settings import COMPARE, Cohort, Config, Settings, check_name
from subtyper.errors import SubtyperError

WORKFLOW_KEYS = Config.model_fields.keys() - Settings.model_fields.keys()


def analysis_settings(config: Mapping[str, Any] | None) -> Settings:
    """The analysis settings of a config. Keys that only the workflow reads are ignored."""
    if isinstance(config, Settings):
        return config
    if not isinstance(config, Mapping | None):
        raise SubtyperError(
            f"The config is {config!r:.80}; give a mapping, such as {{'k': '1-8', 'seed': 1}}."
        )
    given = {key: value for key, value in (config or {}).items() if key not in WORKFLOW_KEYS}
    return validated(Settings, given)


def load_config(
    given: Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    beside: Sequence[Path] = (),
) -> Config:
    """A checked config whose cohorts each hold all of their settings.

    `overrides` win over the cohorts' own settings. A relative path that is not in the working
    directory is sought in the folders `beside`.
    """
    overrides = overrides or {}
    shared = {key: value for key, value in given.items() if key != "cohorts"}
    root = validated(Config, merged(shared, overrides))
    if root.cohorts:
        raise SubtyperError("`cohorts` cannot be set from the command line. Use a config file.")
    cohorts = {}
    for name, entry in _entries(given.get("cohorts"), "cohorts").items():
        entry = {
            **entry,
            "validation": _entries(entry.get("validation"), f"cohorts.{name}.validation"),
        }
        own = merged(merged(_for_cohorts(shared), entry), _for_cohorts(overrides))
        cohort = validated(Cohort, own, under=("cohorts", name))
        heirs = {
            key: _heir(other, cohort, root, overrides) for key, other in cohort.validation.items()
        }
        cohort = cohort.model_copy(update={"validation": heirs})
        cohorts[name] = _with_paths_found(cohort, beside)
    shared_edits = root.subtypes
    if len(cohorts) > 1 and (shared_edits.names or shared_edits.merge) and not shared_edits.labels:
        raise SubtyperError(
            "`subtypes` stands at the top of the config, so it would apply to every cohort. But S1 "
            "is another group in each. Move it under the cohort that it is meant for."
        )
    _check_comparisons(root.compare, list(cohorts))
    return root.model_copy(update={"out": _expanded(root.out), "cohorts": cohorts})


def _heir(
    own: ValidationCohort, discovery: Cohort, root: Config, overrides: Mapping[str, Any]
) -> ValidationCohort:
    """A validation cohort with what it inherits. A cohort's own `read` is about its own files."""
    inherited = {
        "patient": discovery.preprocess.patient,
        "read": root.read.model_dump(),
        "describe": discovery.describe.model_dump(),
        "report": discovery.report.model_dump(exclude={"title"}),
    }
    given = merged(inherited, own.model_dump(exclude_unset=True))
    given = merged(given, {key: overrides[key] for key in inherited.keys() & overrides.keys()})
    # What is private anywhere stays private.
    private = [name for each in (root, discovery, own) for name in each.describe.ignore_columns]
    given["describe"]["ignore_columns"] = list(dict.fromkeys(private))
    return validated(ValidationCohort, given)


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes`, section by section. A list is replaced whole."""
    result = dict(base)
    for key, value in changes.items():
        if not isinstance(base.get(key), Mapping):
            result[key] = value
        elif value is not None:
            result[key] = merged(base[key], value) if isinstance(value, Mapping) else value
    return result


def paths_in(value: Any, key: str = "") -> Iterator[tuple[str, Path]]:
    """Every path in some settings, with its dotted key."""
    if isinstance(value, Path):
        yield key, value
    elif isinstance(value, list):
        for item in value:
            yield from paths_in(item, key)
    elif isinstance(value, BaseModel | dict):
        for name, item in dict(value).items():
            yield from paths_in(item, f"{key}.{name}" if key else name)


def _for_cohorts(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in ("out", "compare")}


def _check_comparisons(comparisons: Mapping[str, list[str]], cohorts: list[str]) -> None:
    if comparisons and COMPARE in map(str.casefold, cohorts):
        raise SubtyperError(f"Comparisons need the folder {COMPARE}/. Rename the cohort {COMPARE}.")
    _entries(dict.fromkeys(comparisons), "compare")
    for name, members in comparisons.items():
        if unknown := [member for member in members if member not in cohorts]:
            raise SubtyperError(
                f"`compare.{name}` names {unknown[0]!r}, which is not under `cohorts`. Choose "
                f"among: {', '.join(cohorts) or 'none'}."
            )
        if len(set(members)) < max(len(members), 2):
            raise SubtyperError(f"`compare.{name}` must name two or more cohorts, each once.")


def _entries(cohorts: Any, key: str) -> dict[str, Mapping[str, Any]]:
    form = f"Give each cohort as `NAME: {{expression: PATH, samples: PATH}}` under `{key}`."
    if not isinstance(cohorts, Mapping | None):
        raise SubtyperError(f"`{key}` is {cohorts!r:.80}. {form}")
    entries = {}
    folders: dict[str, str] = {}
    for name, entry in (cohorts or {}).items():
        if not isinstance(name, str):
            raise SubtyperError(f"YAML read a cohort's name as {name!r}. Put the name in quotes.")
        check_name(name)
        if not isinstance(entry, Mapping | None):
            raise SubtyperError(f"`{key}.{name}` is {entry!r:.80}. {form}")
        twin = folders.setdefault(unicodedata.normalize("NFC", name).casefold(), name)
        if twin != name:
            raise SubtyperError(
                f"The cohorts {twin!r} and {name!r} would share a folder on macOS. Rename one."
            )
        entries[name] = entry or {}
    return entries


def _with_paths_found(value: Any, beside: Sequence[Path]) -> Any:
    if isinstance(value, Path):
        return _found(_expanded(value), beside)
    if isinstance(value, list):
        return [_with_paths_found(item, beside) for item in value]
    if isinstance(value, dict):
        return {key: _with_paths_found(item, beside) for key, item in value.items()}
    if isinstance(value, BaseModel):
        return value.model_copy(update={key: _with_paths_found(v, beside) for key, v in value})
    return value


def _expanded(path: Path) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on a bad ~name)


def _found(path: Path, beside: Sequence[Path]) -> Path:
    places = [path, *(folder / path for folder in beside)]
    found = [place for place in places if os.path.exists(place)]  # noqa: PTH110 (never raises)
    if others := [place for place in found if not place.samefile(found[0])]:
        raise SubtyperError(
            f"The config's path {path} could be {found[0].absolute()} or {others[0].absolute()}. "
            "Give the full path, or run from the config's folder."
        )
    return found[0] if found else path
