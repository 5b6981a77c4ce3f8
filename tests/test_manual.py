"""What the manual names exists: pages, anchors, settings, options, tables and modules."""

import re
from pathlib import Path

import pytest

import subtyper
from subtyper.analyses import TABLES
from subtyper.cli.arguments import parse
from subtyper.config.messages import section_of
from subtyper.config.settings import Cohort
from subtyper.workflow.stages import STAGES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return re.sub(r"(?s)```.*?```", "", text(page))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_links_every_page():
    links = {ROOT / path for path in re.findall(r"\]\(([^)#]+\.md)", text(PAGES[0]))}
    assert set(PAGES[1:]) <= links


@each_page
def test_named_settings_exist(page):
    for name, key in re.findall(r"(?:`|--set )(\w+)\.(\w+)", text(page)):
        field = Cohort.model_fields.get(name)
        if field and (section := section_of(field.annotation)) and key not in ("tsv", "html", "py"):
            assert key in section.model_fields, f"{name}.{key}"


def test_named_options_exist(capsys):
    for command in ("run", "inspect", "predict"):
        with pytest.raises(SystemExit):
            parse([command, "--help"])
    offered = set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
    # The other pages also name options of Snakemake and of the benchmarks.
    pages = [page for page in PAGES if page.stem not in ("cluster", "benchmarks", "contributing")]
    named = {option for page in pages for option in re.findall(r"--[a-z][a-z-]*", text(page))}
    assert named - offered == {"--configfile"}


def test_the_manual_names_every_table_of_a_cohort_and_no_other():
    written = {*TABLES, *(name for stage in STAGES.values() for name in stage.results)}
    pages = prose(ROOT / "docs" / "outputs.md") + prose(ROOT / "docs" / "clinical.md")
    named = set(re.findall(r"`(\w+\.tsv)`", pages)) - {"clinical.tsv"}
    assert named == {name for name in written if name.endswith(".tsv")}


def test_the_layout_lists_every_part_of_the_package():
    table = prose(ROOT / "docs" / "contributing.md").split("| In `src/subtyper/`")[1]
    first_cells = " ".join(re.findall(r"(?m)^\|[^|]*", table.split("\n\n")[0]))
    package = Path(subtyper.__file__).parent
    parts = {f"{path.parent.name}/" for path in package.glob("*/__init__.py")}
    parts |= {path.name for path in package.glob("*.py")} - {"__init__.py"}
    assert set(re.findall(r"`(.*?)`", first_cells)) == parts
