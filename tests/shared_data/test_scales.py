"""Preprocessing of the public cohorts."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.preprocess.learning import learn

DIGEST = Path(__file__).parents[1] / "preprocess" / "reference" / "bladder_digest.json"


def load(shared, name):
    folder = shared / "cohorts" / name
    table = pd.read_csv(folder / "expression.tsv.gz", sep="\t", index_col=0, dtype={0: str}).T
    samples = pd.read_csv(folder / "samples.tsv", sep="\t", index_col=0, dtype=str)
    genes = pd.DataFrame(index=table.columns.astype(str))
    return AnnData(table.to_numpy(float), samples.reindex(table.index), genes)


def test_every_cohort_has_its_stated_scale_and_replays(shared):
    manifest = pd.read_csv(shared / "cohorts" / "MANIFEST.tsv", sep="\t", index_col="name")
    detected = {}
    for name in manifest.index:
        adata = load(shared, name)
        done = learn(adata, PreprocessSettings(keep_normals=True, keep_unrelated=True))
        detected[name] = done.scale
        for row in (0, adata.n_obs // 2, adata.n_obs - 1):
            alone = done.recipe.apply(adata[[row]])
            assert np.array_equal(alone.cohort.X[0], done.cohort.X[row]), name
            assert alone.mismatch is None, name
    assert detected == manifest["value_scale"].str.split().str[0].to_dict()


def test_combat_on_the_bladder_cohort_is_svas(shared):
    digest = json.loads(DIGEST.read_text())
    adata = load(shared, "dyrskjot_bladder")[digest["samples"]]
    adata.var_names = [f"probe{n}" for n in range(adata.n_vars)]  # sva was given the spike-ins too
    change = learn(adata, PreprocessSettings(batch="batch", normalise="none")).cohort.X - adata.X
    np.testing.assert_allclose(change.mean(axis=1), digest["mean_change"], atol=1e-4)
    np.testing.assert_allclose(np.sqrt((change**2).mean(axis=1)), digest["rms_change"], atol=1e-4)
    np.testing.assert_allclose(np.abs(change).max(axis=1), digest["largest_change"], atol=2e-3)
