"""Any bytes give a result or a clear error. Set SUBTYPER_FUZZ to run more rounds."""

import contextlib
import gzip
import io
import os
import random

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from subtyper import SubtyperError
from subtyper.io import estimate_size, read, read_gene_list, read_gene_sets

ROUNDS = int(os.environ.get("SUBTYPER_FUZZ", 200))
TABLE = b"gene\tsymbol\tA\tB\nx\tTP53\t1.5\t2\ny\tMYC\tNA\t4\nz\tEGFR\t5\t-6e2\n"
SEEDS = [
    TABLE,
    b'"","A","B"\r\n"x",1,2\r\n"y\nz",3,4\r\n',
    b"Title\n\nA;B\nx;1,5;2\ny;3;1.234,5\nTotal;4;5\n",
    b"x 1 2\ny 3 4\n__no_feature 5 6\n",
    b"#1.3\n2\t2\t1\t1\nid\tw\tA\tB\nk\tna\tt\tn\nx\t7\t1\t2\ny\t8\t3\t4\n",
    b'!Sample_geo_accession\t"A"\t"B"\n!Sample_characteristics_ch1\t"a: 1"\t"a: 2"\n'
    b'!series_matrix_table_begin\n"ID_REF"\t"A"\t"B"\n"x"\t1\t2\n!series_matrix_table_end\n',
    b"Hybridization REF\tA\tA\tB\tB\ngene\tcount\trpkm\tcount\trpkm\nx\t1\t2\t3\t4\n",
    b"Description\tAccession\tA\t\tB\n\n1\nd\tx\t1\tP\t2\tA\n",
    b"N_unmapped\t1\t1\t1\nx\t1\t2\t3\n",
    b"Name\tLength\tTPM\tNumReads\nx\t1\t2\t3\n",
    b"sample,gene,tpm\nA,x,1\nA,y,2\nB,x,3\n",
    b"#Sample\tAge\nSAMPLE_ID\tage\tdead\nA\t1\ttrue\nB\t2,5\tfalse\n",
    b"2 2 1\n# a b\n0 1\n",
    b"#numeric\n#a\n1 2\n",
]
PIECES = [bytes([byte]) for byte in b'\t\t\n\n\r,;|: ""\'#!\\.-e019AB\0\x1d\x1e\x1f\xff']
PIECES += [text.encode() for text in ("NA", "inf", "gene", "sample", "é", "²", "\ufeff", "\xa0")]


def mutated(rng, seed):
    data = bytearray(seed)
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        at, size = rng.randrange(len(data) + 1), rng.choice([0, 0, 1, 1, 3, 12, 1000])
        other = rng.choice(SEEDS)
        data[at : at + size] = rng.choice(
            [b"", rng.choice(PIECES), rng.choice(PIECES), rng.randbytes(2), other[at : at + 30]]
        )
    return bytes(data)


def assert_a_cohort_or_an_error(path, sheet=None):
    try:
        adata = read(path, sheet)
    except SubtyperError as error:
        assert str(path) in str(error) or str(sheet) in str(error)
        return False
    assert adata.n_obs and adata.n_vars and adata.obs_names.is_unique
    assert not np.isinf(adata.X).any()
    return True


@pytest.mark.filterwarnings("ignore:.*(Windows-1252|look like genes)")
def test_mutated_text(write):
    rng, table, outcomes = random.Random(0), write(TABLE, "clean.tsv"), set()
    for _ in range(ROUNDS):
        content = mutated(rng, rng.choice(SEEDS))
        print(content)  # the last one shown is the one that failed
        path = write(content)
        outcomes.add(assert_a_cohort_or_an_error(path))
        assert_a_cohort_or_an_error(table, path)
        for reader in (read_gene_list, read_gene_sets, estimate_size):
            with contextlib.suppress(SubtyperError):
                reader(path)
    assert outcomes == {True, False}


@pytest.mark.parametrize("kind", ["gzip", "utf-16", "xlsx", "parquet", "h5ad"])
def test_damaged_containers(write, tmp_path, kind):
    frame = pd.read_csv(io.BytesIO(TABLE), sep="\t", index_col=0).drop(columns="symbol")
    path = tmp_path / "seed.xlsx"
    {
        "gzip": lambda path: path.write_bytes(gzip.compress(TABLE, mtime=0)),
        "utf-16": lambda path: path.write_text(TABLE.decode(), "utf-16"),
        "xlsx": frame.to_excel,
        "parquet": frame.to_parquet,
        "h5ad": ad.AnnData(frame.T).write_h5ad,
    }[kind](path)
    rng, seed = random.Random(0), path.read_bytes()
    outcomes = [assert_a_cohort_or_an_error(write(mutated(rng, seed))) for _ in range(ROUNDS // 10)]
    assert not all(outcomes)
