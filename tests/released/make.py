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

SAMPLES, TRAINED, GENES = 70, 60, 320

# Four kinds, of which 0 and 1 are the fine groups of one subtype, and 2 and 3 one coarse group.
generator = np.random.default_rng(0)
kinds, blocks = np.arange(SAMPLES)[:, None] % 4, np.arange(GENES) // 20
logs = generator.normal(7, 1, GENES) + generator.normal(0, 0.5, (SAMPLES, GENES))
logs += 1.5 * (blocks == kinds) * np.where(kinds < 2, np.arange(GENES) % 2, 1)
logs += 2.5 * (blocks // 2 == 2 + kinds // 2)
samples = pd.Index([f"P{row}" for row in range(SAMPLES)], name="sample")
counts = pd.DataFrame(generator.poisson(2**logs), samples, [f"GENE{n}" for n in range(GENES)])
counts.iloc[-1, ::3] *= 4
counts = counts.astype("Int64")
counts.iloc[-2, ::5] = pd.NA
counts.T.to_csv("counts.tsv.gz", sep="\t", compression={"method": "gzip", "mtime": 0})
sheet = {
    "plate": np.arange(SAMPLES) // 4 % 2,
    "purity": generator.uniform(0.5, 1, SAMPLES).round(2),
}
pd.DataFrame(sheet, samples).to_csv("samples.tsv", sep="\t")

settings = load_config(read_config(Path("config.yaml"))).cohorts["study"]
adata = subtyper.read("counts.tsv.gz", "samples.tsv")
result = subtyper.discover(adata[:TRAINED].copy(), settings)
with tempfile.TemporaryDirectory() as scratch:
    folder = result.write(Path(scratch, "study")).parent
    for name in ("model.h5ad", "cohort.h5ad", "summary.json", "panel.tsv"):
        shutil.copy(folder / name, name)
panel = pd.read_csv("panel.tsv", sep="\t")["gene"]
write_table(subtyper.predict(result.model, adata), "calls.tsv")
write_table(subtyper.predict(result.model, adata, portable=True), "portable_calls.tsv")
write_table(subtyper.predict(result.model, adata[:, panel].copy()), "panel_calls.tsv")
