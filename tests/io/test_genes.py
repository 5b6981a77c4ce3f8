"""Gene sets, gene lists, and the symbols and descriptions of genes."""

import gzip
import subprocess
import sys

import pytest

from subtyper import SubtyperError
from subtyper.io import read, read_gene_list, read_gene_sets
from subtyper.io.gene_sets import read_signature

GMT = "set one\thttp://a\tTP53\tMYC\tTP53\t\nempty\tna\nB\t\tEGFR\t007\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.gmt", GMT),
        ("a.gmt", GMT.replace("\n", "\r\n").encode("utf-16")),
        ("a.gmt", "# version 2\n" + GMT.replace("MYC", "MYC,1.0")),
        ("a.csv", GMT.replace("\t", ",")),
        ("a.gmx", "set one | B\nna | na\nTP53 | EGFR\nMYC | 007\nTP53 | \n"),
    ],
)
def test_gene_sets(write, name, content):
    expected = {"set one": ["TP53", "MYC"], "B": ["EGFR", "007"]}
    assert read_gene_sets(write(content, name)) == expected


@pytest.mark.parametrize(
    ("content", "doubted"),
    [
        ("A\tTP53\tMYC\nB\tEGFR\tPTEN\n", True),
        ("A\tNKG7\tGNLY\nB\tLYZ\tNKG7\n", True),
        ("A\tENSG00000141510\tENSG00000136997\n", True),
        ("A\tna\tMYC\nB\tna\tPTEN\n", False),
        ("A\tGO:0008150\tMYC\nB\thsa00010\tPTEN\n", False),
        ("A\tR-HSA-69278\tMYC\nB\tWP179\tPTEN\n", False),
        ("MYC\tMYC\tMYC\tMAX\n", False),
        (GMT, False),
    ],
)
def test_genes_in_the_place_of_descriptions_are_warned_of(write, content, doubted):
    said = []
    read_gene_sets(write(content, "a.gmt"), said.append)
    assert ["a.gmt look like genes" in warning for warning in said] == [True] * doubted


@pytest.mark.parametrize(
    ("content", "message"),
    [("TP53\nMYC\n", "no gene sets"), (GMT + "B\tna\tMYC\n", "line 4: another set is named 'B'")],
)
def test_bad_gene_sets(write, content, message):
    with pytest.raises(SubtyperError, match=message):
        read_gene_sets(write(content))


@pytest.mark.parametrize(
    "content",
    [
        "TP53\nMYC\n\n007\nMYC",
        "# mine\r\n TP53 \r\nMYC\r\n007\r\n".encode("utf-16"),
        "TP53, MYC, 007\n",
        "TP53 MYC 007\n",
        "Gene symbol\nTP53\nMYC\n007\n",
        '"x"\n"1" "TP53"\n"2" "MYC"\n"3" "007"\n',
        '"","x"\n"1","TP53"\n"2","MYC"\n"3","007"\n',
        "score,gene\n1.5,TP53\n2,MYC\n3,007\n",
        "TP53 | 1.5\nMYC | 2\n007 | 3\n",
    ],
)
def test_gene_lists(write, content):
    assert read_gene_list(write(content)) == ["TP53", "MYC", "007"]


def test_a_guessed_encoding_is_warned_of(write):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read_gene_list(write("é-".encode() + "é\n".encode("cp1252"))) == ["é-é"]


def test_an_empty_gene_list_is_refused(write):
    with pytest.raises(SubtyperError, match="no genes"):
        read_gene_list(write("gene\n"))


def test_a_platform_file_annotates_the_genes(write):
    platform = write(
        "^PLATFORM = GPL1\n#ID = probe\n!platform_table_begin\nID | Gene Title | Gene Symbol\n"
        "2_at | tumor protein p53 | TP53\n3_at\n!platform_table_end\n",
        "GPL1.annot",
    )
    var = read(write("id,A\n1_at,1\n2_at,2\n"), genes=platform).var
    assert var["symbol"].fillna("").tolist() == ["", "TP53"]
    assert var["description"]["2_at"] == "tumor protein p53"
    with pytest.raises(SubtyperError, match="no gene id in common"):
        read(write("id,A\nx,1\ny,2\n"), genes=platform)


def test_an_annotation_matches_on_any_column_and_without_versions(write):
    genes = write("Gene name,Gene stable ID\nTP53,ENSG00000141510\n", "genes.csv")
    assert read(write("id,A\nENSG00000141510.7,1\n"), genes=genes).var["symbol"].iloc[0] == "TP53"


@pytest.mark.parametrize("name", ["TP53|7157", "TP53 (7157)", "ENSG00000141510.7_TP53"])
def test_a_symbol_inside_an_id(write, name):
    var = read(write(f"gene,A\n{name},1\n")).var
    assert var["symbol"].to_dict() == {name: "TP53"}


def test_a_blank_id_gives_way_to_another(write):
    adata = read(write("Hugo_Symbol | Entrez_Gene_Id | A\n | 7157 | 1\nMYC | 4609 | 2\n |  | 3\n"))
    assert adata.var_names.tolist() == ["7157", "MYC", "unnamed_3"]


@pytest.mark.parametrize(
    ("name", "warned"),
    [
        *((name, True) for name in ("1-Mar", "Sep-02", "2021-09-02", "44256", "2.31E+13")),
        *((name, False) for name in ("MARCH1", "SEPT2", "DEC1", "JUN")),
    ],
)
def test_genes_turned_into_dates_are_warned_of(write, name, warned):
    rows = "".join(f"{gene},1\n" for gene in (name, "TP53", "MYC", "EGFR", "KRAS"))
    assert bool(read(write(f"gene,A\n{rows}")).uns["read"]["warnings"]) == warned


@pytest.mark.parametrize(
    "content",
    [
        "A | TP53\nA | MYC\nB | EGFR\nB | TP53\n",
        "TP53,A\nMYC,A\nEGFR,B\nTP53,B\n",
        "term,gene\nA,TP53\nB,EGFR\nA,MYC\nB,TP53\nB,NA\n",
        "gene_symbol | gs_name\nTP53 | A\nMYC | A\nEGFR | B\nTP53 | B\n",
        "pathway | member\nA | TP53\nA | MYC\nB | EGFR\nB | TP53\n",
        '"","term_id","term_name","gene"\n"1",1,"A","TP53"\n"2",1,"A","MYC"\n"3",2,"B","EGFR"\n'
        '"4",2,"B","TP53"\n',
        '"term" "gene"\n"1" "A" "TP53"\n"2" "A" "MYC"\n"3" "B" "EGFR"\n"4" "B" "TP53"\n',
        "A | TP53, MYC\nB | EGFR, TP53\n",
    ],
)
def test_gene_sets_as_terms_and_genes(write, content):
    assert read_gene_sets(write(content)) == {"A": ["TP53", "MYC"], "B": ["EGFR", "TP53"]}


@pytest.mark.parametrize(
    "content",
    [
        "gene | LumA | Basal\nESR1 | 1.5 | -2\nKRT5 | -1 | 2.25\nMYC | NA | 1\n",
        "LumA | Basal\nESR1 | 1.5 | -2\nKRT5 | -1 | 2.25\n",
        ";LumA;Basal\nESR1;1,5;-2\nKRT5;-1;2,25\n",
        "symbol,EntrezGene.ID,LumA,Basal\nESR1,2099,1.5,-2\nKRT5,3852,-1,2.25\n",
    ],
)
def test_centroids(write, content):
    expected = ["ESR1", "KRT5"], ["LumA", "Basal"], [[1.5, -2], [-1, 2.25]], False
    assert read_signature(write(content)) == expected


@pytest.mark.parametrize(
    "content",
    [
        "A | na | 1 | 2\nB | na | 2 | 3\n",
        "probe,class,symbol\n1,A,x\n2,A,y\n2,B,y\n3,B,z\n",
        "gene,cluster,logFC,p\n1,A,1.5,0.1\n2,A,1.5,0.1\n2,B,1.5,0.1\n3,B,1.5,0.1\n",
        "A,1\nA,2\nB,2\nB,3\n",
    ],
)
def test_templates(write, content):
    expected = ["1", "2", "3"], ["A", "B"], [[1, 0], [1, 1], [0, 1]], True
    assert read_signature(write(content)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("A | na | TP53 | MYC\n", "needs 2 to 200 classes"),
        ("ESR1,1.5,2.5\nKRT5,1,2\nMYC,1,2\n", "line 1: the centroids are headed"),
        ("gene,A,B\nESR1,1.5,2\nKRT5,1,x\nMYC,1,2\n", "line 3: 'x' under 'B'"),
        ("class,ESR1,KRT5,MYC\nA,1.5,2,1\nB,1,2,3\n", "a row per gene"),
    ],
)
def test_bad_signatures(write, content, message):
    with pytest.raises(SubtyperError, match=message):
        read_signature(write(content))


@pytest.mark.parametrize("packed", [False, True])
def test_an_oversized_gmt_is_refused_before_any_fit_and_in_little_memory(tmp_path, packed):
    path = tmp_path / "huge.gmt"
    if packed:
        path.write_bytes(gzip.compress((b"set\tna" + b"\tTP53" * 200 + b"\n") * 1000) * 2000)
    else:
        with path.open("wb") as file:
            file.truncate(2 << 30)
    (tmp_path / "x.tsv").write_text("gene\ta\tb\tc\nA\t1\t2\t3\nB\t3\t1\t1\n")
    (tmp_path / "config.yaml").write_text("describe: {gene_sets: [huge.gmt]}")
    capped = (
        "import resource, runpy; resource.setrlimit(resource.RLIMIT_DATA, (512 << 20,) * 2); "
        "runpy.run_module('subtyper', run_name='__main__')"
    )
    command = [sys.executable, "-c", capped, "run", "x.tsv", "--config", "config.yaml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "huge.gmt is too large" in done.stderr
    assert "Traceback" not in done.stderr and not list(tmp_path.glob("results/x/*.tsv"))
