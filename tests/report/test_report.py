"""The report holds for every kind of cohort, and says what was found."""

import re
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest

from subtyper import SubtyperError
from subtyper.plot import wording
from subtyper.plot.style import SUBTYPES
from subtyper.report.index import index_page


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
        "3 subtypes Well supported",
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
    for name in ("markers_S2.png", "mine.txt"):
        (tmp_path / "figures" / name).touch()
    assert write_report(planted([50], factor=1), tmp_path).verdict == "none"
    text = text_of(tmp_path)
    assert "No subtypes found" in text
    assert not re.search(r"\bS[12]\b", text)
    assert not any(name.startswith("marker") for name in figures_of(tmp_path))
    assert (tmp_path / "figures" / "mine.txt").exists()


@pytest.mark.parametrize(
    ("config", "phrase"),
    [
        ({"k": 1}, "No subtypes sought"),
        ({"k": 2, "stability": {"subsamples": 0, "null_cohorts": 0}}, "2 subtypes Weakly"),
        ({"k": "3,5,8", "embedding": {"components": 1}}, "subtypes"),
    ],
)
def test_any_grid_without_metadata(planted, write_report, tmp_path, config, phrase):
    cohort = planted()
    cohort.obs = cohort.obs[[]]
    result = write_report(cohort, tmp_path, **config)
    assert phrase in text_of(tmp_path)
    assert len([name for name in figures_of(tmp_path) if "markers_S" in name]) in (0, result.k)


def test_fifteen_subtypes_in_a_thousand_samples_stay_under_8_mb(planted, write_report, tmp_path):
    cohort = planted([67] * 15, shift=4, genes=2000)
    cohort.obs = cohort.obs.assign(hospital=[f"H{row % 300}" for row in range(cohort.n_obs)])
    write_report(cohort, tmp_path, k="2-15", fit={"models": ["spectral"]})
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


def test_the_index_lists_findings_and_failures():
    summary = {"k": 4, "verdict": "weak", "n_samples": 1200, "n_genes": 9, "warnings": ["<b>"]}
    page = index_page([{"name": "a b", "summary": summary}, {"name": "c", "error": "<i>gone"}])
    for part in ('href="a%20b/report.html"', "1,200", "1 failed", "&lt;b&gt;", "&lt;i&gt;gone"):
        assert part in page


@pytest.mark.parametrize(("value", "text"), [(2109957, "2.11M"), (804708, "805k"), (2500, "2,500")])
def test_large_numbers_fit_a_legend(value, text):
    assert wording.compact(value) == text
