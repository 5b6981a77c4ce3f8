import numpy as np
import pandas as pd
import pytest

from subtyper import read

SAMPLES = [f"P{number}" for number in range(12)]


@pytest.fixture
def proteins():
    rng = np.random.default_rng(0)
    logs = rng.normal(20, 2, (300, 1)) + rng.normal(0, 0.6, (300, 12))
    return pd.DataFrame(2**logs, [f"protein{number}" for number in range(300)], SAMPLES)


def measured(profile, seed):
    return profile * np.random.default_rng(seed).lognormal(0, 0.08, len(profile))


def read_back(frame, tmp_path):
    frame.to_csv(tmp_path / "table.csv", index_label="protein_id")
    adata = read(tmp_path / "table.csv")
    return list(adata.obs_names), " ".join(adata.uns["read"]["warnings"])


@pytest.mark.parametrize("name", ["Pool_{}", "plex{}_ref", "QC{}", "RefInt_plex{}", "Bridge {}"])
@pytest.mark.parametrize("is_pool", [True, False])
def test_a_reference_is_no_sample(proteins, tmp_path, name, is_pool):
    material = proteins.mean(axis=1) if is_pool else proteins["P0"].to_numpy()[::-1]
    for plex in (1, 2):
        proteins[name.format(plex)] = measured(material, plex)
    samples, warnings = read_back(proteins, tmp_path)
    assert samples == SAMPLES
    assert repr(name.format(2)) in warnings


def test_refractory_patients_and_pooled_mice_stay(proteins, tmp_path):
    refractory = proteins.rename(columns={"P0": "Ref1", "P1": "Ref2", "P2": "Ref3"})
    samples, warnings = read_back(refractory, tmp_path)
    assert samples == list(refractory)
    assert "'Ref1', 'Ref2', 'Ref3' may be a reference" in warnings
    assert read_back(proteins.add_prefix("pool_"), tmp_path) == ([f"pool_{s}" for s in SAMPLES], "")


def test_an_unnamed_pool_is_known_by_its_place_in_each_plex(proteins, tmp_path):
    pool = proteins.mean(axis=1)
    proteins.columns = [f"{plex}_{mass}" for plex in "AB" for mass in range(126, 132)]
    assert read_back(proteins, tmp_path) == (list(proteins), "")
    proteins["A_131"], proteins["B_131"] = measured(pool, 1), measured(pool, 2)
    assert read_back(proteins, tmp_path)[0] == [name for name in proteins if "131" not in name]
