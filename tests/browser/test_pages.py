"""The pages in a real browser."""

import csv

import pytest

pytestmark = pytest.mark.xdist_group("browser")


def column(page, number):
    return page.locator(f"#sample-table td:nth-child({number})").all_text_contents()


@pytest.mark.parametrize("width", [1280, 375])
@pytest.mark.parametrize(
    "name", ["report.html", "graded/report.html", "later/report.html", "index.html"]
)
def test_nothing_overflows_and_markup_stays_text(visit, name, width):
    page = visit(name, width)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert "</script><img" in page.inner_text("body")
    targets = page.evaluate("[...document.links].map(link => link.hash).filter(Boolean)")
    assert [target for target in set(targets) if not page.locator(target).count()] == []


def test_the_finding_is_on_the_first_screen(visit):
    page = visit()
    assert "3 subtypes" in page.inner_text("h1")
    table = page.locator(".overview").bounding_box()
    assert table["y"] + table["height"] < 800


def test_of_many_subtypes_a_link_unfolds_its_own(visit):
    page = visit("graded/report.html")
    assert "shade into each other" in page.inner_text("h1")
    assert page.locator("#continuum, #levels").count() == 2
    assert not page.is_visible("#S7 .pair")
    page.click("nav a[href='#S7']")
    page.wait_for_selector("#S7 .pair")
    assert not page.is_visible("#S6 .pair")


def test_the_table_searches_sorts_and_pages(visit):
    page = visit()
    page.click("#next")
    assert page.inner_text("#count").startswith("16")
    page.fill("#search", "s3")
    assert column(page, 2) == ["S3"] * 12
    page.fill("#search", "")
    for _ in range(2):
        page.click("#sample-table th:has-text('age')")
    assert column(page, 1)[:2] == ["patient0_53", "patient0_52"]


def test_the_plot_recolours_and_names_a_sample(visit):
    page = visit()
    assert page.locator("#legend li").all_text_contents() == ["S1 (24)", "S2 (18)", "S3 (12)"]
    seen = {page.evaluate("plot.toDataURL()")}
    for choice, entry in (("K = 2", "Group 2"), ("age", "No value (1)")):
        page.select_option("#colour-by", label=choice)
        assert entry in page.inner_text("#legend")
        seen.add(page.evaluate("plot.toDataURL()"))
    assert len(seen) == 3

    # Searching leaves one opaque point, which is then hovered.
    page.fill("#search", "patient0_30")
    x, y = page.evaluate(
        """() => {
          const { data } = plot.getContext("2d").getImageData(0, 0, plot.width, plot.height);
          const colourful = (at) => Math.max(...data.slice(at, at + 3))
            - Math.min(...data.slice(at, at + 3)) > 60;
          let at = 0;
          while (at < data.length && !(data[at + 3] === 255 && colourful(at))) at += 4;
          return [(at / 4) % plot.width, Math.floor(at / 4 / plot.width)];
        }"""
    )
    page.hover("#plot", position={"x": x, "y": y})
    lines = page.locator("#tooltip div").all_text_contents()
    assert lines == ["patient0_30", "Subtype: S2", "age: 29"]


def test_saved_rows_hold_no_formula(visit):
    page = visit()
    with page.expect_download() as download:
        page.click("#save")
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        samples = [row[0] for row in csv.reader(file)]
    assert len(samples) == 55
    assert samples[2:4] == ["'=1+1", "患者 $x^$"]
