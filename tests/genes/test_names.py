import pandas as pd

from subtyper.genes.names import list_genes, readable_names


def test_a_description_stands_in_only_for_an_id_that_says_nothing():
    rows = {
        "1007_s_at": ("DDR1", "discoidin receptor", "DDR1"),
        "M84371_rna1_s_at": (None, "CD19 gene", "CD19 gene"),
        "ENSG00000141510.4": ("", "tumor protein p53", "tumor protein p53"),
        "7157": ("", None, "7157"),
        "TP53": ("", "tumor protein p53", "TP53"),
        "LINC00152": ("", "a long RNA", "LINC00152"),
    }
    var = pd.DataFrame(rows, ["symbol", "description", "expected"]).T
    assert list(readable_names(var)) == list(var["expected"])


def test_a_short_list_takes_symbols_before_probes():
    genes = pd.DataFrame({"gene": ["1_at", "2_at", "3_at"], "symbol": ["", "TCL1A", "CD79B"]})
    assert list(list_genes(genes.assign(group="S1"), "group", 3)) == ["TCL1A, CD79B, 1_at"]
