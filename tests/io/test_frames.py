"""A DataFrame is read as a file of the same table would be."""

import numpy as np
import pandas as pd
import pytest

from subtyper import SubtyperError
from subtyper.config.sections.read import ReadSettings
from subtyper.io import read_frame

FRAME = pd.DataFrame(
    np.arange(12.0).reshape(4, 3), ["TP53", "MYC", "EGFR", "KRAS"], ["P1", "P2", "P3"]
)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.T,
        FRAME.astype("Int64"),
        FRAME.astype(str),
        FRAME.reset_index(names="gene").assign(Length=900),
        FRAME.reset_index(names="gene").set_axis([7, 2, 9, 4]),
        FRAME.T.reset_index(names="sample").assign(tissue="lung"),
        FRAME.stack().rename_axis(["gene", "sample"]).to_frame("TPM"),
    ],
)
def test_any_layout_gives_samples_by_genes(frame):
    before = frame.copy()
    adata = read_frame(frame, ReadSettings())
    pd.testing.assert_frame_equal(
        adata.to_df(), FRAME.T, check_index_type=False, check_column_type=False
    )
    adata.X[:] = 0
    pd.testing.assert_frame_equal(frame, before)


def test_without_ids_the_samples_are_in_rows():
    adata = read_frame(pd.DataFrame(FRAME.to_numpy()), ReadSettings())
    assert adata.obs_names.tolist() == ["0", "1", "2", "3"]
    np.testing.assert_array_equal(adata.X, FRAME)


def test_ids_that_tell_nothing_need_the_setting():
    frame = FRAME.set_axis(list("abcd")).set_axis(list("xyz"), axis=1)
    with pytest.raises(SubtyperError, match=r"read\.orientation"):
        read_frame(frame, ReadSettings())
    assert read_frame(frame, ReadSettings(orientation="genes_in_rows")).shape == (3, 4)
