import pandas as pd
import pytest

import subtyper
from subtyper.analyses.boundaries.figure import drawn_boundaries
from subtyper.partition import numbered
from subtyper.partition.colours import COARSE, colour_at, shade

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
