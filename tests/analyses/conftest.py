import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

from subtyper.genes.annotation import identify
from subtyper.genes.scoring import scored_collections
from subtyper.genes.species import human


@pytest.fixture(scope="session")
def gene_set_oracle():
    """A small cohort, and what R makes of its gene sets."""
    stored = json.loads((Path(__file__).parents[1] / "oracle" / "gene_sets.json").read_text())
    genes = pd.DataFrame(index=[f"GENE{number}" for number in range(60)])
    return AnnData(np.array(stored["x"]), var=genes), stored


@pytest.fixture(scope="session")
def bundled():
    """The symbols of each hallmark and marker set."""
    collections = scored_collections(identify(human().entrez[:-1], species="human"))
    return {
        name: list(human().symbol[sets.members[[row]].indices])
        for sets in collections
        for row, name in enumerate(sets.sets)
    }


@pytest.fixture(scope="session")
def biopsies(bundled):
    """Makes a human cohort of three kinds: `mesenchymal`, `brain`, and `other`, whose markers are
    in no set. Patients with more stroma die sooner."""
    emt = "HALLMARK_EPITHELIAL_MESENCHYMAL_TRANSITION"
    named = [gene for name in (emt, "stromal", "normal_brain", "immune") for gene in bundled[name]]
    in_a_set = {gene for genes in bundled.values() for gene in genes}
    coding = human().symbol[human().type == "protein-coding"][::15]
    others = [gene for gene in coding if gene not in in_a_set]
    genes = pd.Index([*named, "PTENP1", "LOC285780", *others, "ERCC-00002"]).unique()

    def make(seed=0):
        levels = np.random.default_rng(99).normal(8, 1.5, len(genes))
        rng, kind = np.random.default_rng(seed), np.repeat([0, 1, 2], [24, 18, 12])
        values = levels + rng.normal(size=(len(kind), len(genes)))
        values[np.ix_(kind == 0, genes.isin(bundled[emt] + bundled["stromal"]))] += 2
        values[np.ix_(kind == 1, genes.isin(bundled["normal_brain"]))] += 4
        values[np.ix_(kind == 2, genes.isin(others[:400:10]))] += 3
        values[np.ix_(kind == 2, genes.isin(["PTENP1", "LOC285780", "ERCC-00002"]))] += 8
        obs = {
            "kind": np.array(["mesenchymal", "brain", "other"])[kind],
            "os_time": rng.exponential(np.where(kind == 0, 10, 60)),
            "os_event": 1,
        }
        samples = [f"patient{seed}_{number}" for number in range(len(kind))]
        return AnnData(values, pd.DataFrame(obs, samples), pd.DataFrame(index=genes))

    return make
