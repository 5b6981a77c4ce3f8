"""List what a program may use of a release: python ../surface.py > surface.txt

Run it in a format's folder, with that release's package. It uses only what every release has.
"""

import inspect
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

import subtyper
from subtyper.config.loading import Config
from subtyper.workflow import SNAKEFILE

COMMANDS = ("demo", "run", "init", "inspect", "predict")


def python_names(module=subtyper):
    """Public names, and each argument of a function with its place."""
    for name in module.__all__:
        member, dotted = getattr(module, name), f"{module.__name__}.{name}"
        yield f"python {dotted}"
        if inspect.ismodule(member):
            yield from python_names(member)
        elif inspect.isfunction(member):
            for place, argument in enumerate(inspect.signature(member).parameters.values()):
                where = "keyword" if argument.kind == argument.KEYWORD_ONLY else place
                yield f"python {dotted}({where}: {argument.name})"


def flags():
    for command in COMMANDS:
        text = _run("-m", "subtyper", command, "--help")
        yield from (f"flag {command} {flag}" for flag in re.findall(r"(?m)^  (--[\w-]+)", text))


def config_keys():
    schema = Config.model_json_schema()

    def keys(node, path):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        for key, child in node.get("properties", {}).items():
            yield f"config {path}{key}"
            yield from keys(child, f"{path}{key}.")
        inner = [node.get("items"), node.get("additionalProperties"), *node.get("anyOf", [])]
        for child in inner:
            # A cohort repeats every setting of the top level.
            if isinstance(child, dict) and path != "cohorts.":
                yield from keys(child, path)

    yield from keys(schema, "")
    yield from (f"config cohorts.{key}" for key in schema["$defs"]["Cohort"]["properties"])


def rules():
    for path in Path(SNAKEFILE).parent.rglob("*"):
        if path.suffix == ".smk" or path.name == "Snakefile":
            names = re.findall(r"(?m)^\s*(?:rule|checkpoint) (\w+):", path.read_text())
            yield from (f"rule {name}" for name in names)


def outputs():
    """The files of a run of this folder's config, their columns, and the summary's keys."""
    config = yaml.safe_load(Path("config.yaml").read_text())
    for cohort in config["cohorts"].values():
        cohort.setdefault("samples", "samples.tsv")
    with tempfile.TemporaryDirectory() as scratch:
        out, config_file = Path(scratch, "results"), Path(scratch, "config.yaml")
        config_file.write_text(yaml.safe_dump(config))
        _run("-m", "subtyper", "run", "--config", config_file, "--out", out)
        for path in out.rglob("*.*"):
            name = path.relative_to(out).as_posix()
            if re.search(r"(^|/)(\.|logs/|other/)", name):
                continue
            yield f"file {name}"
            if path.suffix == ".tsv":
                columns = path.read_text().partition("\n")[0].split("\t")
                # Those named by a sample, a component or a number depend on the result.
                fixed = (each for each in columns if not re.fullmatch(r"(P|PC|A|k)?\d+", each))
                yield from (f"column {name} {column}" for column in fixed)
            if path.name == "summary.json":
                yield from (f"key {name} {key}" for key in json.loads(path.read_text()))


def _run(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


if __name__ == "__main__":
    print(*sorted({*python_names(), *flags(), *config_keys(), *rules(), *outputs()}), sep="\n")
