import io
from functools import partial

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure

import subtyper
from subtyper.analyses.boundaries.figure import drawn_boundaries
from subtyper.analyses.samples import section as samples
from subtyper.clinical import relate
from subtyper.config.sections.report import ReportSettings
from subtyper.drawing.tracks import heatmap_tracks
from subtyper.drawing.wording import labels
from subtyper.partition import numbered
from subtyper.partition.colours import COARSE, colour_at, shade
from subtyper.report.drawing import draw_all, remove_stale_figures

pytestmark = pytest.mark.xdist_group("nested")


def test_the_marks_of_the_bic_figure_are_its_lowest_dot_and_its_lowest_line(nested_at):
    result = nested_at(3)
    [axes] = subtyper.plot.bic(result).axes
    dots, ring, diamond = (line.get_xydata() for line in axes.lines[:3])
    lowest = min(line[:, 1].min() for line in axes.collections[0].get_segments())
    assert ring.tolist() == [[3, dots[:, 1].min()]]
    assert diamond[0, 1] == lowest == result.model_selection["bic"].min() < ring[0, 1]


def test_the_tree_has_each_group_once_with_its_size(nested_at):
    result = nested_at(3)
    texts = [text.get_text() for text in subtyper.plot.tree(result).texts]
    for _, groups in result.levels.items():
        for name, size in groups.value_counts().items():
            assert texts.count(name) == 1 and texts[texts.index(name) + 1] == f"{size} samples"


def test_many_gradients_do_not_crowd_the_gaps_out():
    table = pd.DataFrame({"kind": ["undecided"] + ["gradient"] * 30 + ["gap"] * 2})
    table["separation"] = [None] + [3.0] * 32
    assert list(drawn_boundaries(table).index) == [*range(1, 11), 31, 32]


def test_no_two_groups_of_a_level_share_a_colour():
    fine = [shade(colour_at(subtype), part) for subtype in range(20) for part in range(8)]
    subtypes, coarse = (
        [g.colour for g in each] for each in (numbered(100), numbered(40, "C", COARSE))
    )
    for level in (fine, subtypes, coarse):
        assert len(set(level)) == len(level)


NAMES = {"S1": "Astrocytoma, IDH-mutant, of WHO grades 2 to 4", "S2": "$x^$ <b>", "S3": "_опухоль"}
PANELS = ["bic", "embedding", "forest", "gene", "survival"]
SHEETS = ["boundaries", "clustergram", "consensus", "continuum", "markers", "tree"]


@pytest.fixture(scope="module")
def named(nested_at):
    return nested_at(5).edit(names=NAMES)


def plot(name, result, **options):
    return getattr(subtyper.plot, name)(result, *(["GENE7"] if name == "gene" else []), **options)


def drawn_texts(figure):
    """Each text that reaches the paper, with its box in inches."""
    texts = {}

    class Recorder(RendererAgg):
        def draw_text(self, gc, x, y, s, prop, angle, ismath=False, mtext=None):
            assert not ismath
            if mtext and s.strip():
                texts[mtext] = mtext.get_window_extent(self).extents / figure.dpi

    figure.draw(Recorder(*figure.bbox.size, figure.dpi))
    return texts


@pytest.mark.parametrize("name", PANELS + SHEETS)
def test_a_figure_is_legible_at_a_journals_widths_in_the_users_font(named, name):
    with mpl.rc_context({"font.family": "DejaVu Serif", "font.size": 8}):
        figure = plot(name, named)
    for width, height in ((89, 70), (183, 120)):
        figure.set_size_inches(width / 25.4, height / 25.4)
        texts = drawn_texts(figure)
        assert {text.get_fontfamily()[0] for text in texts} == {"DejaVu Serif"}
        sizes = [text.get_fontsize() for text in texts]
        assert min(sizes) >= 5 - 1e-9 and max(sizes) <= 8 + 1e-9
        low, high = np.split(np.array(list(texts.values())), 2, axis=1)
        assert (low > -0.01).all() and (high < figure.get_size_inches() + 0.01).all()
        shared = np.minimum(high, high[:, None]) - np.maximum(low, low[:, None])
        assert (shared > 0.01).all(axis=2).sum() == len(texts)
    assert max(sizes) > 7


@pytest.mark.parametrize("name", PANELS)
def test_a_panel_is_drawn_in_the_users_axes_alone(named, name):
    figure = Figure((10, 4))
    ours, theirs = figure.subplots(1, 2)
    title, settings = theirs.set_title("$x^2$"), dict(mpl.rcParams)
    assert plot(name, named, ax=ours) is figure
    assert figure.axes == [ours, theirs] and ours.has_data() and not theirs.has_data()
    assert not figure.texts and title.get_parse_math() and dict(mpl.rcParams) == settings
    figure.savefig(io.BytesIO())  # as a formula, the name "$x^$" would raise an error
    drawn = ours.get_tightbbox()
    assert drawn.min.min() >= 0 and drawn.x1 <= theirs.get_tightbbox().x0


def test_resizing_keeps_what_the_user_added_and_names_every_marker_again(named):
    figure = subtyper.plot.markers(named)
    size, before = figure.get_size_inches(), [text.get_text() for text in figure.texts]
    letter = figure.text(0, 1, "a")
    figure.set_size_inches(3.5, 2)
    assert letter in figure.texts and len(figure.texts) < len(before)
    figure.set_size_inches(size)
    assert [text.get_text() for text in figure.texts] == ["a", *before]


def test_a_gene_is_found_by_symbol_alias_or_id(planted, quick):
    cohort = planted()
    cohort.var_names = ["ENSG00000146648.5", "TP53", "MYC", "BRAF", *cohort.var_names[4:]]
    cohort.var_names = [*cohort.var_names[:-30], *(f"{number}_at" for number in range(30))]
    cohort.var["description"] = [""] * 399 + ["CST3 Cystatin C"]
    cohort.X[1:, 1] = np.nan
    result = subtyper.discover(cohort, quick | {"k": [3], "selection": {"levels": False}})
    values = result.to_anndata().to_df()["ENSG00000146648.5"]
    for name in ("egfr", "ERBB1", "ENSG00000146648", "1956"):
        [axes] = subtyper.plot.gene(result, name).axes
        medians = [line.get_ydata()[0] for line in axes.lines[1::3]]
        assert axes.get_title("left") == "EGFR"
        assert medians == pytest.approx(list(values.groupby(result.labels, observed=True).median()))
    for name, why in (
        ("KRAS", "not measured.* 30 rows"),
        ("TP53", "filtered it out"),
        ("cst3", "29_at"),
    ):
        with pytest.raises(subtyper.SubtyperError, match=why):
            subtyper.plot.gene(result, name)


def test_names_that_differ_in_the_middle_stay_distinct_when_cut():
    names = [f"Glioblastoma, IDH wild type, {kind}, primary tumour" for kind in ("RTK I", "MES")]
    first, second = labels(names, 20)
    assert "RTK" in first and "MES" in second and max(len(first), len(second)) <= 20


def test_the_reports_figures_ignore_the_users_settings_and_a_pdf_keeps_text(named, tmp_path):
    drawings = {"pca": partial(samples.draw, named.subtyping)}
    settings = ReportSettings(formats=["svg", "pdf"])
    draw_all(drawings, tmp_path / "plain", settings, 1)
    with mpl.rc_context({"font.size": 20, "figure.figsize": (2, 2), "pdf.fonttype": 3}):
        draw_all(drawings, tmp_path, settings, 1)
    for name in ("pca.svg", "pca.pdf"):
        assert (tmp_path / name).read_bytes() == (tmp_path / "plain" / name).read_bytes()
    pdf = (tmp_path / "pca.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    Figure().savefig(tmp_path / "bic.pdf")
    remove_stale_figures(tmp_path, drawings, ReportSettings())
    assert {path.name for path in tmp_path.glob("*.*")} == {"pca.svg", "bic.pdf"}


def test_one_measure_in_two_units_is_one_track(nested_at):
    subtyping = nested_at(3).subtyping
    age = np.arange(len(subtyping.labels)) / 4 + 30
    sheet = pd.DataFrame({"age": age.round(), "days_to_birth": -365 * age}, subtyping.labels.index)
    clinical = relate(sheet, subtyping.partition.categorical, subtyping.settings.describe)
    tracks = heatmap_tracks(clinical, subtyping.partition, subtyping.drawn, None)
    assert len({track.name for track in tracks} & {*sheet}) == 1
