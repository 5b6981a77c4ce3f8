"""`subtyper demo`"""

from argparse import Namespace

from subtyper.config.loading import load_config
from subtyper.workflow import EXAMPLE
from subtyper.workflow.launch import launch


def main(arguments: Namespace) -> int:
    golub = {"expression": EXAMPLE / "expression.tsv.gz", "samples": EXAMPLE / "samples.tsv"}
    config = load_config({"cohorts": {"golub": golub}, "out": arguments.out or "results"})
    return launch(config, arguments.cores, arguments.profile, arguments.snakemake)
