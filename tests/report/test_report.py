"""The report holds for every kind of cohort, and says what was found."""

import base64
import io
import json
import re
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from subtyper import SubtyperError
from subtyper.config.sections.report import ReportSettings
from subtyper.drawing import wording
from subtyper.drawing.figure import Figure
from subtyper.drawing.heatmaps import EXPRESSION
from subtyper.drawing.layout import picture
from subtyper.partition.colours import SUBTYPES
from subtyper.report.drawing import draw_all
from subtyper.report.index import index_page
from subtyper.report.templating import render


def text_of(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    page = re.sub(r"<(script|style).*?</\1>", "", page, flags=re.DOTALL)
    text = " ".join(unescape(re.sub(r"<[^>]+>", "", page)).split())
    assert not re.search(r"\b(nan|NaN|inf|None)\b", text)
    return text


def figures_of(folder):
    names = {path.stem for path in folder.glob("figures/*.png")}
    for name in names:
        ElementTree.parse(folder / "figures" / f"{name}.svg")
    return names


def test_a_full_report(planted, write_report, tmp_path):
    cohort = planted()
    risk = np.where(cohort.obs["truth"] == "S2", 10, 1)
    cohort.obs = cohort.obs.assign(
        OS_MONTHS=np.random.default_rng(0).exponential(60 / risk),
        OS_STATUS=["1:DECEASED", "1:DECEASED", "0:LIVING"] * 18,
        plate=cohort.obs["truth"].str.replace("S", "P"),
        histology=cohort.obs.pop("truth").str.replace("S", "type "),
    )
    sets = tmp_path / "sets.gmt"
    sets.write_text("\t".join(["SECOND_PROGRAMME", "", *cohort.var_names[20:40]]) + "\n")
    bare = tmp_path / "bare.gmt"
    bare.write_text("UNDESCRIBED\tTP53\tMYC\n")
    write_report(cohort, tmp_path, describe={"gene_sets": [sets, bare]})
    first_screen = text_of(tmp_path).partition("most variable genes")[0]
    for phrase in (
        "3 subtypes with gaps between them Well supported But they follow batch",
        "follow batch (plate), so they may be technical",
        "mostly follow batch (plate",
        "match the known histology closely: adjusted Rand index 1.00",
        "Overall survival differs",
        "SECOND_PROGRAMME",
        "bare.gmt look like genes",
    ):
        assert phrase in first_screen
    assert {"clustergram", "marker_heatmap", "markers_S3", "survival_1", "bic", "pca"} < figures_of(
        tmp_path
    )
    for name in ("pca", "clustergram", "survival_1", "markers_S1"):
        drawing = (tmp_path / "figures" / f"{name}.svg").read_text()
        assert all(colour in drawing for colour in SUBTYPES[:3])


def test_without_subtypes_none_is_invented_and_old_figures_go(planted, write_report, tmp_path):
    (tmp_path / "figures").mkdir()
    for name in ("markers_S2.png", "markers_S1.2.png", "markers_C1.png", "mine.txt"):
        (tmp_path / "figures" / name).touch()
    assert write_report(planted([50], factor=1), tmp_path).verdict == "none"
    text = text_of(tmp_path)
    assert "No subtypes found" in text
    assert "What varies along it A1" in text
    assert "continuum" in figures_of(tmp_path)
    assert not re.search(r"\bS[12]\b", text)
    assert not any(name.startswith("marker") for name in figures_of(tmp_path))
    assert (tmp_path / "figures" / "mine.txt").exists()


@pytest.mark.parametrize(
    ("config", "phrase"),
    [
        ({"k": 1}, "No subtypes sought"),
        ({"k": 2, "stability": {"subsamples": 0, "null_cohorts": 0}}, "between them Weakly"),
        ({"k": "3,5,8", "embedding": {"components": 1}}, "subtypes"),
    ],
)
def test_any_grid_without_metadata(planted, write_report, tmp_path, config, phrase):
    cohort = planted()
    cohort.obs = cohort.obs[[]]
    result = write_report(cohort, tmp_path, **config)
    assert phrase in text_of(tmp_path)
    marked = set(result.markers.query("marker != ''")["subtype"])
    assert bool(marked) == (result.k > 1)
    drawn = {name for name in figures_of(tmp_path) if name.startswith("markers_")}
    assert drawn == {f"markers_{subtype}" for subtype in marked}
    assert {"pca", "clustergram", "bic"} <= figures_of(tmp_path)


def test_fifteen_subtypes_in_a_thousand_samples_stay_under_8_mb(planted, write_report, tmp_path):
    cohort = planted([67] * 15, shift=4, genes=600)
    cohort.obs = cohort.obs.assign(hospital=[f"H{row % 300}" for row in range(cohort.n_obs)])
    write_report(cohort, tmp_path, k=15, fit={"models": ["spectral"]}, selection={"levels": False})
    assert "15 subtypes" in text_of(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 8e6


def test_a_large_cohort_is_drawn_from_a_stated_subset(planted, write_report, tmp_path):
    cohort = planted((6000, 4500), genes=100)
    cohort.obs = cohort.obs[[]].assign(age=np.r_[np.nan, np.arange(cohort.n_obs - 1) % 70])
    result = write_report(cohort, tmp_path, embedding={"max_samples": 200})
    assert result.labels.value_counts().tolist() == [6000, 4500]
    text = text_of(tmp_path)
    assert "1,000 of the 10,500 samples" in text
    assert "random subset of 200" in text


def test_an_unknown_track_is_an_error(planted, write_report, tmp_path):
    with pytest.raises(SubtyperError, match=r"report\.tracks.*truth"):
        write_report(planted(), tmp_path, report={"tracks": ["truht"]})


def test_a_private_track_is_not_said_to_be_missing(planted, write_report, tmp_path):
    settings = {"report": {"tracks": ["truth"]}, "describe": {"ignore_columns": ["truth"]}}
    with pytest.raises(SubtyperError, match=r"ignore_columns hides 'truth', which report\.tracks"):
        write_report(planted(), tmp_path, **settings)


def test_backticks_are_code_but_not_in_a_subtypes_name():
    context = {"warnings": ["`k` <of> a `b` c"], "colours": {"a `b` c": "#000000"}, "axes": []}
    context |= {"headline": [], "n_samples": 9, "verdict": "none", "reason": "", "k": 1}
    assert "<code>k</code> &lt;of&gt; a `b` c" in render("notebook.html", **context)


def test_the_index_lists_findings_and_failures():
    summary = {"k": 4, "verdict": "weak", "n_samples": 1200, "n_genes": 9, "warnings": ["<b>"]}
    summary |= {"distinct_groups": 2, "n_genes_analysed": 7, "warnings": ["<b> `k`"]}
    page = index_page([{"name": "a b", "summary": summary}, {"name": "c", "error": "<i>gone"}])
    for part in ('href="a%20b/report.html"', "1,200", "1 failed", "&lt;b&gt;", "&lt;i&gt;gone"):
        assert part in page
    assert "in 2 distinct groups" in page and ">7<" in page and "<code>k</code>" in page
    summary |= {"distinct_groups": 1, "headline": "4 subtypes; it is undecided whether a gap"}
    assert "continuum" not in index_page([{"name": "a", "summary": summary}])


@pytest.mark.parametrize(("value", "text"), [(2109957, "2.11M"), (804708, "805k"), (2500, "2,500")])
def test_large_numbers_fit_a_legend(value, text):
    assert wording.compact(value) == text


@pytest.mark.xdist_group("nested")
def test_gradients_and_a_technical_gap_reach_the_page_the_summary_and_a_notebook(
    nested_at, tmp_path
):
    result = nested_at(5)
    result.write(tmp_path)
    text, summary = text_of(tmp_path), json.loads((tmp_path / "summary.json").read_text())
    [(first, second)] = summary["shading"]
    said = f"5 subtypes in 4 distinct groups; {first} and {second} shade into each other"
    assert (summary["headline"], summary["distinct_groups"]) == (said, 4)
    assert "follow batch (plate), so they may be technical" in summary["verdict_reason"]
    for page in (text, unescape(result._repr_html_())):
        assert said in page and summary["verdict_reason"] in page
    assert "But a gap follows batch" in text
    assert {"boundaries", "continuum"} < figures_of(tmp_path)
    fits = result.model_selection
    assert summary["plain_bic_k"] == fits["k"][fits["bic"].idxmin()]
    assert summary["decision"] in text and text.count("Plain BIC") == 1


@pytest.mark.xdist_group("nested")
@pytest.mark.parametrize(("level", "name"), [("fine", "S2.2"), ("coarse", "C1")])
def test_another_level_is_reported_under_its_own_names(nested_at, tmp_path, level, name):
    result = nested_at(3, level)
    result.write(tmp_path)
    text, summary = text_of(tmp_path), json.loads((tmp_path / "summary.json").read_text())
    sizes = {key: groups.value_counts().to_dict() for key, groups in result.levels.items()}
    assert {key: own["sizes"] for key, own in summary["levels"].items()} == sizes
    assert (summary["level"], summary["subtype_sizes"]) == (level, sizes[level])
    assert f"the {level} level" in text and f"Higher in {name}" in text
    assert "Survival of the subtypes" in text
    assert {f"markers_{name}", "tree", "survival_subtype_1"} < figures_of(tmp_path)
    for figure in ("pca", "tree", "survival_1"):
        assert (
            result.subtyping.partition.colours[name]
            in (tmp_path / "figures" / f"{figure}.svg").read_text()
        )


def test_a_large_heatmap_keeps_its_pixels_with_a_palette(tmp_path):
    def draw():
        figure = Figure((3, 3))
        picture(figure, 0, 0, 3, 3, colours)
        return figure

    colours = EXPRESSION(np.random.default_rng(0).random((400, 400)))
    draw_all({"clustergram": draw}, tmp_path, ReportSettings(dpi=72), 1)
    [text] = re.findall(r'base64,([^"]+)', (tmp_path / "clustergram.svg").read_text())
    image = Image.open(io.BytesIO(base64.b64decode(text)))
    assert image.mode == "P"
    assert np.array_equal(image.convert("RGBA"), np.round(255 * colours))
