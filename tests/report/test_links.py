import re

from subtyper.report.links import link_reports

PAGES = ["a", "b c", "a/validation/new", "compare/both"]


def links_of(out):
    pages = {name: (out / name / "report.html").read_text() for name in PAGES}
    return {name: re.findall(r'href="(.*?)"', page) for name, page in pages.items()}


def test_reports_link_to_each_other_and_keep_their_time(tmp_path):
    for name in PAGES:
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / "report.html").write_text("<nav><!--links--><!--/links--></nav>")
    written = (tmp_path / "a/report.html").stat().st_mtime_ns
    cohorts = {"a": ["a/validation/new"], "b c": []}
    link_reports(tmp_path, cohorts, {"compare/both": ["a", "b c"]}, has_index=True)
    assert links_of(tmp_path) == {
        "a": ["../index.html", "validation/new/report.html", "../compare/both/report.html"],
        "b c": ["../index.html", "../compare/both/report.html"],
        "a/validation/new": ["../../../index.html", "../../report.html"],
        "compare/both": ["../../index.html", "../../a/report.html", "../../b%20c/report.html"],
    }
    assert (tmp_path / "a/report.html").stat().st_mtime_ns == written
    link_reports(tmp_path, {"a": []}, {}, has_index=False)
    assert links_of(tmp_path)["a"] == []
