"""Write the stored files of a new format into the working directory, beside its config.yaml."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import subtyper
from subtyper.config.loading import load_config
from subtyper.io import write_table
from subtyper.io.config_file import read_config

generator = np.random.default_rng(0)
truth, genes = np.arange(40) % 3, [f"GENE{number}" for number in range(320)]
logs = generator.normal(7, 1, len(genes)) + generator.normal(0, 0.5, (len(truth), len(genes)))
logs += 0.8 * (np.arange(len(genes)) // 20 == truth[:, None])
counts = pd.DataFrame(generator.poisson(2**logs), [f"P{row}" for row in range(40)], genes)
counts.iloc[-1, ::3] *= 4
counts = counts.astype("Int64")
counts.iloc[-2, ::5] = pd.NA
counts.T.to_csv("counts.tsv.gz", sep="\t", compression={"method": "gzip", "mtime": 0})
sheet = pd.DataFrame({"plate": ["A", "B"] * 20}, counts.index.rename("sample"))
sheet.to_csv("samples.tsv", sep="\t")

settings = load_config(read_config(Path("config.yaml"))).cohorts["study"]
adata = subtyper.read("counts.tsv.gz", "samples.tsv")
result = subtyper.discover(adata[:30].copy(), settings)
with tempfile.TemporaryDirectory() as scratch:
    folder = result.write(Path(scratch, "study")).parent
    for name in ("model.h5ad", "cohort.h5ad", "summary.json"):
        shutil.copy(folder / name, name)
write_table(subtyper.predict(result.model, adata), "calls.tsv")
