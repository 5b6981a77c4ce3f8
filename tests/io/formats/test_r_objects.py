"""R objects, as r/make.R and r/make_seurat.R wrote them."""

import gzip
import lzma
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from subtyper import SubtyperError, read
from subtyper.io.formats.r_objects import read_samples
from subtyper.io.matrix import Reading

R = Path(__file__).parent / "r"
COUNTS = pd.DataFrame(
    np.arange(10.0, 250, 10).reshape(4, 6),
    ["P1", "P2", "P3", "P4"],
    [f"ENSG0000000000{number}" for number in range(1, 7)],
)
SYMBOLS = ["TP53", "MYC", "EGFR", "KRAS", "IDS", "ESR1"]


def assert_the_sheet(obs):
    assert obs["histology"].astype(object).fillna("").tolist() == ["b", "a", "", "b"]
    np.testing.assert_array_equal(obs["age"], [61.5, np.nan, 47, 70])
    assert obs["site"].tolist()[:3] == ["Köln", "Malmö", "Oslo"]
    assert obs["dead"].tolist() == [True, False, True, False]
    assert obs["seen"].tolist()[:2] == ["2020-01-31", "2020-02-01"]


@pytest.mark.parametrize(
    "name",
    ["matrix", "transposed", "sparse", "frame", "tibble", "long", "version_2", "ascii", "assays"],
)
def test_matrices_and_data_frames(name):
    adata = read(R / f"{name}.rds")
    pd.testing.assert_frame_equal(
        adata.to_df(), COUNTS, check_index_type=False, check_column_type=False
    )
    assert adata.uns["read"]["warnings"] == []


@pytest.mark.parametrize(
    "name",
    [
        *("expression_set.rds", "experiment.rds", "ranged.rds", "deseq.rds", "dge_list.rds"),
        *("e_list.rds", "workspace.RData"),
    ],
)
def test_the_tables_come_along(name):
    adata = read(R / name)
    pd.testing.assert_frame_equal(
        adata.to_df(), COUNTS, check_index_type=False, check_column_type=False
    )
    assert adata.var["symbol"].tolist() == SYMBOLS
    assert_the_sheet(adata.obs)


def test_na_is_missing():
    assert np.argwhere(np.isnan(read(R / "gaps.rds").X)).tolist() == [[2, 1]]


def test_the_layer_picks_an_assay_or_an_object():
    assert read(R / "experiment.rds", layer="tpm").X[0, 0] == 2.5
    with pytest.raises(SubtyperError, match=r"no matrix 'vst'.*'tpm', 'counts'"):
        read(R / "experiment.rds", layer="vst")
    with pytest.raises(SubtyperError, match=r"several.*'logged', 'experiment/tpm'"):
        read(R / "several.rda")
    firsts = {"logged": np.log2(10), "experiment": 10, "experiment/tpm": 2.5, "tpm": 2.5}
    for layer, first in firsts.items():
        assert read(R / "several.rda", layer=layer).X[0, 0] == pytest.approx(first)


def test_the_rest_of_an_analysis_is_not_taken_for_expression():
    adata = read(R / "analysis.RData")
    pd.testing.assert_frame_equal(
        adata.to_df(), COUNTS, check_index_type=False, check_column_type=False
    )
    assert adata.obs[["os.time", "os.status"]].T.to_numpy().tolist() == [
        [10, 20, 30, 40],
        [0, 1, 1, 0],
    ]
    with pytest.raises(SubtyperError, match="'long', 'scores'"):
        read(R / "long_and_scores.RData")
    pd.testing.assert_frame_equal(
        read(R / "long_and_scores.RData", layer="long").to_df(),
        COUNTS,
        check_index_type=False,
        check_column_type=False,
    )


def test_a_sheet_of_some_samples_is_warned_of_and_the_advice_works():
    path = R / "partial.RData"
    assert "give this file as `samples` too" in read(path).uns["read"]["warnings"][0]
    np.testing.assert_array_equal(read(path, path).obs["age"], [np.nan, np.nan, 47, 70])


@pytest.mark.parametrize("name", ["samples.rds", "workspace.RData", "deseq.rds"])
def test_an_r_file_is_a_sample_sheet(name):
    assert_the_sheet(read(R / "matrix.rds", R / name).obs)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("results.rds", "table of statistics"),
        ("fit.rds", "fitted model"),
        ("model.rds", "class 'lm'"),
    ],
)
def test_other_objects_are_refused_as_what_they_are(name, message):
    with pytest.raises(SubtyperError, match=message):
        read(R / name)


def test_a_cut_or_an_altered_file_gives_an_error_and_no_crash(write):
    data, rng = lzma.decompress((R / "ranged.rds").read_bytes()), np.random.default_rng(0)
    for end in (20, 500, len(data) - 1):
        with pytest.raises(SubtyperError, match="truncated"):
            read(write(gzip.compress(data[:end])))
    for at in rng.integers(len(data), size=30):
        try:
            assert read(write(data[:at] + b"\x07" + data[at + 1 :])).shape == (4, 6)
        except SubtyperError as error:
            assert "table.txt" in str(error)


@pytest.mark.parametrize("name", ["seurat_3", "seurat_5", "seurat_5_split"])
def test_a_seurat_object_gives_its_rna_counts_and_its_cells(name):
    adata = read(R / f"{name}.rds")
    assert adata.to_df().to_dict() == COUNTS.to_dict()
    assert list(adata.obs_names) == list(COUNTS.index)
    assert adata.obs["arm"].tolist() == ["x", "y", "x", "y"]


def test_other_layers_of_a_seurat_object_can_be_chosen():
    logged = read(R / "seurat_5_split.rds", layer="data")
    np.testing.assert_allclose(logged.to_df(), np.log1p(COUNTS))
    integrated = read(R / "seurat_3.rds", layer="integrated")
    np.testing.assert_allclose(integrated.to_df(), np.log(COUNTS.iloc[:, :3]))


def test_merged_seurat_layers_keep_each_gene_in_its_place():
    expected = COUNTS.copy()
    expected.iloc[:2, 0] = 0
    assert read(R / "seurat_5_merged.rds").to_df().to_dict() == expected.to_dict()


def test_the_columns_of_a_sheet_keep_their_r_types():
    obs = read(R / "matrix.rds", R / "typed.rds").obs
    assert list(obs["risk"].cat.categories) == ["low", "mid", "high"]
    assert obs["risk"].cat.ordered
    assert list(obs["plate"].cat.categories) == ["2", "10"]
    assert obs["status"].dropna().to_dict() == {"P1": "Dead", "P2": "Alive", "P4": "Alive"}
    assert obs["seen"].astype(str).tolist() == ["2020-03-01"] * 4
    (frame,) = read_samples(R / "typed.rds", Reading())
    assert frame["lab_number"].tolist() == ["100000", "200000", "", "5"]
    assert frame["waited"].dt.days.dropna().tolist() == [14, 28, 7]
