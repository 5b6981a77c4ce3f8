import anndata

import subtyper
from subtyper.outputs.cohort import write_cohort


def test_a_sheet_column_named_like_a_result_is_kept(planted, quick, tmp_path):
    cohort = planted()
    cohort.obs = cohort.obs.assign(subtype="theirs", sheet_subtype="also theirs")
    write_cohort(subtyper.discover(cohort, quick), tmp_path / "cohort.h5ad")
    obs = anndata.read_h5ad(tmp_path / "cohort.h5ad").obs
    assert list(obs["subtype"]) == list(cohort.obs["truth"])
    assert set(obs["sheet_subtype"]) == {"also theirs"}
    assert set(obs["sheet_sheet_subtype"]) == {"theirs"}
