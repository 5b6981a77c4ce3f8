"""The commands and their options."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import NoReturn

import subtyper

EXPRESSION = "the expression file, or a folder of files"


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"Error: {message}. See `{self.prog} --help`.\n")


def parse(argv: list[str]) -> Namespace:
    """What follows `--` goes to Snakemake."""
    parser, for_snakemake = _parser(), []
    if argv[:1] in (["run"], ["demo"]) and "--" in argv:
        argv, for_snakemake = argv[: argv.index("--")], argv[argv.index("--") + 1 :]
    return parser.parse_args(argv or ["--help"], Namespace(snakemake=for_snakemake))


def _parser() -> ArgumentParser:
    # An abbreviation that works today would break when an option is added.
    parser = _Parser("subtyper", description=subtyper.__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"subtyper {subtyper.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, epilog: str | None = None) -> ArgumentParser:
        return commands.add_parser(
            name, help=purpose, description=purpose, epilog=epilog, allow_abbrev=False
        )

    passed_on = "Arguments after -- go to Snakemake, such as: -- --dry-run"
    _add_execution(command("demo", "Run the example: 38 leukaemias of Golub et al.", passed_on))

    run = command("run", "Find the subtypes of a cohort, or of a config's cohorts.", passed_on)
    run.add_argument("expression", nargs="?", type=Path, metavar="EXPRESSION", help=EXPRESSION)
    _add_cohort(run)
    run.add_argument(
        "--labels", metavar="COLUMN", help="a sheet's column of classes, in place of a search"
    )
    run.add_argument(
        "--layer",
        type=_layer,
        action="append",
        metavar="NAME=FILE",
        help="a further matrix of the same samples, such as methylation=beta.tsv; may be repeated",
    )
    run.add_argument("--mutations", type=Path, metavar="FILE", help="a MAF, or a table of 0 and 1")
    run.add_argument(
        "--copy-number",
        type=Path,
        action="append",
        metavar="FILE",
        help="gene-level calls, GISTIC's lesions or segments; may be repeated",
    )
    run.add_argument(
        "--name",
        help="the cohort's name (default: the file's); without EXPRESSION, the one cohort of the "
        "config to run",
    )
    run.add_argument(
        "--seed", metavar="N", help="draws the subsamples; changes no subtype (default: 0)"
    )
    _add_execution(run)

    init = command("init", "Write a commented config to edit.")
    init.add_argument("folder", type=Path, metavar="DIR")

    inspect = command("inspect", "Show what is read from a file, and what would be done to it.")
    inspect.add_argument("expression", type=Path, metavar="EXPRESSION", help=EXPRESSION)
    _add_cohort(inspect)
    inspect.add_argument("--json", action="store_true", help="print JSON instead of text")

    predict = command("predict", "Assign new samples to the subtypes of a model.")
    predict.add_argument("model", type=Path, metavar="MODEL", help="a run's model.h5ad")
    predict.add_argument("expression", type=Path, metavar="EXPRESSION", help=EXPRESSION)
    predict.add_argument(
        "--out", dest="calls", type=Path, metavar="FILE", required=True, help="the TSV to write"
    )
    pages = "also write an HTML report, which prints on one page for each sample"
    predict.add_argument("--report", dest="pages", type=Path, metavar="FILE", help=pages)
    predict.add_argument(
        "--portable",
        action="store_true",
        help="for any platform or scale, and for a single patient: call each sample from the "
        "ranks of the genes that it shares with the training data",
    )
    predict.add_argument(
        "--align",
        action="store_true",
        help="for another platform: first give each gene its training mean and spread, so that "
        "the calls depend on the whole cohort",
    )
    _add_cohort(predict, with_grid=False)
    return parser


def _add_cohort(parser: ArgumentParser, with_grid: bool = True) -> None:
    parser.add_argument(
        "--samples",
        type=Path,
        action="append",
        metavar="FILE",
        help="a sample sheet, joined by id; may be repeated",
    )
    if with_grid:
        grid = "the numbers of subtypes to try: 1-8 or 3,5,8 (default: 1-15)"
        parser.add_argument("--k", metavar="GRID", help=grid)
    parser.add_argument("--config", type=Path, metavar="FILE", help="a YAML config")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any key of the config, such as preprocess.batch=site; may be repeated",
    )


def _add_execution(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="where results go (default: results)")
    parser.add_argument("--cores", type=_cores, metavar="N", help="default: all")
    parser.add_argument(
        "--profile", metavar="NAME", help="use a scheduler: slurm, generic or a profile's folder"
    )


def _layer(text: str) -> tuple[str, Path]:
    name, _, file = text.partition("=")
    if not (name and file):
        raise ArgumentTypeError(f"{text!r} is not NAME=FILE, such as methylation=beta.tsv")
    return name, Path(file)


def _cores(text: str) -> str:
    if text != "all" and not (text.isascii() and text.isdigit() and int(text) > 0):
        raise ArgumentTypeError(f"{text!r} is no number of cores; give 1 or more, or all")
    return text
