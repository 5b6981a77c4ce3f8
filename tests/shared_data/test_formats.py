"""Every public file is read as its manifest says."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from subtyper import SubtyperError
from subtyper.io import estimate_size, input_files, read, read_sample_sheet, write_h5ad


def manifest(folder):
    return pd.read_csv(folder / "MANIFEST.tsv", sep="\t", dtype=str, keep_default_na=False)


def check_expression(path, entry):
    options = {}
    if "DUPLICATE sample ids" in entry.quirks:
        with pytest.raises(SubtyperError, match="duplicate sample ids"):
            read(path)
        options["duplicate_samples"] = "keep"
    adata = read(path, **options)
    values = adata.X.toarray() if sparse.issparse(adata.X) else adata.X
    assert adata.shape == (int(entry.n_samples), int(entry.n_gene_rows))
    if not entry.first_sample.startswith("("):
        assert adata.obs_names[0] == entry.first_sample
    assert adata.var_names[0] == entry.first_gene
    assert values[0, 0] == pytest.approx(float(entry.first_value))
    assert np.isnan(values).sum() == int(entry.n_missing)
    assert np.nansum(values, dtype=float) == pytest.approx(float(entry.sum_of_values), rel=1e-8)
    assert all(file.is_file() for file in input_files(path))
    return adata


def check_entry(path, entry, scratch):
    if entry.format == "cls":
        assert len(read_sample_sheet(path)) == int(entry.n_samples)
    elif entry.quirks.startswith("METADATA"):
        sheet = read_sample_sheet(path)
        assert (len(sheet), sheet.index[0]) == (int(entry.n_samples), entry.first_sample)
    elif entry.n_gene_rows == "0":
        with pytest.raises(SubtyperError, match="supplementary"):
            read(path)
        assert len(read_sample_sheet(path)) == int(entry.n_samples)
    else:
        write_h5ad(check_expression(path, entry), scratch / "copy.h5ad")


def test_every_entry_of_the_manifest(shared, tmp_path, subtests):
    entries = manifest(shared / "formats")
    assert len(entries) > 40
    for entry in entries.itertuples():
        with subtests.test(entry.path):
            check_entry(shared / "formats" / entry.path, entry, tmp_path)


def test_every_cohort_is_read_as_pandas_reads_it(shared, subtests):
    for entry in manifest(shared / "cohorts").itertuples():
        with subtests.test(entry.name):
            folder = shared / "cohorts" / entry.name
            path, genes = folder / "expression.tsv.gz", folder / "genes.tsv"
            adata = read(path, folder / "samples.tsv", genes=genes if genes.exists() else None)
            expected = pd.read_csv(path, sep="\t", index_col=0, converters={0: str})
            np.testing.assert_allclose(adata.X, expected.T, rtol=1e-12)
            assert adata.obs_names.tolist() == expected.columns.str.strip().tolist()
            assert adata.obs["label"].nunique() == int(entry.n_classes)
            assert adata.uns["read"]["warnings"] == []
            assert bool({"symbol", "description"} & set(adata.var)) >= genes.exists()
            assert 0.5 < estimate_size(path).values / adata.X.size < 2


@pytest.mark.parametrize(
    ("expression", "sheets", "column", "known"),
    [
        ("gct_1.2/all_aml_train.gct", ["cls/all_aml_train.cls"], "class", 38),
        ("gct_1.2/Leukemia_hgu95av2.gct", ["cls/Leukemia.cls"], "class", 48),
        ("r_write_table/counts.rpkm", ["r_write_table/mouse_exp_design.csv"], "genotype", 12),
        ("xena/miRNA_HiSeq_gene.gz", ["xena/KIRC_clinicalMatrix.gz"], "sample_type", 311),
        ("geo_series_matrix/GSE285754_series_matrix.txt", [], "ev treatment", 18),
        (
            "nfcore_salmon_merged/SRP254919.salmon.merged.gene_counts.top1000cov.tsv",
            ["nfcore_salmon_merged/SRP254919.samplesheet.csv"],
            "strandedness",
            6,
        ),
        (
            "cbioportal/study_es_0/data_expression_median.txt",
            [f"cbioportal/study_es_0/data_clinical_{kind}.txt" for kind in ("patients", "samples")],
            "PATIENT_ID",
            526,
        ),
    ],
)
def test_sheets_join_their_expression(shared, expression, sheets, column, known):
    folder = shared / "formats"
    adata = read(folder / expression, [folder / sheet for sheet in sheets])
    assert adata.obs[column].count() == known


def test_every_file_that_the_first_release_got_wrong(shared, tmp_path, subtests):
    folder = shared / "faults" / "files"
    for entry in manifest(folder).itertuples():
        with subtests.test(entry.path):
            if entry.n_samples == "0":
                with pytest.raises(SubtyperError, match="table of statistics"):
                    read(folder / entry.path)
                continue
            options = {"duplicate_samples": "keep"} if "keep" in entry.reading else {}
            adata = read(folder / entry.path, **options)
            assert adata.shape == (int(entry.n_samples), int(entry.n_gene_rows))
            assert np.nansum(adata.X) == pytest.approx(float(entry.sum_of_values), rel=1e-8)
            write_h5ad(adata, tmp_path / "copy.h5ad")


@pytest.mark.parametrize(
    ("case", "genes", "total"),
    [
        ("counts_beside_cpm/expression.tsv", 300, 1022870),
        ("icgc_long/exp_seq.tsv", 70, 350071),
        ("olink_long/npx.csv", 70, 6446.23),
    ],
)
def test_one_measure_of_several(shared, case, genes, total):
    adata = read(shared / "faults" / "cases" / case)
    assert (adata.shape, adata.X.sum()) == ((12, genes), pytest.approx(total))
