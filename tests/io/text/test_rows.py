"""Rows that end early, notes under a table, and several faults at once."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from subtyper import SubtyperError, read

TABLE = "gene,A,B,C\nTP53,1,2,3\nMYC,4,5,6\nEGFR,7,8,9\n"
RAGGED = "gene,A,B,C\nTP53,1\nMYC,4,5,6\nEGFR,7,8\n"


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.lists(st.booleans(), min_size=4, max_size=4), min_size=2, max_size=12), st.data()
)
def test_omitted_cells_are_missing(tmp_path_factory, gaps, data):
    gaps.insert(data.draw(st.integers(0, len(gaps))), [False] * 4)
    gaps.insert(0, [False, True, True, True])
    values = np.where(gaps, np.nan, np.arange(4 * len(gaps)).reshape(-1, 4) + 0.5)
    lines = [
        f"g{n}\t" + "\t".join(map(str, row)).replace("nan", "") for n, row in enumerate(values)
    ]
    path = tmp_path_factory.mktemp("rows") / "table"
    path.write_text("gene\tA\tB\tC\tD\n" + "".join(line.rstrip() + "\n" for line in lines))
    np.testing.assert_array_equal(read(path).X.T, values)


@pytest.mark.parametrize(
    "content",
    [RAGGED.rstrip(), TABLE[:-3], TABLE[:-3] + "\n", TABLE[:-9], TABLE.replace(",C", ",C,D")],
)
def test_a_cut_file_is_still_refused(write, content):
    with pytest.raises(SubtyperError, match="truncated"):
        read(write(content))


def test_filling_the_last_row_as_advised_gives_its_gaps(write):
    adata = read(write(RAGGED.rstrip() + ",NA"))
    np.testing.assert_array_equal(adata.X.T, [[1, np.nan, np.nan], [4, 5, 6], [7, 8, np.nan]])


def test_a_lone_short_row_gets_a_warning(write):
    assert "line 3" in read(write(TABLE.replace(",6", ""))).uns["read"]["warnings"][0]


def test_a_sample_sheet_may_omit_cells_too(write):
    sheet = "sample,age,stage\nA,60\nB,50,II\nC\n"
    obs = read(write(TABLE), write(sheet, "sheet.csv")).obs
    assert obs["stage"].fillna("").tolist() == ["", "II", ""]
    with pytest.raises(SubtyperError, match=r"line 4.*truncated"):
        read(write(TABLE), write(sheet.rstrip(), "sheet.csv"))


@pytest.mark.parametrize(
    "footer",
    [
        "Values are log2 counts",
        "\nConfidential,,,\n",
        "* below detection, or failed\nSource:,our lab\n",
        "\nGenes:,3\n\n",
        "Median,4,5,6\n",
    ],
)
@pytest.mark.parametrize("table", [TABLE, "sample,TP53,MYC,EGFR\nA,1,4,7\nB,2,5,8\nC,3,6,9\n"])
def test_footers_are_neither_samples_nor_genes(write, table, footer):
    adata = read(write(table + footer))
    assert adata.X.tolist() == [[1, 4, 7], [2, 5, 8], [3, 6, 9]]
    assert "left out" in adata.uns["read"]["notes"][-1]


def test_bad_cells_are_reported_together_and_the_advice_works(write):
    path = write("gene,A,u,B,v\n" + "g,1,0,2,0\n" * 300 + "x,1,low,2,0\ny,1,0,2,high\n")
    with pytest.raises(SubtyperError, match=r"line 302.*'u'.*\n.*'v'.*'high' in line 303"):
        read(path)
    assert read(path, annotation_columns=["u", "v"]).obs_names.tolist() == ["A", "B"]


def test_long_rows_and_bad_settings_are_reported_together(write):
    path = write(TABLE + "x,1,2,3,4\ny,1,2,3,4\n")
    with pytest.raises(SubtyperError, match=r"line 5.*same goes for the lines 6"):
        read(path)
    with pytest.raises(SubtyperError, match=r"read\.decimal.*\n.*read\.lair"):
        read(path, lair="x", decimal="dot")


def test_a_first_row_that_is_too_long_is_no_second_header(write):
    with pytest.raises(SubtyperError, match="line 2: the row has 4 cells"):
        read(write("gene A call\nmy gene 1 P\n" + "g 2 P\n" * 4))


def test_a_last_gene_without_values_is_no_footnote(write):
    adata = read(write("description,gene,A,B\nx,TP53,1,2\ny,MYC,3\na long name,EGFR\n"))
    assert adata.var_names.tolist() == ["TP53", "MYC", "EGFR"]


def test_short_rows_under_a_header_without_a_corner(write):
    adata = read(write("T1,T2,T3\nTP53,1,2\nMYC,4,5,6\nEGFR,7,8\n"))
    np.testing.assert_array_equal(adata.X.T, [[1, 2, np.nan], [4, 5, 6], [7, 8, np.nan]])
