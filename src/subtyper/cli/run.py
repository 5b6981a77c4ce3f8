"""`subtyper run`"""

from argparse import Namespace

from subtyper.cli.configuring import config_of
from subtyper.workflow.launch import launch


def main(arguments: Namespace) -> int:
    return launch(config_of(arguments), arguments.cores, arguments.profile, arguments.snakemake)
