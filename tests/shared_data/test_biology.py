"""Public cohorts whose biology is known."""

import pandas as pd

import subtyper
from subtyper.analyses.enrichment.compute import analyse
from subtyper.search.partitions import adjusted_rand


def read(folder):
    return subtyper.read(folder / "expression.tsv.gz", folder / "samples.tsv")


def test_men_and_women_are_no_subtypes_but_a_swap_shows(shared, quick):
    adata = read(shared / "more/continuous/geuvadis_tsi_lcl")
    sex = adata.obs["sex"].to_numpy(object)
    adata.obs["sex"] = [{"Male": "Female", "Female": "Male"}[sex[0]], *sex[1:]]
    result = subtyper.discover(adata, quick | {"k": [2]})
    assert adjusted_rand(pd.crosstab(sex, result.labels.to_numpy()).to_numpy()) < 0.1
    (warning,) = [each for each in result.warnings if "swapped" in each]
    assert "In 1 sample" in warning and f"{adata.obs_names[0]} (looks" in warning


def test_neutrophils_are_named(shared, quick):
    adata = read(shared / "more/cohorts/hoek_immune_cells")
    result = subtyper.discover(adata, quick | {"k": [6]})
    (subtype,) = set(result.labels[(adata.obs["label"] == "neutrophil").to_numpy()])
    assert "neutrophil" in result.subtyping.analysis(analyse).titles[subtype]
