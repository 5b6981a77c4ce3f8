import json
import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "shared" in item.fixturenames:
            item.add_marker("slow")
    # The longest tests start first, so that no worker is left alone with one at the end.
    items.sort(key=lambda item: item.path.parent.name != "workflow")


@pytest.fixture(scope="session")
def shared():
    """The folder of public cohorts and files, which is not part of the project."""
    folder = Path(os.environ.get("SUBTYPER_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "cohorts").is_dir():
        pytest.skip("no public data: set SUBTYPER_SHARED to the folder with cohorts/ and formats/")
    return folder


@pytest.fixture(scope="session")
def planted():
    """Makes log expression whose `truth` column names the subtypes as `discover` should.

    Cohorts of different seeds are new patients with the same genes and subtypes.
    """

    def make(sizes=(24, 18, 12), seed=0, shift=3.0, factor=0.0, genes=400):
        biology, patients = np.random.default_rng(99), np.random.default_rng(seed)
        truth = np.repeat(np.arange(len(sizes)), sizes)
        values = biology.normal(8, 1.5, genes) + patients.normal(size=(len(truth), genes))
        values += factor * patients.normal(size=(len(truth), 2)) @ biology.normal(size=(2, genes))
        for subtype in range(len(sizes)):
            values[truth == subtype, 20 * subtype : 20 * (subtype + 1)] += shift
        samples = [f"patient{seed}_{number}" for number in range(len(truth))]
        obs = pd.DataFrame({"truth": [f"S{subtype + 1}" for subtype in truth]}, samples)
        return AnnData(values, obs, pd.DataFrame(index=[f"GENE{i}" for i in range(genes)]))

    return make


@pytest.fixture(scope="session")
def nested():
    """Four kinds: `a` and `b` are near each other, `c` is a `plate`, and `d` varies by `purity`."""
    rng = np.random.default_rng(0)
    kind = np.repeat(np.arange(4), [30, 24, 40, 70])
    purity = rng.uniform(-1, 1, len(kind))
    values = rng.normal(8, 1.5, 500) + rng.normal(size=(len(kind), 500))
    values[kind < 2, :100] += 3
    values[kind == 1, 100:112] += 3.5
    values[kind == 2, 200:300] += 3
    values[kind == 3, 300:360] += 4 * purity[kind == 3, None] * np.repeat([1, -1], [40, 20])
    obs = {
        "kind": np.array(list("abcd"))[kind],
        "plate": np.where(kind == 2, "P2", "P1"),
        "purity": np.where(kind == 3, purity, np.nan),
        "os_time": rng.exponential(40 / np.exp(purity * (kind == 3) + (kind == 1))),
        "os_event": rng.random(len(kind)) < 0.8,
    }
    genes = pd.DataFrame(index=[f"GENE{i}" for i in range(500)])
    return AnnData(values, pd.DataFrame(obs, [f"patient{i}" for i in range(len(kind))]), genes)


@pytest.fixture(scope="session")
def nested_at(nested, quick):
    """Its result at a fixed K. At 3, `a` and `b` are fine groups; at 5, `d` is cut in two."""
    from subtyper import discover

    unscaled = {"normalise": "none", "variable_genes": "all"}
    settings = quick | {"preprocess": unscaled, "report": {"dpi": 72}}
    return cache(
        lambda k, level="subtype": discover(
            nested, settings | {"selection": {"k": k, "level": level}}
        )
    )


@pytest.fixture(scope="session")
def quick():
    """Settings for a small search."""
    return {
        "k": "1-5",
        "fit": {"models": ["kmeans", "tied", "spectral"]},
        "stability": {"subsamples": 10, "null_cohorts": 99},
    }


@pytest.fixture(scope="session")
def write_report(quick):
    """Discovers a cohort, and writes its files. Returns the result."""
    from subtyper import discover

    def write(adata, folder, **changes):
        result = discover(adata, quick | {"report": {"dpi": 72, "title": "study"}} | changes)
        result.write(folder)
        return result

    return write


@pytest.fixture(scope="session")
def oracle():
    """Stored results of R."""
    return json.loads((Path(__file__).parent / "oracle" / "results.json").read_text())
