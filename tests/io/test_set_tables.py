"""Gene sets in tables other than GMT."""

import pytest

from subtyper import SubtyperError
from subtyper.io import read_gene_sets

SETS = {"Basal": ["KRT5", "MYC"], "Luminal": ["ESR1", "MYC"]}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("V1,V2\n", "{0},{1}"),
        ("values,ind\n", "{1},{0}"),
        ("Hallmark,Member\n", "{0},{1}"),
        ("source,target,weight\n", "{0},{1},1"),
        ("Gene,Program,Score\n", "{1},{0},3.2"),
        ("Gene name,GO term accession,GO term name\n", "{1},GO:1,{0}"),
        ("My sets,\n,\nterm,gene\n", "{0},{1}"),
        ("", "{0} | {1} | 0.5"),
        ("", "{0} {1}"),
    ],
)
def test_a_row_for_each_term_and_gene(write, header, row):
    rows = [row.format(term, gene) for term, genes in SETS.items() for gene in genes]
    assert read_gene_sets(write(header + "\n".join(rows))) == SETS


def test_a_first_set_of_one_gene_is_no_header(write):
    sets = read_gene_sets(write("A,Actb\nB,Myc\nB,Trp53\n"))
    assert sets == {"A": ["Actb"], "B": ["Myc", "Trp53"]}


def test_a_column_for_each_set(write):
    sets = read_gene_sets(write("Basal,Luminal,Her2\nKRT5,ESR1,ERBB2\nMYC,MYC,\n"))
    assert sets == SETS | {"Her2": ["ERBB2"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [('{"A": ["TP53", "MYC", "EGFR"]}', "JSON"), ("TP53,1.5,2.5\nMYC,0.5,1.0\n", "no gene sets")],
)
def test_other_files_give_no_sets(write, content, message):
    with pytest.raises(SubtyperError, match=message):
        read_gene_sets(write(content))
