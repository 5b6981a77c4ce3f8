import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from subtyper.config.settings import DescribeSettings
from subtyper.describe.enrichment import enrich, upper_tail

NAMES = [f"G{number}" for number in range(100)]


def run(symbols, listed, sets):
    return enrich({("S1", "up"): listed}, "sets.gmt", sets, symbols, DescribeSettings())


@given(st.integers(1, 20000), st.floats(0, 1), st.floats(0, 1), st.floats(0, 1))
def test_the_tail_is_scipys(total, size, drawn, overlap):
    size, drawn = round(size * min(total, 1000)), round(drawn * min(total, 300))
    overlap = round(overlap * min(size, drawn))
    (ours,) = upper_tail(np.array([overlap]), total, np.array([size]), drawn)
    theirs = stats.hypergeom.sf(overlap - 1, total, size, drawn)
    assert ours == pytest.approx(theirs, rel=1e-8, abs=1e-300)


def test_the_background_is_the_measured_genes_and_the_fdr_covers_every_set():
    unmeasured = [f"X{number}" for number in range(500)]
    sets = {"hit": NAMES[4:16] + unmeasured, "miss": NAMES[50:60], "tiny": NAMES[:2]}
    table, warnings = run(pd.Series("", NAMES), NAMES[:10], sets)
    (row,) = table.itertuples()
    p = stats.fisher_exact([[6, 4], [6, 84]], alternative="greater").pvalue
    assert (row.gene_set, row.overlap, row.set_size, row.background) == ("hit", 6, 12, 100)
    assert (row.p_value, row.fdr, row.fold_enrichment) == pytest.approx((p, 2 * p, 5))
    assert row.genes == "G4, G5, G6, G7, G8, G9"
    assert not warnings


def test_probes_of_one_gene_count_once():
    symbols = pd.Series(np.repeat(NAMES[:50], 2), [f"p{number}" for number in range(100)])
    table, _ = run(symbols, list(symbols.index[:10]), {"set": NAMES[:8]})
    assert table.loc[0, ["overlap", "list_size", "background"]].tolist() == [5, 5, 50]


@pytest.mark.parametrize(
    ("cohort", "sets"),
    [("ENSG{:011}.4", "ENSG{:011}"), ("G{0}|{0}", "G{}"), ("G{0}|{0}", "{}"), ("Gene{}", "GENE{}")],
)
def test_genes_match_by_whichever_name_the_sets_use(cohort, sets):
    ids = [cohort.format(number) for number in range(100)]
    members = [sets.format(number) for number in range(8)]
    assert run(pd.Series("", ids), ids[:10], {"set": members})[0]["overlap"][0] == 8


def test_sets_with_another_kind_of_id_are_warned_of():
    table, (warning,) = run(pd.Series("", NAMES), NAMES[:10], {"set": list("123456")})
    assert table.empty
    assert "sets.gmt" in warning
    assert "like 1; the cohort names them like G0" in warning
