"""Write the mouse's and the rat's genes, with their human orthologues, beside this script.

Needs Rscript, and as the argument an R library that holds babelgene 22.9. The package is only read,
so it needs none of its dependencies:

    micromamba create -p babelgene -c conda-forge --no-deps r-babelgene=22.9
    python resources/orthologues/build.py babelgene/lib/R/library
"""

import gzip
import io
import subprocess
import sys
from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent
TAXA = {"mouse": 10090, "rat": 10116}
FEWEST_DATABASES = 3
"""That must agree on a pair of genes with different names. It is babelgene's own default."""
EXPORT = """
    invisible(lazyLoad(file.path(commandArgs(TRUE), "babelgene", "R", "sysdata")))
    write.csv(as.data.frame(orthologs_df), row.names = FALSE, na = "")
"""


def best_pairs(pairs: pd.DataFrame) -> pd.DataFrame:
    """A row for each gene, with the human gene of the same name, or else the best supported."""
    pairs = pairs.dropna(subset=["symbol", "entrez"]).astype({"entrez": int})
    pairs = pairs.assign(same_name=pairs["symbol"].str.upper() == pairs["human_symbol"].str.upper())
    ranked = pairs.sort_values(
        ["entrez", "same_name", "support_n", "human_entrez"], ascending=[True, False, False, True]
    )
    best = ranked.drop_duplicates("entrez")
    trusted = best["same_name"] | (best["support_n"] >= FEWEST_DATABASES)
    best = best.assign(human=best["human_entrez"].astype("Int64").where(trusted))
    return best[["entrez", "symbol", "ensembl", "human"]]


def main(library: str) -> None:
    exported = subprocess.check_output(["Rscript", "-e", EXPORT, library])
    pairs = pd.read_csv(io.BytesIO(exported), keep_default_na=False, na_values=[""])
    for species, taxon in TAXA.items():
        genes = best_pairs(pairs[pairs["taxon_id"] == taxon])
        text = genes.to_csv(sep="\t", index=False, lineterminator="\n")
        (HERE / f"{species}.tsv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
        print(f"{species}: {len(genes):,} genes, {genes['human'].count():,} with an orthologue")


if __name__ == "__main__":
    main(*sys.argv[1:])
