import pandas as pd

from subtyper.genes.chromosomes import on_sex_chromosome


def test_x_and_y_are_known_from_probes_positions_columns_and_symbols():
    # EPIC v2 adds a suffix to the id of a probe.
    ids = {
        **dict.fromkeys(["cg00011891", "cg00011891_TC21", "ch.X.123R", "chrX:1200", "Xq"], True),
        **dict.fromkeys(["cg00000029", "chr1:1200", "1q", "cg99999998"], False),
        "cg99999999": True,
    }
    var = pd.DataFrame({"CHR": [""] * (len(ids) - 2) + ["12", "X"]}, list(ids))
    assert on_sex_chromosome(var).tolist() == list(ids.values())
    genes = pd.DataFrame(index=["TP53", "AR", "XPO1", "DDX3Y", "YAP1"])
    assert on_sex_chromosome(genes).tolist() == [False, True, False, True, False]
    assert not on_sex_chromosome(genes, symbols=False).any()
