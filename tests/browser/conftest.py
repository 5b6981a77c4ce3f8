import shutil
from contextlib import contextmanager

import numpy as np
import pytest

from subtyper import pipeline
from subtyper.config.sections.predict import PredictSettings, ValidationCohort
from subtyper.report.index import index_page

MARKUP = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="session")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed: apt-get install chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture(scope="session")
def pages(planted, nested, write_report, tmp_path_factory):
    """A folder with each kind of page, for a cohort whose every name is awkward."""
    folder, cohort = tmp_path_factory.mktemp("pages"), planted()
    cohort.obs_names = [MARKUP, "=1+1", "患者 $x^$", "L" * 300, *cohort.obs_names[4:]]
    cohort.var_names = [MARKUP, "$\\frac$", "G" * 300, *cohort.var_names[3:]]
    cohort.var_names = [*cohort.var_names[:5], "ENSG00000146648", *cohort.var_names[6:-1], "TP53"]
    cohort.X[:, -1] = np.nan
    cohort.X[0, -1] = 8
    cohort.obs = cohort.obs.assign(
        age=np.r_[np.nan, np.arange(53.0)],
        stage=np.nan,
        patient=[f"P{number}" for number in range(54)],
        tissue=[f"T{number % 26}" for number in range(54)],
        os_time=np.arange(54.0) + 1,
        os_event=np.arange(54) % 2,
        **{MARKUP: cohort.obs["truth"].map({"S1": MARKUP, "S2": "опухоль $", "S3": "V" * 300})},
    )
    result = write_report(cohort, folder, report={"title": MARKUP, "dpi": 72})
    cohort.obs = cohort.obs.rename(columns={MARKUP: "kind"})
    cohort.write_h5ad(folder / "new.h5ad")
    later = ValidationCohort(expression=folder / "new.h5ad", report={"dpi": 72})
    pipeline.validate(result.model, later, PredictSettings(), [], folder / "later")
    graded = nested.copy()
    graded.var_names = [f"{MARKUP}{'G' * 99}{number}" for number in range(graded.n_vars)]
    graded.obs = graded.obs.rename(columns={"plate": f"plate {MARKUP}", "purity": "P" * 300})
    write_report(graded, folder / "graded", k="2-7", selection={"k": 7})
    index = index_page([{"name": "N" * 120, "error": MARKUP * 9}])
    (folder / "index.html").write_text(index, encoding="utf-8")
    return folder


@contextmanager
def visiting(browser, pages):
    """Opens a page. The test fails if it logs an error, opens a dialog or asks for any file."""
    context, faults = browser.new_context(offline=True), []

    def visit(name="report.html", width=1280):
        page, address = context.new_page(), (pages / name).as_uri()

        def note_request(request):
            if request.url != address and not request.url.startswith(("data:", "blob:")):
                faults.append(request.url)

        page.on("request", note_request)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(address)
        return page

    yield visit
    context.close()
    assert not faults


@pytest.fixture
def visit(browser, pages):
    with visiting(browser, pages) as visit:
        yield visit


@pytest.fixture(scope="module")
def report(browser, pages):
    """The main page, for the tests that do not mind what others did in it."""
    with visiting(browser, pages) as visit:
        yield visit()
