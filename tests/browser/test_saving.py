"""Taking genes, tables and figures out of a page."""

import io
from xml.etree import ElementTree

import anndata
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

pytestmark = pytest.mark.xdist_group("browser")


def saved(page, selector):
    with page.expect_download() as download:
        page.locator(selector).first.click()
    return download.value.suggested_filename, download.value.path().read_bytes()


def saved_table(page, selector):
    return pd.read_csv(io.BytesIO(saved(page, selector)[1]))


def look_up(page, name, expected):
    page.fill("#gene-search", name)
    page.press("#gene-search", "Enter")
    page.wait_for_selector(f"#genes :text('{expected}'):visible")


def test_a_gene_is_found_by_any_name_and_has_the_numbers_of_markers_tsv(report, pages):
    for name in ("egfr", "ENSG00000146648.9", "1956", "ErbB1"):
        look_up(report, "TP53", "TP53 was measured, but preprocessing filtered it out")
        look_up(report, name, "epidermal growth factor receptor")
    shown = saved_table(report, "#genes :text('Save table')")
    rows = pd.read_csv(pages / "markers.tsv", sep="\t").query("symbol == 'EGFR'")
    columns = ["effect_size", "log_fold_change", "auc"]
    np.testing.assert_allclose(shown[["Effect", "Log FC", "AUC"]], rows[columns], atol=0.0051)
    np.testing.assert_allclose(shown["FDR"], rows["fdr"], rtol=0.05)
    np.testing.assert_allclose(shown["Mean"], rows["mean_in_subtype"], atol=0.06)
    look_up(report, "KRAS", "KRAS was not measured")
    assert not report.is_visible("#gene-table")


def test_the_boxes_and_the_map_have_a_genes_values(report, pages):
    cohort = anndata.read_h5ad(pages / "cohort.h5ad")
    values = cohort[:, "GENE25"].X.ravel()
    boxes, mapped = report.evaluate(
        """async () => {
          const { genes, hits: [gene] } = await findGenes("GENE25");
          return [[0, 1, 2].map((subtype) => genes.box(gene, subtype)), genes.values(gene)];
        }"""
    )
    by_subtype = pd.Series(values).groupby(cohort.obs["subtype"].to_numpy())
    expected = [np.quantile(members, [0, 0.25, 0.5, 0.75, 1]) for _, members in by_subtype]
    np.testing.assert_allclose(boxes, expected, atol=np.ptp(values) / 120)
    np.testing.assert_allclose(mapped, values, atol=np.ptp(values) / 29)
    report.fill("#map-gene", "gene25")
    report.press("#map-gene", "Enter")
    report.wait_for_selector("#legend :text('GENE25')")
    report.select_option("#colour-by", label="Subtype")


def test_all_markers_are_saved(report, pages):
    markers = pd.read_csv(pages / "markers.tsv", sep="\t").dropna(subset="marker")
    keys = ["subtype", "gene", "marker"]
    everything = saved_table(report, "#save-markers")
    assert sorted(everything[keys].values.tolist()) == sorted(markers[keys].values.tolist())
    raised = markers.query("subtype == 'S2' and marker == 'up'")["gene"]
    assert set(saved_table(report, "#S2 [data-way=up]")["gene"]) == set(raised)
    assert len(raised) > report.locator("#S2 .pair > :first-child tbody tr").count()


def test_a_table_is_saved_as_shown_and_in_full(report, pages):
    shown = saved_table(report, "#clustergram :text('Save table')")
    modules = pd.read_csv(pages / "module_summary.tsv", sep="\t")
    np.testing.assert_allclose(shown[["S1", "S2", "S3"]], modules.filter(like="mean_"), atol=0.051)
    name, content = saved(report, "[data-file='subtypes.tsv']")
    assert (name, content) == (f"{pages.name}_subtypes.tsv", (pages / "subtypes.tsv").read_bytes())


@pytest.mark.parametrize(
    ("place", "name"), [("#clustergram", "clustergram"), (".map", "map_Subtype")]
)
def test_a_figure_is_saved_under_the_cohorts_name(report, pages, place, name):
    svg_name, svg = saved(report, f"{place} :text('Save as SVG')")
    png_name, png = saved(report, f"{place} :text('Save as PNG')")
    assert [svg_name, png_name] == [f"{pages.name}_{name}.{suffix}" for suffix in ("svg", "png")]
    assert "S3" in "".join(ElementTree.fromstring(svg).itertext())
    pixels = imread(io.BytesIO(png))
    assert (
        pixels.shape[1] > 2000
        and np.isclose(pixels[..., :3], [0, 0.45, 0.7], atol=0.11).all(2).any()
    )


def test_saved_samples_hold_no_formula(report):
    samples = list(saved_table(report, "#save")["Sample"])
    assert len(samples) == 54
    assert samples[1:3] == ["'=1+1", "患者 $x^$"]
