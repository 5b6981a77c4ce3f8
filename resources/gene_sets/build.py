"""Write the hallmarks, Reactome's pathways and an atlas's immune markers beside this script.

Needs Rscript, and as the argument an R library that holds msigdbr 7.5.1. The package is only read,
so it needs none of its dependencies:

    micromamba create -p msigdb -c conda-forge --no-deps r-msigdbr=7.5.1
    python resources/gene_sets/build.py msigdb/lib/R/library

Run it again whenever ../human/genes.tsv.gz changes, since a gene is stored as its row there.
"""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
ATLAS = "TRAVAGLINI_LUNG_"
CELLS = {
    "B_CELL": "b_cells",
    "CD4_NAIVE_T_CELL": "t_cells",
    "NATURAL_KILLER_CELL": "nk_cells",
    "CLASSICAL_MONOCYTE_CELL": "monocytes",
    "NEUTROPHIL_CELL": "neutrophils",
}
"""The atlas's sets that extend those of markers.tsv."""
IMMUNE = r"(?:^|_)[BT]_CELL|KILLER|MONOCYTE|NEUTROPHIL|DENDRITIC|MACROPHAGE|BASOPHIL"
DISEASE = (
    r"defect|disease|disorder|deficien|syndrome|mutant|variant|cancer|loss of function|infect"
    r"|(?<!anti)vir(?:al|us|ion)|HIV|HCMV|SARS|influenza|leishmania|parasite|tuberculosis|Mtb"
    r"|toxin|listeria"
)
"""A pathway that is named for a disease holds a normal pathway's genes, and would only mislead."""
EXPORT = """
    invisible(lazyLoad(file.path(commandArgs(TRUE), "msigdbr", "R", "sysdata")))
    sets <- as.data.frame(msigdbr_genesets)
    sets <- subset(sets, grepl("^(HALLMARK|REACTOME|TRAVAGLINI_LUNG)_", gs_name))
    pairs <- subset(as.data.frame(msigdbr_geneset_genes), gs_id %in% sets$gs_id)
    write.csv(merge(merge(sets, pairs), as.data.frame(msigdbr_genes)), row.names = FALSE)
"""


def write_sets(file: str, members: pd.DataFrame, accession: str, name: str) -> None:
    """In the layout of ../human/processes.npz."""
    sets = members.groupby([accession, name])["row"].unique()
    terms = "\n".join("\t".join(term) for term in sets.index)
    np.savez_compressed(
        HERE / file,
        terms=np.frombuffer(terms.encode(), "u1"),
        sizes=np.array([len(rows) for rows in sets], "u2"),
        rows=np.concatenate([np.sort(rows) for rows in sets]).astype("u2"),
    )
    print(f"{file}: {len(sets):,} sets")


def specific_markers(atlas: pd.DataFrame) -> pd.DataFrame:
    """The protein-coding genes that mark just one of `CELLS`, and no cell that is not immune."""
    cells = atlas["gs_name"].str.removeprefix(ATLAS)
    chosen = atlas.assign(name=cells.map(CELLS)).dropna(subset="name")
    is_specific = (
        (chosen.groupby("row")["name"].transform("nunique") == 1)
        & ~chosen["row"].isin(atlas["row"][~cells.str.contains(IMMUNE)])
        & ~chosen["human_gene_symbol"].str.match(r"RP[LS]\d")
    )
    return chosen[is_specific & (chosen["type"] == "protein-coding")]


def main(library: str) -> None:
    exported = subprocess.check_output(["Rscript", "-e", EXPORT, library])
    genes = pd.read_csv(
        HERE.parent / "human" / "genes.tsv.gz", sep="\t", usecols=["entrez", "type"]
    )
    members = pd.read_csv(io.BytesIO(exported), low_memory=False).merge(
        genes.reset_index(names="row"), left_on="human_entrez_gene", right_on="entrez"
    )
    members["gs_description"] = members["gs_description"].str.split().str.join(" ")
    hallmarks, reactome, atlas = (
        members[members["gs_name"].str.startswith(start)]
        for start in ("HALLMARK_", "REACTOME_", ATLAS)
    )
    write_sets("hallmarks.npz", hallmarks, "gs_id", "gs_name")
    reactome = reactome[~reactome["gs_description"].str.contains(DISEASE, case=False)]
    write_sets("reactome.npz", reactome, "gs_exact_source", "gs_description")
    write_sets("atlas.npz", specific_markers(atlas), "gs_name", "name")


if __name__ == "__main__":
    main(*sys.argv[1:])
