"""Names, colours and merges reach everything, and stay with the group that they were made for."""

import json
import re
from html import unescape

import anndata
import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import subtyper
from subtyper import SubtyperError, pipeline
from subtyper.analyses import running
from subtyper.config.loading import analysis_settings, load_config

pytestmark = pytest.mark.xdist_group("editing")
NAMES = {"S1": 'Basal/"B" <i>$x^2$', "S2": "M1", "S3": "C1"}


def test_names_and_colours_reach_every_table_figure_and_call(adata, result, tmp_path):
    edited = result.edit(names=NAMES, colors={"S1": "#1B9E77", "S2": "teal"})
    page = edited.write(tmp_path).read_text()
    assert list(result.labels.cat.categories) == ["S1", "S2", "S3"]
    assert list(edited.labels) == list(result.labels.map(NAMES))
    assert list(edited.subtypes["subtype_id"]) == list(result.labels)
    assert "<i>$x" not in page and "&lt;i&gt;$x^2$" in page
    # The tables of the search's other K, and the ids beside the names, keep the ids.
    for path in set(tmp_path.glob("*.tsv")) - {
        tmp_path / "labels_by_k.tsv",
        tmp_path / "consensus.tsv",
    }:
        table = pd.read_csv(path, sep="\t", dtype=str).filter(regex="^(?!.*id$)")
        assert not re.search(r"(?<![A-Z])S[123]\b", table.to_csv()), path.name
    for figure in ("pca", "survival_1", "forest_1", "marker_heatmap", "clustergram", "markers_S1"):
        drawing = (tmp_path / "figures" / f"{figure}.svg").read_text()
        assert "#1b9e77" in drawing and "#008080" in drawing and "$x^2$" in drawing, figure
    calls = subtyper.predict(tmp_path / "model.h5ad", adata)
    assert list(calls["subtype"]) == list(edited.labels)
    assert list(calls["subtype_id"]) == list(result.labels)
    assert list(anndata.read_h5ad(tmp_path / "cohort.h5ad").obs["subtype"]) == list(edited.labels)

    # The lines to paste give the same subtypes again.
    lines = unescape(re.search(r"(?s)<pre><code>(.*?)</code>", page)[1])
    pasted = select(result, yaml.safe_load(lines)["subtypes"])
    assert pasted.partition.groups == edited.subtyping.partition.groups
    assert all(len(edit.examples) == 5 for edit in pasted.editing.applied)


def test_a_merged_subtype_is_analysed_as_one(adata, result, tmp_path):
    merged = result.edit(names={"S1": "A", "S3": "gone"}).edit(merge=[["A", "S3"]])
    inside = adata.obs["truth"] != "T2"
    assert list(merged.labels) == list(np.where(inside, "A", "S2"))
    assert merged.survival["n"].tolist() == [36, 18]
    values = merged.to_anndata().to_df()
    markers = merged.markers.query("subtype == 'A'").set_index("gene").loc[values.columns]
    auc = stats.mannwhitneyu(values[inside], values[~inside]).statistic / 36 / 18
    np.testing.assert_allclose(markers["auc"], auc, atol=1e-5)
    assert merged.boundaries[["subtype_a", "subtype_b"]].to_numpy().tolist() == [["A", "S2"]]
    for portable in (False, True):
        calls = subtyper.predict(merged.model, adata, portable=portable)
        assert list(calls["subtype"]) == list(merged.labels)
    assert not [warning for warning in merged.warnings if "gone" in warning or "S3" in warning]
    page = merged.write(tmp_path).read_text()
    assert "merged</a> S1 and S3 into A." in page and "The user merged S1 and S3 into A" in page
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["k"], summary["subtypes"][0]["made_of"]) == (2, ["S1", "S3"])


def test_the_verdict_of_a_merge_is_its_own(nested, nested_at):
    """`d` is one group, cut in two. Merging one half with all the rest leaves only that cut."""
    result = nested_at(5)
    halves = list(result.labels[nested.obs["kind"] == "d"].unique())
    others = [name for name in result.model.subtypes if name not in halves]
    assert result.verdict == result.edit(merge=[halves]).verdict == "supported"
    assert set(result.edit(merge=[halves]).boundaries["kind"]) == {"gap"}
    assert result.edit(merge=[[halves[0], *others]]).verdict == "weak"


def test_the_levels_still_nest_and_take_after_their_subtype(nested, nested_at):
    edited = nested_at(3).edit(merge=[["S2", "S3"]], names={"S2": "B"})
    levels = edited.levels.astype(str)
    assert set(levels["fine"][levels["subtype"] == "B"]) == {"B.1", "B.2", "B.3"}
    assert (levels.groupby("subtype")["coarse"].nunique() == 1).all()
    assert list(subtyper.predict(edited.model, nested)["fine"]) == list(levels["fine"])
    assert running.table(edited.subtyping, "tree.tsv")["name"].tolist().count("B.3") == 1


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"names": {"S7": "A"}}, "names 'S7', which this cohort does not have.*S1, S2, S3"),
        ({"names": {"S1": "A", "S2": "A"}}, r"both S1 and S2.*merge: \[\[S1, S2\]\]"),
        ({"names": {"S1": "S2"}}, "both S1 and S2"),
        ({"names": {"S1": " "}}, "a name is empty"),
        ({"colors": {"S1": "bleu"}}, "'bleu' is no colour"),
        ({"colors": {"S1": None}}, "put it in quotes"),
        ({"merge": [["S1"]]}, "two or more"),
        ({"merge": [["S1", "S2"], ["S2", "S3"]]}, "one group"),
    ],
)
def test_a_mistaken_edit_is_explained(result, edit, message):
    with pytest.raises(SubtyperError, match=message):
        result.edit(**edit)


def test_one_cohorts_names_cannot_be_meant_for_all():
    cohorts = {name: {"expression": name} for name in "ab"}
    with pytest.raises(SubtyperError, match="S1 is another group in each"):
        load_config({"cohorts": cohorts, "subtypes": {"names": {"S1": "A"}}})


def select(result, subtypes, folder=None):
    """As the workflow's job does: it leaves a record in the folder."""
    settings = analysis_settings({"subtypes": subtypes})
    subtyping = pipeline.select(result.subtyping.cohort, result.selection, settings, folder)
    if folder:
        subtyping.editing.record.write(folder)
    return subtyping


@pytest.fixture(scope="module")
def shrunk(adata, settings):
    """Without ten samples of S1, the first two subtypes swap their ids."""
    return subtyper.discover(adata[10:].copy(), settings)


def test_a_name_does_not_slide_when_the_sizes_change(result, shrunk, tmp_path):
    names = {"names": {"S1": "First", "S3": "Third"}}
    assert select(result, names, tmp_path).partition.names == ["First", "S2", "Third"]
    for _ in range(2):  # a rerun must not take the new groups for those that were named
        later = select(shrunk, names, tmp_path)
        assert later.partition.names == ["S1", "S2", "Third"]
    warning = running.warnings(later)[0]
    assert "First (S1) had 24 samples: now 14 in S2, 10 not in this run" in warning
    assert running.table(later, "subtype_changes.tsv")["n"].tolist() == [0, 14, 0]
    [section] = [each for each in running.sections(later) if each.anchor == "names"]
    pasted = select(shrunk, yaml.safe_load(section.context["lines"])["subtypes"], tmp_path)
    assert (pasted.partition.names, pasted.editing.changes) == (["S1", "First", "Third"], [])


def test_examples_tie_a_name_to_its_group_in_any_folder(adata, result, shrunk):
    names = {"names": {"S1": "First"}, "examples": {"S1": list(adata.obs_names[8:13])}}
    assert select(result, names).partition.names[0] == "First"
    assert select(shrunk, names).partition.names == ["S1", "S2", "S3"]


def test_a_new_name_is_for_the_groups_that_an_older_release_showed(result, shrunk, tmp_path):
    result.subtypes[["sample", "subtype"]].to_csv(tmp_path / "subtypes.tsv", sep="\t", index=False)
    assert select(shrunk, {"merge": ["S1", "S3"]}, tmp_path).partition.k == 3


def test_a_merge_holds_while_its_parts_trade_places(result, shrunk, tmp_path):
    edits = {"merge": [["S1", "S2"]], "names": {"S1": "Both"}}
    select(result, edits, tmp_path)
    assert select(shrunk, edits, tmp_path).partition.names == ["Both", "S3"]


def test_a_subtype_that_is_gone_is_a_change_and_no_error(adata, result, settings, tmp_path):
    select(result, {"names": {"S3": "Third"}}, tmp_path)
    two = subtyper.discover(adata, settings | {"k": 2})
    assert (
        "Third (S3) had 12"
        in running.warnings(select(two, {"names": {"S3": "Third"}}, tmp_path))[0]
    )
