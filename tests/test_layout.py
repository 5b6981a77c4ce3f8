"""Imports run one way, and the light parts stay light."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import subtyper
from subtyper.analyses import ANALYSES, TABLES

PACKAGE = Path(subtyper.__file__).parent
ORDER = """
    errors phrases threads progress paths serialisation config matrix genes io significance
    partition cluster preprocess omics cohort scores search classify clinical editing subtyping
    partitioning drawing analyses report studies pipeline result comparison plot workflow cli
    __main__
""".split()  # noqa: SIM905


def imported(node, module):
    """The modules that some code imports, also inside functions and for type checking."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, f"{module} has a relative import"
        for alias in node.names:
            whole = f"{node.module}.{alias.name}"
            yield whole if whole in MODULES else node.module
    for child in ast.iter_child_nodes(node):
        yield from imported(child, module)


MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
IMPORTS = {
    module: set(imported(ast.parse(path.read_bytes()), module)) & MODULES.keys() - {"subtyper"}
    for module, path in MODULES.items()
    if module != "subtyper"
}


def test_a_stage_imports_only_earlier_ones():
    def place(module):
        return ORDER.index(module.split(".")[1])

    assert not [(a, b) for a, others in IMPORTS.items() for b in others if place(b) > place(a)]


def test_no_imports_run_in_a_circle():
    # Within a package too. If there is a circle, the error names its modules.
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(IMPORTS)


def test_every_folder_of_analyses_is_listed():
    folders = {path.parent.name for path in PACKAGE.glob("analyses/*/__init__.py")}
    assert folders == set(ANALYSES)
    assert len(set(TABLES)) == len(TABLES)


@pytest.mark.parametrize(
    ("modules", "heavy"),
    [
        ("subtyper, subtyper.cli, subtyper.plot", "numpy"),
        ("subtyper.workflow.rules, subtyper.report.index", "numpy"),
        ("subtyper.workflow.job, subtyper.search.stability", "pandas"),
        ("subtyper.result, subtyper.search.choice", "matplotlib"),
    ],
)
def test_imports_stay_light(modules, heavy):
    code = f"import sys, {modules}; sys.exit({heavy!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
