"""The formats that are tables, and folders of them."""

import gzip

import numpy as np
import pandas as pd
import pytest

from subtyper import SubtyperError
from subtyper.io import estimate_size, input_files, read

GCT = "#1.2\n2 | 2\nName | Description | A | B\nx | na | 1 | 2\ny | na | 3 | 4\n"
GCT_13 = (
    "#1.3\n2 | 2 | 1 | 2\nid | weight | A | B\ndose | -666 | 10 | -666\nkind | na | t | n\n"
    "x | 7 | 1 | 2\ny | 8 | 3 | 4\n"
)
GEO = (
    '!Series_title | "A, study"\n\n!Sample_title | "one" | "two"\n'
    '!Sample_geo_accession | "A" | "B"\n'
    '!Sample_characteristics_ch1 | "age: 61" | "Sex: F"\n'
    '!Sample_characteristics_ch1 | "sex: M" | ""\n!Sample_contact_city | "Oslo" | "Oslo"\n'
    '!series_matrix_table_begin\n"ID_REF" | "A" | "B"\n"x" | 1 | 2\n"y" | 3 | 4\n'
    "!series_matrix_table_end\n"
)
FIREHOSE = (
    "Hybridization REF | A | A | A | B | B | B\n"
    "gene_id" + " | raw_count | scaled_estimate | transcript_id" * 2 + "\n"
    "x | 1 | 1e-05 | uc1 | 2 | 2e-05 | uc1\ny | 3 | 3e-05 | uc2 | 4 | 4e-05 | uc2\n"
)
TABLES = {
    "GCT 1.2": GCT,
    "GCT 1.3": GCT_13,
    "GEO series matrix": GEO,
    "Firehose": FIREHOSE,
    "RES": "Description | Accession | A |  | B\n | a |  | b\n2\nd | x | 1 | P | 2 | A\n"
    "e | y | 3 | P | 4 | P\n",
    "cBioPortal": "Hugo_Symbol | Entrez_Gene_Id | A | B\nx | 1 | 1 | 2\ny |  | 3 | 4\n",
    "PCL": "UID | NAME | GWEIGHT | A | B\nEWEIGHT |  |  | 1 | 1\nx | a | 1 | 1 | 2\n"
    "y | b | 1 | 3 | 4\n",
    "CDT": "GID | SYSTEMATIC | NAME | GWEIGHT | A | B\nAID |  |  |  | ARRY1X | ARRY0X\n"
    "EWEIGHT |  |  |  | 1 | 1\nGENE1X | x | a | 1 | 1 | 2\nGENE0X | y | b | 1 | 3 | 4\n",
    "featureCounts": '# Program:featureCounts v2; Command:"featureCounts" "-a"\n'
    "Geneid | Chr | Start | End | Strand | Length | A | B\nx | 1 | 5 | 9 | + | 5 | 1 | 2\n"
    "y | 2;2 | 5;7 | 6;9 | -;- | 5 | 3 | 4\n",
    "merged counts": "gene_id | gene_name | A | B\nx | X | 1 | 2\ny | Y | 3 | 4\n",
    "HTSeq": " |  | A | B\nx | 7 | 1 | 2\ny | 8 | 3 | 4\n__no_feature |  | 9 | 9\n",
    "GEO table": "ID_REF | A | Detection Pval | B | Detection Pval\nx | 1 | 0 | 2 | 0.1\n"
    "y | 3 | 0 | 4 | 0\n",
    "table": "gene | A_FPKM | B_FPKM | A_count | B_count\nx | .1 | .2 | 1 | 2\n"
    "y | .3 | .4 | 3 | 4\n",
}
# Each is formatted with the counts of the genes x and y.
PER_SAMPLE = {
    "{}.htseq.counts": "x | {}\ny | {}\n__no_feature | 99\n__ambiguous | 9\n",
    "{}.txt": "x | X | 1 | {}\ny | Y | 2 | {}\n__no_feature |  |  | 99\n",
    "{}.csv": "gene,count\nx,{}\ny,{}\n",
    "{}_ReadsPerGene.out.tab": "N_unmapped | 9 | 9 | 9\nN_noFeature | 7 | 8 | 9\n"
    "x | {} | 0 | 7\ny | {} | 0 | 7\n",
    "id/{}.rna_seq.augmented_star_gene_counts.tsv": "# gene-model: GENCODE v36\n"
    "gene_id | gene_name | unstranded | stranded_first | tpm_unstranded\n"
    "N_unmapped |  | 9 | 9 | \nx | X | {} | 0 | 0.5\ny | Y | {} | 0 | 0.5\n",
    "{}.genes.results": "gene_id | transcript_id(s) | length | expected_count | TPM | FPKM\n"
    "x | a,b | 9 | {} | 7 | 7\ny | c,d | 9 | {} | 7 | 7\n",
    "{}/quant.sf": "Name | Length | EffectiveLength | TPM | NumReads\nx | 9 | 8 | 7 | {}\n"
    "y | 9 | 8 | 7 | {}\n",
    "{}/out/abundance.tsv": "target_id | length | eff_length | est_counts | tpm\n"
    "x | 9 | 8 | {} | 7\ny | 9 | 8 | {} | 7\n",
}


def assert_the_cohort(adata):
    assert (adata.obs_names.tolist(), adata.var_names.tolist()) == (["A", "B"], ["x", "y"])
    assert adata.X.tolist() == [[1, 3], [2, 4]]


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("ending", ["\n", "\t\t\r\n"])
def test_each_format(write, name, ending):
    adata = read(write(TABLES[name].replace("\n", ending)))
    assert_the_cohort(adata)
    assert adata.uns["read"]["format"] == name
    assert adata.uns["read"]["notes"][0].startswith("Genes are in rows")


def test_gct_annotations_become_sample_facts(write):
    obs = read(write(GCT_13)).obs
    np.testing.assert_array_equal(obs["dose"], [10, np.nan])
    assert obs["kind"].tolist() == ["t", "n"]


def test_geo_characteristics_go_by_key_not_by_row(write):
    obs = read(write(GEO)).obs
    assert obs.columns.tolist() == ["title", "age", "Sex"]
    assert obs["Sex"].tolist() == ["M", "F"]
    np.testing.assert_array_equal(obs["age"], [61, np.nan])


def test_a_series_matrix_is_a_sheet_for_counts_named_by_title(write):
    empty = write(GEO.replace('"x" | 1 | 2\n"y" | 3 | 4\n', ""), "series.txt")
    with pytest.raises(SubtyperError, match=r"empty table.*supplementary"):
        read(empty)
    assert read(write("gene,two,one\nx,1,2\n"), empty).obs["Sex"].tolist() == ["F", "M"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GCT.replace("y | na | 3 | 4\n", ""), "declares 2 genes but holds 1"),
        (GCT.replace("2 | 2", "2 | 3"), "line 2: 3 samples are declared"),
        (GCT.replace("2 | 2", "900000000 | 900000"), "too large"),
        (GEO.removesuffix("!series_matrix_table_end\n"), "truncated"),
        (GEO[:100], "truncated"),
    ],
)
def test_what_a_format_declares_is_checked(write, content, message):
    with pytest.raises(SubtyperError, match=message):
        read(write(content))


def test_another_measure_can_be_chosen(write):
    assert read(write(FIREHOSE), measure="scaled_estimate").X[1, 1] == 4e-05
    with pytest.raises(SubtyperError, match=r"no measure 'TPM'.*'raw_count'"):
        read(write(FIREHOSE), measure="TPM")
    assert "ignored" in read(write(GCT), measure="TPM").uns["read"]["warnings"][0]


@pytest.mark.parametrize("name", PER_SAMPLE)
def test_a_folder_of_samples(write, tmp_path, name):
    files = [
        write(PER_SAMPLE[name].format(1, 3), name.format("A")),
        write(
            gzip.compress(PER_SAMPLE[name].format(2, 4).replace(" | ", "\t").encode()),
            name.format("B") + ".gz",
        ),
    ]
    for clutter in ("MANIFEST.txt", "A/logs/run.txt", ".DS_Store", "A.summary", "A.Log.final.out"):
        write("not | counts\n", clutter)
    adata = read(tmp_path, write("sample,age\nB,50\nA,60\n", "samples.csv"))
    assert_the_cohort(adata)
    assert adata.obs["age"].tolist() == [60, 50]
    assert input_files(tmp_path) == files
    assert estimate_size(tmp_path).samples == 2


def test_the_files_of_a_folder_are_joined_by_gene_id(write, tmp_path):
    write("x | 1\ny | 3\n", "A.txt")
    write("y | 4\nx | 2\n", "B.txt")
    assert_the_cohort(read(tmp_path))
    write("x | 5\n", "C.txt")
    with pytest.raises(SubtyperError, match=r"C.txt has 1 genes.*only one has 'y'"):
        read(tmp_path)


def test_an_empty_folder_or_a_wrong_path_is_named(tmp_path):
    with pytest.raises(SubtyperError, match="holds no files"):
        read(tmp_path)
    with pytest.raises(SubtyperError, match="does not exist"):
        read(tmp_path / "missing.tsv")


# As other tools write the same two samples, with annotations that could pass for samples.
LOOKALIKES = {
    "GEO's full SOFT": "!dataset_table_begin\nID_REF | GSM1 | GSM2 | Gene title | Taxon | Spot\n"
    "x | 1 | 2 | a b | 9606 | \ny | 3 | 4 | c d | 9606 | \n!dataset_table_end\n",
    "featureCounts' extra attributes": "Geneid | Chr | Start | End | Strand | Length | level | "
    "A.bam | B.bam\nx | 1 | 5 | 9 | + | 5 | 2 | 1 | 2\ny | 1 | 5 | 9 | + | 5 | 2 | 3 | 4\n",
    "Cuffdiff": "tracking_id | class_code | gene_id | A_FPKM | A_conf_lo | B_FPKM | B_conf_lo\n"
    "x | - | x | 1 | 0 | 2 | 0\ny | - | y | 3 | 0 | 4 | 0\n",
    "a sparse annotation": "gene | A | B | gene_name | tf_family\nx | 1 | 2 | X | -\n"
    "y | 3 | 4 | Y | -\n",
    "BioMart": "gene | A | B | percentage_gene_gc_content\nx | 1 | 2 | 41.5\ny | 3 | 4 | 52.5\n",
    "a name that a gene could have": "gene | GC | A | B\nx | 0.4 | 1 | 2\ny | 0.5 | 3 | 4\n",
    "NanoString": "Code Class,Name,A,B\nEndogenous,x,1,2\nEndogenous,y,3,4\n",
    "GTEx": "#1.3\n2 | 2 | 2 | 0\nid | Name | Description | A | B\n0 | x | X | 1 | 2\n"
    "1 | y | Y | 3 | 4\n",
    "a long table of two measures": "sample | gene | TPM | count\nA | x | .1 | 1\nA | y | .3 | 3\n"
    "B | x | .2 | 2\nB | y | .4 | 4\n",
}


@pytest.mark.parametrize("name", LOOKALIKES)
def test_annotations_do_not_pass_for_samples_or_ids(write, name):
    adata = read(write(LOOKALIKES[name]))
    assert adata.var_names.tolist() == ["x", "y"]
    assert adata.X.tolist() == [[1, 3], [2, 4]]


def test_gc_is_a_gene_where_the_columns_are_genes(write):
    adata = read(write("sample,TP53,GC,MAX,EGFR,MYC\nS1,1,2,3,4,5\nS2,3,4,5,6,7\n"))
    assert adata.var_names.tolist() == ["TP53", "GC", "MAX", "EGFR", "MYC"]


def test_ids_that_can_be_no_genes_get_a_warning(write):
    adata = read(write("kind,S1,S2\n" + "coding,1,2\n" * 30))
    assert "only 1 distinct ids" in adata.uns["read"]["warnings"][0]


def test_versions_of_one_table_are_not_joined(write, tmp_path):
    for name in ("counts", "tpm"):
        write(TABLES["merged counts"], f"salmon.merged.gene_{name}.tsv")
    assert "folder: 'salmon.merged.gene_counts.tsv'." in " ".join(
        read(tmp_path).uns["read"]["notes"]
    )
    write(TABLES["merged counts"], "final.tsv")
    with pytest.raises(SubtyperError, match=r"same columns.*Give one of them"):
        read(tmp_path, duplicate_samples="average")


def test_a_sheet_matches_samples_named_with_their_measure(write):
    table = write("gene,A_FPKM,B.AVG_Signal\nx,1,2\n")
    assert read(table, write("sample,age\nB,5\nA,6\n", "s.csv")).obs["age"].tolist() == [6, 5]


def test_two_spellings_of_a_class_get_a_warning(write):
    adata = read(write(GCT), write("sample,status\nA,dead\nB,Dead.\n", "s.csv"))
    assert adata.obs["status"].tolist() == ["dead", "Dead."]
    assert "both 'dead' and 'Dead.'" in adata.uns["read"]["warnings"][0]


@pytest.mark.parametrize("name", ["a.tsv", "a.tsv.gz", "a.parquet"])
@pytest.mark.parametrize("transposed", [False, True])
def test_the_size_of_a_panel_with_more_samples_than_genes(tmp_path, name, transposed):
    frame = pd.DataFrame(np.random.default_rng(0).random((50, 600)))
    frame = frame.add_prefix("GSM").add_prefix("ENSG0000000", axis=0)
    frame, path = frame.T if transposed else frame, tmp_path / name
    frame.to_parquet(path) if "parquet" in name else frame.to_csv(path, sep="\t")
    assert estimate_size(path) == pytest.approx((30_000, 600), rel=0.1)
