"""The lists of dependencies agree with each other, and with what the code imports."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
REQUIRED = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
CONDA_NAMES = {"matplotlib-base": "matplotlib"}


def name_of(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def test_the_conda_environment_has_the_packages_dependencies():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    as_for_pip = {
        entry.replace(name, CONDA_NAMES.get(name, name))
        for entry in listed
        if (name := name_of(entry)) not in ("python", "pip")
    }
    assert as_for_pip == set(REQUIRED)


def test_every_import_is_a_declared_and_pinned_dependency():
    modules = set()
    for path in [*ROOT.glob("src/**/*.py"), *ROOT.glob("scripts/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module.partition(".")[0])
    providers, declared = packages_distributions(), set(map(name_of, REQUIRED))
    assert not {
        module
        for module in modules - sys.stdlib_module_names - {"subtyper"}
        if declared.isdisjoint(map(name_of, providers.get(module, [])))
    }
    pinned = re.findall(r"^([\w.-]+)==", (ROOT / "constraints.txt").read_text(), re.M)
    assert declared <= set(map(name_of, pinned))
