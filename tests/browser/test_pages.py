"""The pages in a real browser."""

import re

import pytest

pytestmark = pytest.mark.xdist_group("browser")


def column(page, number):
    return page.locator(f"#sample-table td:nth-child({number})").all_text_contents()


@pytest.mark.parametrize(
    "name", ["report.html", "graded/report.html", "later/report.html", "index.html"]
)
def test_nothing_overflows_and_markup_stays_text(visit, name):
    page = visit(name)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width in (1280, 375):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert "</script><img" in page.inner_text("body")
    targets = page.evaluate("[...document.links].map(link => link.hash).filter(Boolean)")
    assert [target for target in set(targets) if not page.locator(target).count()] == []
    if name == "later/report.html":
        assert "25 of its 54 rows are printed" in page.text_content("#calls")
    if name != "index.html":
        named = set(re.findall(r"\w+\.tsv", page.inner_text("main")))
        assert named == set(page.locator("[data-file]").all_text_contents())
        assert page.locator("table").count() == page.locator(":text('Save table'), #save").count()


def test_the_finding_is_on_the_first_screen(report):
    page = report
    assert "3 subtypes" in page.inner_text("h1")
    table = page.locator(".overview").bounding_box()
    assert table["y"] + table["height"] < 800
    assert page.locator(".points :text('shortest in')").bounding_box()["y"] < 600


def test_of_many_subtypes_a_link_unfolds_its_own(visit):
    page = visit("graded/report.html")
    assert "shade into each other" in page.inner_text("h1")
    assert page.locator("#continuum, #levels").count() == 2
    assert not page.is_visible("#S7 .pair")
    page.click("nav a[href='#S7']")
    page.wait_for_selector("#S7 .pair")
    assert not page.is_visible("#S6 .pair")
    page.click("#S7 h2")
    assert not page.is_visible("#S7 .pair")
    page.click("nav a[href='#S7']")
    assert page.is_visible("#S7 .pair")


def test_the_table_searches_sorts_and_pages(visit):
    page = visit()
    page.click("#next")
    assert page.inner_text("#count").startswith("11")
    page.fill("#search", "s3")
    assert column(page, 2) == ["S3"] * 10
    assert page.inner_text("#count").endswith("of 12")
    page.fill("#search", "")
    for _ in range(2):
        page.click("#sample-table th:has-text('age')")
    assert column(page, 1)[:2] == ["patient0_53", "patient0_52"]


def legend(page):
    return page.locator("#legend text").all_text_contents()


def test_the_map_recolours_and_names_a_sample(visit):
    page = visit()
    assert legend(page) == ["Subtype", "S1 (24)", "S2 (18)", "S3 (12)"]
    offered = set(page.locator("#colour-by option").all_text_contents())
    assert {"age", "K = 2"} < offered and not {"stage", "patient"} & offered
    page.select_option("#colour-by", label="tissue")
    fills = page.eval_on_selector_all(
        "[data-sample]", "all => all.map(p => p.getAttribute('fill'))"
    )
    assert len(set(fills)) == 26 and fills[:26] == fills[26:52]
    page.select_option("#colour-by", label="age")
    assert legend(page)[-1] == "No value (1)"
    page.fill("#search", "patient0_30")
    page.hover("[data-sample='30']")
    lines = page.locator("#tooltip div").all_text_contents()
    assert lines == ["patient0_30", "Subtype: S2", "age: 29"]


def test_the_view_follows_the_controls_after_back_and_forward(visit, pages):
    page = visit()
    page.fill("#search", "s3")
    page.select_option("#colour-by", label="age")
    page.select_option("#axis-x", "3")
    page.go_back()
    page.go_forward()
    assert page.inner_text("#count").endswith("of 12" if page.input_value("#search") else "of 54")
    assert legend(page)[0] == page.text_content("#colour-by option:checked")
    assert page.text_content("#axis-x option:checked") in page.text_content("#plot")


def test_a_figure_is_enlarged_by_keyboard(report):
    page = report
    page.press("#clustergram :text('Enlarge')", "Enter")
    assert page.locator("#enlarged img").bounding_box()["width"] > 1100
    page.keyboard.press("Escape")
    assert not page.is_visible("#enlarged")


def test_a_narrow_page_keeps_its_headings_its_panels_and_a_way_back(visit):
    page = visit("graded/report.html", 390)
    heading = "cell => getComputedStyle(cell, '::before').content"
    assert page.eval_on_selector(".overview .size", heading) == '"Samples"'
    page.click("#unfold-all")
    assert page.evaluate("Math.max(...[...document.images].map(image => image.width))") <= 390
    page.locator("#methods").scroll_into_view_if_needed()
    page.click(".to-contents")
    assert page.evaluate("scrollY") == 0


def test_paper_says_what_it_leaves_out_and_the_folds_stay_as_they_were(visit):
    page = visit()
    folds = "[...document.querySelectorAll('details')].map(fold => fold.open)"
    before = page.evaluate(folds)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    printed = page.inner_text("main")
    assert "The table of all 54 samples is not printed" in printed
    assert "folded, and not printed" in printed and "fit.models" not in printed
    assert not page.is_visible("#sample-table") and legend(page)[0] == "Subtype"
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.evaluate(folds) == before


def test_the_biology_comes_before_the_folded_evidence(visit):
    page = visit("graded/report.html")
    order = page.eval_on_selector_all("section", "all => all.map(section => section.id)")
    expected = [
        "finding",
        "clustergram",
        "S1",
        "survival",
        "boundaries",
        "choice",
        "samples",
        "methods",
    ]
    assert [anchor for anchor in order if anchor in expected] == expected
    assert page.is_visible("#choice .lead") and not page.is_visible("#choice table >> nth=0")
