import numpy as np
import pandas as pd
import pytest

from subtyper.analyses.enrichment import ranked_test as enrichment
from subtyper.analyses.enrichment.ranked_test import collections_for, enrich, upper_tail
from subtyper.config.sections.describe import DescribeSettings
from subtyper.genes.species import human

NAMES = [f"G{number}" for number in range(100)]
SETTINGS = DescribeSettings()


def falling(symbols, listed):
    scores = pd.DataFrame({"S1": 0.0}, symbols.index)
    scores.loc[listed, "S1"] = np.arange(len(listed), 0, -1.0)
    return scores


def run(symbols, listed, sets):
    collections, warnings = collections_for(symbols, {"sets.gmt": sets}, True, SETTINGS)
    return enrich(falling(symbols, listed), symbols, collections, SETTINGS), warnings


@pytest.mark.parametrize(("size", "listed"), [(5, 200), (30, 20), (30, 500), (200, 200)])
def test_the_tail_is_that_of_random_sets(monkeypatch, size, listed):
    monkeypatch.setattr(enrichment, "CORRELATION", 0)
    rng, total = np.random.default_rng(0), 3000
    weights = np.log(listed / (np.arange(listed) + 0.5))
    every = np.append(weights, np.zeros(total - listed))
    sums = np.array([rng.choice(every, size, replace=False).sum() for _ in range(8000)])
    chances = np.array([0.05, 0.01, 0.002])
    ours = upper_tail(np.quantile(sums, 1 - chances), np.full(3, size), weights, total)
    # Where a set would hold one or two listed genes, the approximation errs on the safe side.
    assert (ours > chances / 1.5).all() and (ours < chances * (3 if listed < 50 else 1.6)).all()


def test_correlation_counts_against_large_sets(monkeypatch):
    arguments = np.array([9.0, 70.0]), np.array([5, 300]), np.linspace(5, 0.01, 100), 3000
    allowing = upper_tail(*arguments)
    monkeypatch.setattr(enrichment, "CORRELATION", 0)
    small, large = allowing / upper_tail(*arguments)
    assert 1 < small < 1.3 and large > 100


def test_the_background_is_the_measured_genes_and_the_fdr_covers_every_set():
    unmeasured = [f"X{number}" for number in range(500)]
    sets = {"hit": NAMES[4:16] + unmeasured, "miss": NAMES[50:60], "tiny": NAMES[:2]}
    table, warnings = run(pd.Series("", NAMES), NAMES[:10], sets)
    (row,) = table.itertuples()
    assert (row.gene_set, row.overlap, row.set_size, row.background) == ("hit", 6, 12, 100)
    assert (row.fdr, row.fold_enrichment) == pytest.approx((2 * row.p_value, 5))
    assert row.genes == "G4, G5, G6, G7, G8, G9"
    assert not warnings


def test_a_set_of_the_same_genes_is_folded_and_another_is_not():
    names = [f"G{number}" for number in range(2000)]
    sets = {"best": names[0:30:2], "alike": names[2:36:2], "other": names[3:33:2]}
    table, _ = run(pd.Series("", names), names[:100], sets)
    table = table.set_index("gene_set")
    assert table["folded_into"].to_dict() == {"best": "", "alike": "best", "other": ""}
    assert table["similar_sets"]["best"] == "alike"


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


B_CELL = ["CD79A", "CD79B", "CD19", "MS4A1", "BLK", "BLNK", "BTK", "CD22", "BANK1", "PLCG2"]


@pytest.fixture(scope="module")
def ontology():
    coding = human().symbol[human().type == "protein-coding"][::4]
    names = pd.unique(np.append(B_CELL, coding))
    symbols = pd.Series(names, names)
    return symbols, collections_for(symbols, {}, True, SETTINGS)[0]


def test_the_ontology_is_the_default(ontology):
    symbols, collections = ontology
    scores = falling(symbols, [*B_CELL, *symbols[100:4000:40]])
    scores["C1"] = -scores["S1"]
    table = enrich(scores, symbols, collections, SETTINGS)
    best = table.groupby(["group", "direction"])["gene_set"].first()
    assert best["S1", "up"] == best["C1", "down"] == "B cell receptor signaling pathway"
    assert "antigen receptor-mediated signaling pathway" in table["similar_sets"][0]
    assert not table["gene_set"].str.startswith("antigen receptor-mediated").any()
    assert {*table["collection"]} == {"GO biological process", "Reactome"}


def test_with_shuffled_genes_nothing_is_significant(ontology):
    symbols, collections = ontology
    scores = pd.DataFrame(np.random.default_rng(0).normal(size=(len(symbols), 20)), symbols.index)
    assert enrich(scores, symbols, collections, SETTINGS)["fdr"].min() > 0.05


def test_the_ontology_can_be_switched_off_and_another_species_is_noted(ontology):
    symbols, _ = ontology
    assert collections_for(symbols, {}, False, SETTINGS) == ([], [])
    fish = pd.Series("", symbols.str.lower().to_numpy())
    (sets, _), (warning,) = collections_for(fish, {}, True, SETTINGS)
    assert sets.members.nnz > 10_000 and "by name alone" in warning
