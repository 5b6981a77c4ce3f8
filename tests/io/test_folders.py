"""Which files of a folder or an archive are read, and what is refused before memory is taken."""

import gzip
import io
import json
import re
import struct
import subprocess
import sys
import tarfile
import zipfile

import pandas as pd
import pytest

from subtyper import SubtyperError, read
from subtyper.io import input_files, limits

COUNTS = {"GSM1_a.txt.gz": b"gene\ta\nx\t1\ny\t3\n", "GSM2_b.txt.gz": b"gene\tb\ny\t4\nx\t2\n"}
RAW = {name: gzip.compress(text) for name, text in COUNTS.items()}


def library(write, folder, value):
    header = "%%MatrixMarket matrix coordinate integer general\n1 1 1\n"
    write(f"{header}1 1 {value}\n", f"{folder}/matrix.mtx")
    write("e1 | TP53\n", f"{folder}/features.tsv")
    write("AAAC-1\n", f"{folder}/barcodes.tsv")


@pytest.mark.parametrize(
    "versions",
    [
        ["filtered", "unfiltered"],
        ["counts_filtered", "counts_unfiltered"],
        ["outs/filtered_feature_bc_matrix", "outs/raw_feature_bc_matrix"],
        ["Solo.out/Gene/filtered", "Solo.out/Gene/raw", "Solo.out/GeneFull/filtered"],
        ["Solo.out/Gene/raw", "Solo.out/GeneFull/raw", "Solo.out/SJ/raw"],
    ],
)
def test_each_cell_is_read_once(write, tmp_path, versions):
    for sample in "AB":
        for value, version in enumerate(versions, 1):
            library(write, f"{sample}/{version}", value)
    adata = read(tmp_path)
    assert adata.to_df()["e1"].to_dict() == {"A": 1, "B": 1}
    assert adata.uns["read"]["warnings"] == []


def test_a_library_without_a_filtered_matrix_is_not_lost_silently(write, tmp_path):
    library(write, "A/filtered", 1)
    library(write, "B/raw", 2)
    assert "'B/raw/matrix.mtx'" in read(tmp_path).uns["read"]["warnings"][0]


def test_samples_are_found_at_any_depth(write, tmp_path):
    write("x | 1\n", "A.txt")
    write("x | 2\n", "a/b/c/d/e/f/g/B.txt")
    (tmp_path / "a/loop").symlink_to(tmp_path)
    assert read(tmp_path).to_df()["x"].to_dict() == {"A": 1, "B": 2}


def tar(members, mode="w", link=None):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            if name == link:
                entry.type, entry.linkname, entry.size = tarfile.SYMTYPE, "../elsewhere", 0
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [tar, zipped, lambda members: tar(members, "w:gz")])
def test_geos_raw_archive_is_matched_to_its_series(write, pack):
    series = "!Sample_geo_accession | GSM2 | GSM1\n!Sample_characteristics_ch1 | age: 2 | age: 1\n"
    adata = read(write(pack({**RAW, "GPL1_probes.txt": b"ID\tx\n"}), "RAW.tar"), write(series))
    assert adata.X.tolist() == [[1, 3], [2, 4]]
    assert adata.obs["age"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (tar({**RAW, "../outside.txt": b"x"}), r"outside its folder: '\.\./outside\.txt'"),
        (zipped({**RAW, "a/../../outside.txt": b"x"}), "outside its folder"),
        (tar({**RAW, "link": b""}, link="link"), "links"),
        (tar(RAW)[:1024], "truncated"),
        (tar(RAW)[:1550], "truncated"),
        (tar({"GSM1.CEL.gz": b"x", "GSM2.CEL.gz": b"x"}), "raw arrays.*series matrix"),
        (tar({**RAW, "GSM3.txt": b"x\t1\ny\tlow\nz\t2\n"}), r"RAW\.tar/GSM3\.txt, line 2"),
    ],
    ids=range(7),
)
def test_a_bad_archive(write, content, message):
    path = write(content, "RAW.tar")
    with pytest.raises(SubtyperError, match=message) as error:
        read(path)
    assert str(path) in str(error.value)


def workbook_with(tmp_path, row):
    """A small xlsx without the optional `dimension`, and with one more row."""
    pd.DataFrame({"A": [1, 2], "B": [3, 4]}, ["x", "y"]).to_excel(tmp_path / "small.xlsx")
    with zipfile.ZipFile(tmp_path / "small.xlsx") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = re.sub(rb"<dimension[^>]*>", b"", members["xl/worksheets/sheet1.xml"])
    members["xl/worksheets/sheet1.xml"] = sheet.replace(b"</sheetData>", row + b"</sheetData>")
    return zipped(members)


def test_a_far_cell_that_is_only_formatted_does_no_harm(write, tmp_path):
    far = b'<row r="1048576"><c r="XFD1048576" s="1"/></row>'
    assert read(write(workbook_with(tmp_path, far))).X.tolist() == [[1, 2], [3, 4]]


CAPPED = """
import json, resource, sys
from subtyper import SubtyperError, read
import python_calamine, rdata
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (500 << 20),) * 2)
for path in sys.argv[1:]:
    try:
        read(path)
    except SubtyperError as error:
        print(json.dumps(str(error)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_what_would_take_gigabytes_is_refused_under_a_cap_on_memory(write, tmp_path):
    huge = tarfile.TarInfo("GSM1.txt")
    huge.size = limits.MAX_UNPACKED_BYTES + 1
    value = b'<table:table-cell office:value-type="float" office:value="1"/>'
    ods = (
        b'<table:table table:name="a"><table:table-row>%s</table:table-row>'
        b'<table:table-row table:number-rows-repeated="900000"/><table:table-row>'
        b'<table:table-cell table:number-columns-repeated="900"/>%s</table:table-row>'
    ) % (value, value)
    xlsb = b"\0\4" + struct.pack("<I", 900_000) + b"\2\x0c" + struct.pack("<III", 900, 0, 2)
    files = [
        workbook_with(tmp_path, b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'),
        workbook_with(tmp_path, b'<row r="900000"><c t="n" r="AZ900000"><v>1</v></c></row>'),
        workbook_with(tmp_path, b'<row r="900000">' + b"<c/>" * 900 + b"<c><v>1</v></c></row>"),
        zipped({"mimetype": b"", "content.xml": ods}),
        zipped({"xl/worksheets/sheet1.bin": xlsb}),
        gzip.compress(huge.tobuf() + bytes(1 << 20)),
        b"X\n" + struct.pack(">5i", 2, 0, 0, 14, 2**31 - 1),  # an R vector of 16 GB
        b"A\n2\n262658\n131840\n14\n2147483647\n",  # the same, saved as text
    ]
    paths = [write(content, str(number)) for number, content in enumerate(files)]
    lines = subprocess.check_output([sys.executable, "-c", CAPPED, *paths]).splitlines()
    assert ["is too large" in json.loads(line) for line in lines] == [True] * len(files)


def sample_files(write, name, text="x | {0}\ny | 9\n", numbers=(1, 2, 3)):
    return [write(text.format(n), f"all/{name.format(n)}") for n in numbers][-1].parents[
        name.count("/")
    ]


@pytest.mark.parametrize("name", ["P{{}}_{}.txt", "GSM{{}}.{}.tsv", "{}/P{{}}.txt"])
def test_files_of_several_measures_give_each_sample_once(write, name):
    sample_files(write, name.format("fpkm"), "x | 0.{0}\ny | 9\n")
    folder = sample_files(write, name.format("counts"))
    assert read(folder).X[:, 0].tolist() == [1, 2, 3]
    adata = read(folder, measure="FPKM")
    assert (adata.X[:, 0].tolist(), adata.uns["read"]["warnings"]) == ([0.1, 0.2, 0.3], [])


def test_files_of_paired_samples_are_all_read(write):
    sample_files(write, "P{}.txt")
    assert read(sample_files(write, "P{}_norm.txt")).n_obs == 6


def test_genes_are_read_where_transcripts_stand_beside_them(write):
    sample_files(write, "P{}.transcripts.txt", "t | 5\nu | 6\n")
    assert read(sample_files(write, "P{}.genes.txt")).X[:, 0].tolist() == [1, 2, 3]


def test_a_file_for_each_sample_with_several_columns(write):
    folder = sample_files(write, "P{}.txt", "gene | P{0} | FPKM\nx | {0} | 0.5\ny | 9 | 2\n")
    assert read(folder).to_df()["x"].to_dict() == {"P1": 1, "P2": 2, "P3": 3}
    sample_files(write, "P{}.txt", "x | 0.5 | {0}\ny | 2.5 | 9\n")
    with pytest.raises(SubtyperError, match="'value 1', 'value 2'"):
        read(folder)
    adata = read(folder, measure="value 2")
    assert (adata.X[:, 0].tolist(), adata.uns["read"]["warnings"]) == ([1, 2, 3], [])


@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        ("P{}.txt", "P{}.dat"),
        ("GSM{}_a.htseq.counts", "GSM{}_b.txt"),
        ("P{}.counts.txt", "clinical{}.counts.txt"),
    ],
)
def test_a_sample_that_is_named_otherwise_is_not_lost_silently(write, usual, odd):
    folder = sample_files(write, usual)
    write("nothing", "all/README.txt")
    assert read(folder).uns["read"]["warnings"] == []
    sample_files(write, odd, numbers=[4])
    assert read(folder).uns["read"]["warnings"][0].startswith(f"'{odd.format(4)}' may be")
    (folder / odd.format(4)).rename(folder / usual.format(4))
    assert read(folder).X[:, 0].tolist() == [1, 2, 3, 4]


def test_any_ending_will_do_if_all_files_have_it(write):
    assert read(sample_files(write, "P{}.expr")).X[:, 0].tolist() == [1, 2, 3]


def test_a_first_file_that_is_cut_is_the_one_blamed(write):
    sample_files(write, "P{}.txt", "x | 1\ny | 2\nz | 3\n", numbers=range(2, 6))
    with pytest.raises(SubtyperError, match=r"^\S*P1.txt has 2 genes[^\n]*$"):
        read(sample_files(write, "P{}.txt", numbers=[1]))


@pytest.mark.parametrize("samples", [["S1"], ["S1", "S2", "S3"]])
def test_rnaseqc_gives_each_sample_once(write, tmp_path, samples):
    for sample in samples:
        write("Sample | x\nMapping Rate | 0.9\n", f"out/{sample}.bam.metrics.tsv")
        for ending, column, value in [
            *(("gene_reads", "Counts", 20), ("gene_fragments", "Fragments", 10)),
            *(("gene_tpm", "TPM", 2.5), ("exon_reads", "Counts", 7)),
        ]:
            text = f"#1.2\n2 | 1\nName | Description | {column}\na | A | {value}\nb | B | 0\n"
            write(text, f"out/{sample}.bam.{ending}.gct")
    for measure, value in ((None, 20), ("TPM", 2.5)):
        adata = read(tmp_path / "out", measure=measure)
        assert adata.to_df()["a"].to_dict() == dict.fromkeys(samples, value)
        assert adata.uns["read"]["warnings"] == []


def test_a_cbioportal_study_brings_its_sheets(write, tmp_path):
    write("Hugo_Symbol | S1 | S2\nTP53 | 1 | 2\nMYC | 3 | 4\n", "study/data_mrna_seq.txt")
    write("#x | y\nPATIENT_ID | SAMPLE_ID\nA | S1\nB | S2\n", "study/data_clinical_sample.txt")
    write("#x | y\nPATIENT_ID | AGE\nB | 50\nA | 61\n", "study/data_clinical_patient.txt")
    assert read(tmp_path / "study").obs["AGE"].tolist() == [61, 50]
    assert len(input_files(tmp_path / "study")) == 3
