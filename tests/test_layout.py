"""Imports run one way, and the light parts stay light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import subtyper

PACKAGE = Path(subtyper.__file__).parent
ORDER = """
    errors phrases threads progress paths config genes io matrix significance partition preprocess
    cluster search classify clinical discovery drawing studies describe plot report pipeline result
    comparison workflow cli __main__
""".split()  # noqa: SIM905


def imported(node, module):
    """The modules that some code imports when it runs, inside functions too."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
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
