"""The whole config: the cohorts, where their results go, and the settings that they share."""

import re
import unicodedata
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from subtyper.config.predict import ValidationCohort
from subtyper.config.section import Section
from subtyper.config.settings import Settings
from subtyper.errors import SubtyperError

# A name becomes a folder, a wildcard, and a word in the command that a scheduler runs.
NAME_PUNCTUATION = " _-.+()"
LONGEST_NAME = 120
RESERVED_NAMES = ("index.html",)


class JobSettings(Section):
    """How the work is split into jobs. The results are the same for any split."""

    parts: Literal["auto"] | Annotated[int, Field(ge=1, le=256)] = "auto"
    """Into how many jobs the fits are split, and likewise the resampling. `auto` follows the
    size of the cohort and of the search."""


class Cohort(Settings):
    """A cohort's files. Any other key but `out` may stand here too, for this cohort alone."""

    expression: Path
    """The expression file, or a folder of files."""

    samples: Path | list[Path] | None = None
    """A sample sheet, or a list of them, joined to the samples by id."""

    validation: dict[str, ValidationCohort] = Field(default={})
    """Other cohorts by name, whose samples are assigned to this cohort's subtypes. Each gets a
    report in `validation/NAME/`."""

    jobs: JobSettings = JobSettings()


class Config(Settings):
    """The config of a run."""

    out: Path = Path("results")
    """The folder of the results, with a folder for each cohort."""

    cohorts: dict[str, Cohort] = Field(default={})
    """The cohorts by name. A name may hold letters, digits, spaces and `_ - . + ( )`."""

    jobs: JobSettings = JobSettings()


def check_name(name: str) -> None:
    """Refuse a cohort's name that is no safe folder name."""
    if name != (safe := safe_name(name)):
        raise SubtyperError(
            f"{name!r} cannot name a cohort. A name starts with a letter or digit, may also hold "
            f"spaces and _ - . + ( ), and is at most {LONGEST_NAME} bytes long. Try {safe!r}."
        )


def safe_name(text: str) -> str:
    """The nearest name that a cohort may have."""
    name = "".join(
        letter if unicodedata.category(letter)[0] in "LNM" or letter in NAME_PUNCTUATION else "_"
        for letter in text
    )
    name = re.sub(r"^[\W_]+", "", name).encode()[:LONGEST_NAME].decode(errors="ignore").rstrip(" .")
    return "cohort" if not name or name.lower() in RESERVED_NAMES else name
