"""Write the bundled human annotation beside this script.

Needs Debian's r-bioc-org.hs.eg.db and r-bioc-go.db, or the R library that holds the two packages
as the argument.
"""

import gzip
import sqlite3
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
SMALLEST_SET, LARGEST_SET = 10, 500
# NCBI's names of the mitochondrial genes, where HGNC's is not MT- and the same letters.
MITOCHONDRIAL = {"COX": "CO", "CYTB": "CYB", "TRN": "T"}

GENES = """
    SELECT _id, gene_id, symbol, gene_type, gene_name FROM genes
    JOIN gene_info USING (_id) JOIN genetype USING (_id)
    WHERE gene_type NOT IN ('biological-region', 'unknown') ORDER BY CAST(gene_id AS INTEGER)"""


def grouped(database: sqlite3.Connection, query: str) -> dict:
    groups = defaultdict(set)
    for key, value in database.execute(query):
        groups[key].add(value)
    return groups


def ensembl_ids(human: sqlite3.Connection, genes: dict) -> dict:
    """By gene. An id that also lists a read-through or a LOC goes to the one plain gene, if any."""
    by_ncbi = grouped(human, "SELECT ensembl_id, _id FROM ncbi2ensembl")
    owned = defaultdict(list)
    for name, claims in sorted(grouped(human, "SELECT ensembl_id, _id FROM ensembl").items()):
        merits = {
            key: (
                not genes[key][1].startswith("LOC"),
                "readthrough" not in genes[key][3],
                genes[key][2] == "protein-coding",
                key in by_ncbi[name],
            )
            for key in claims & genes.keys()
        }
        best = [key for key, merit in merits.items() if merit == max(merits.values())]
        if len(best) == 1:
            owned[best[0]].append(name)
    return owned


def write_genes(human: sqlite3.Connection, genes: dict) -> None:
    ensembl = ensembl_ids(human, genes)
    aliases = grouped(human, "SELECT _id, alias_symbol FROM alias")
    chromosomes = grouped(human, "SELECT _id, chromosome FROM chromosomes")
    lines = ["entrez\tsymbol\tensembl\taliases\tchromosome\ttype\tname"]
    for key, (entrez, symbol, kind, name) in genes.items():
        if chromosomes[key] == {"MT"}:
            for ncbi, hgnc in MITOCHONDRIAL.items():
                symbol = symbol.replace(ncbi, hgnc)
            symbol = f"MT-{symbol}"
        others = sorted(alias for alias in aliases[key] - {symbol} if " " not in alias)
        lists = map(" ".join, (ensembl[key], others, sorted(chromosomes[key])))
        name = "" if name == f"uncharacterized {symbol}" else name
        lines.append("\t".join([entrez, symbol, *lists, kind, name]))
    (HERE / "genes.tsv.gz").write_bytes(gzip.compress("\n".join(lines).encode() + b"\n", mtime=0))
    print(f"{len(genes):,} genes")


def write_processes(human: sqlite3.Connection, ontology: sqlite3.Connection, genes: dict) -> None:
    """Each process with the genes of all its descendants, as rows of genes.tsv.gz."""
    row = {key: number for number, key in enumerate(genes)}
    terms = dict(ontology.execute("SELECT go_id, term FROM go_term WHERE ontology = 'BP'"))
    sets = {}
    for term, keys in sorted(grouped(human, "SELECT go_id, _id FROM go_bp_all").items()):
        rows = sorted(row[key] for key in keys if key in row)
        if term in terms and SMALLEST_SET <= len(rows) <= LARGEST_SET:
            sets[term] = rows
    np.savez_compressed(
        HERE / "processes.npz",
        terms=np.frombuffer("\n".join(f"{term}\t{terms[term]}" for term in sets).encode(), "u1"),
        sizes=np.array([len(rows) for rows in sets.values()], "u2"),
        rows=np.concatenate([*sets.values()]).astype(np.min_scalar_type(len(genes))),
    )
    print(f"{len(sets):,} processes")


def main(library: str = "/usr/lib/R/site-library") -> None:
    human, ontology = (
        sqlite3.connect(f"{Path(library, file).absolute().as_uri()}?mode=ro", uri=True)
        for file in ("org.Hs.eg.db/extdata/org.Hs.eg.sqlite", "GO.db/extdata/GO.sqlite")
    )
    genes = {key: facts for key, *facts in human.execute(GENES)}
    write_genes(human, genes)
    write_processes(human, ontology, genes)
    print(*human.execute("SELECT * FROM metadata WHERE name LIKE '%SOURCEDATE'"), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
