"""The features of a methylation or copy-number matrix that lie on X or Y."""

import gzip
import re
from functools import cache

import numpy as np
import pandas as pd

from subtyper.genes.annotation import identify
from subtyper.genes.names import gene_ids, gene_text
from subtyper.genes.species import RESOURCES, human

CHROMOSOME_COLUMN = re.compile(
    r"(cpg_?)?(chr|chrom|chrm|chromosome)[_. ]?(name|hg\d\d|\d\d)?|seqnames?|cytoband",
    re.IGNORECASE,
)
_X_OR_Y = re.compile(r"(chr)?(x|y|23|24)([pq][\d.]*)?", re.IGNORECASE)
_ID_ON_X_OR_Y = re.compile(
    r"chr[xy](?![a-oq-z])|[xy][:_-]\d|[xy][pq](\d|$)|ch\.[xy]\.", re.IGNORECASE
)


@cache
def _array_probes() -> frozenset[str]:
    path = RESOURCES / "human" / "sex_probes.txt.gz"
    return frozenset(gzip.decompress(path.read_bytes()).decode().split())


def on_sex_chromosome(var: pd.DataFrame, symbols: bool = True) -> np.ndarray:
    """Which features lie on X or Y.

    A column of chromosomes tells, or an id such as `chrX:1200`, or the id of a probe of Illumina's
    methylation arrays. With `symbols`, the bundled annotation is asked for features that are genes.
    """
    ids, probes = gene_ids(var), _array_probes()
    # EPIC v2 adds a suffix to the ids, as in cg00000029_TC21.
    on_x_or_y = np.array(
        [name[:10] in probes or bool(_ID_ON_X_OR_Y.match(name)) for name in ids], bool
    )
    for column in var.columns:
        if CHROMOSOME_COLUMN.fullmatch(str(column)):
            names = gene_text(var, column).str.removesuffix(".0")
            on_x_or_y |= names.isin(list(filter(_X_OR_Y.fullmatch, names.unique()))).to_numpy()
    genes = np.flatnonzero([not name.startswith(("cg", "ch.", "rs")) for name in ids])
    if symbols and len(genes):
        rows = identify(ids[genes], gene_text(var, "symbol").to_numpy()[genes]).rows
        on_x_or_y[genes] |= np.isin(human().chromosome[rows], ("X", "Y"))
    return on_x_or_y
