"""The arguments after `--`. Snakemake works in the output folder, so their paths must change."""

import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

_TAKES_A_PATH = re.compile(
    r"--(report(-stylesheet|-metadata)?|archive|export-cwl|generate-unit-tests|jobscript|js"
    r"|runtime-profile|(shadow|conda|apptainer|singularity|local-storage)-prefix"
    r"|[\w-]+(-path|-file|-config|logdir))"
)
# Snakemake starts these two without a shell.
_TAKES_A_PROGRAM = re.compile(r"--[\w-]+-(cancel|sidecar)-cmd")
_TAKES_A_COMMAND = re.compile(r"--([\w-]+-cmd|precommand)")
_SHELL_WORD = re.compile(r"""(?:[^\s'"\\=;&|<>]|\\.|'[^']*'|"[^"]*")+""")


def from_output_folder(arguments: Sequence[str], out: Path) -> list[str]:
    """Arguments that mean in the output folder what these mean in the working directory.

    Example:
        In /home, `--report all.zip results/a/subtypes.tsv` becomes
        `--report /home/all.zip a/subtypes.tsv`.
    """
    rewritten = []
    for previous, argument in zip(["", *arguments], arguments, strict=False):
        option, equals, value = argument.partition("=")
        if not argument.startswith("-"):
            rewritten.append(_value(previous, argument, out))
        else:
            rewritten.append(f"{option}={_value(option, value, out)}" if equals else argument)
    return rewritten


def _value(option: str, value: str, out: Path) -> str:
    if _TAKES_A_PATH.fullmatch(option) or (_TAKES_A_PROGRAM.fullmatch(option) and "/" in value):
        return value if value.startswith(("~", "$")) else str(Path(value).absolute())
    if _TAKES_A_COMMAND.fullmatch(option):
        return _SHELL_WORD.sub(lambda word: _in_command(word, "submit" in option), value)
    # A target: the rules name their files from the output folder.
    path, out = Path(os.path.realpath(value)), out.resolve()
    if "/" in value and "=" not in value and path.is_relative_to(out):
        return str(path.relative_to(out))
    return value


def _in_command(word: re.Match[str], has_placeholders: bool) -> str:
    """A word of a shell command, with the working directory before it if it names a file there."""
    text = re.sub(r"""['"\\]""", "", word[0])
    first, slash, _ = text.partition("/")
    # The shell looks for a program without a slash on the PATH.
    is_file = not slash and word.start() > 0 and os.path.isfile(text)  # noqa: PTH113 (never raises)
    if not (is_file or (slash and os.path.isdir(first))):  # noqa: PTH112
        return word[0]
    here = shlex.quote(f"{Path.cwd()}/")
    return (re.sub(r"[{}]", r"\g<0>\g<0>", here) if has_placeholders else here) + word[0]
