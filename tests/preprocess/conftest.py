import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.preprocess.learning import learn


@pytest.fixture(scope="session")
def from_r():
    """Results of edgeR, DESeq2, limma and sva, written by reference/make.R."""
    stored = json.loads((Path(__file__).parent / "reference" / "simulated.json").read_text())
    del stored["versions"]
    return {
        name: np.array(x, None if name in ("batch", "kind") else float)
        for name, x in stored.items()
    }


@pytest.fixture(scope="session")
def wrap():
    """An AnnData of these values; ids may repeat."""

    def wrapped(values, genes=None, **obs):
        adata = AnnData(values)
        adata.obs = pd.DataFrame(obs, index=[f"s{i}" for i in range(adata.n_obs)])
        adata.var_names = [f"g{j}" for j in range(adata.n_vars)] if genes is None else list(genes)
        return adata

    return wrapped


@pytest.fixture(scope="session")
def run():
    return lambda adata, **settings: learn(adata, PreprocessSettings(**settings))


@pytest.fixture(scope="session")
def simulate(wrap):
    """A cohort of two groups on a scale; `cells` are shallow counts."""

    def simulated(scale="log", n=24, genes=400, seed=0, missing=0.0):
        rng = np.random.default_rng(seed)
        noise = rng.normal(size=(n, genes)) * rng.uniform(0.2, 0.9, genes)
        noise[: n // 2, : genes // 10] += 2
        logs = rng.normal(8, 2, genes) + noise + rng.normal(0, 0.3, (n, 1))
        values = {
            "counts": rng.poisson(2**logs),
            "cells": rng.poisson(2 ** (logs - 11)),
            "linear": 2**logs,
            "log": logs,
            "log-ratio": noise - noise.mean(axis=0),
            "z-score": (logs - logs.mean(axis=0)) / logs.std(axis=0),
        }[scale].astype(float)
        values[rng.random(values.shape) < missing] = np.nan
        return wrap(values, plate=np.arange(n) % 3)

    return simulated
