from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from hypothesis import given
from hypothesis import strategies as st

from subtyper import SubtyperError, discover, predict
from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.genes.matching import Matches, match_genes
from subtyper.genes.species import human
from subtyper.preprocess.learning import learn

KNOWN = human()
ROWS = np.flatnonzero((KNOWN.type == "protein-coding") & (KNOWN.ensembl != ""))[::45][:400]
KINDS = {
    "ensembl": [f"{ids.split()[0]}.7" for ids in KNOWN.ensembl[ROWS]],
    "entrez": list(KNOWN.entrez[ROWS]),
    "symbol": list(KNOWN.symbol[ROWS]),
    "tcga": list(KNOWN.symbol[ROWS] + "|" + KNOWN.entrez[ROWS]),
    "alias": [
        next(
            (
                alias
                for alias in KNOWN.aliases[row].upper().split()
                if KNOWN.by_alias[alias] == row and alias not in KNOWN.by_symbol
                if not alias.isdigit()
            ),
            KNOWN.symbol[row],
        )
        for row in ROWS
    ],
}


def rows_of(ids, others, **options):
    pairs = match_genes(ids, None, others, None, **options).pairs
    return [[others[row] for row in np.flatnonzero(own)] for own in pairs.toarray()]


@given(*[st.lists(st.sampled_from(["a", "b", "c", "", "?"]), min_size=1)] * 2)
def test_equal_keys_match(keys, others):
    pairs = Matches.equal(np.array(keys, object), np.array(others, object)).pairs
    assert pairs.toarray().tolist() == [[a == b and a.isalpha() for b in others] for a in keys]


@pytest.mark.parametrize("loose", [False, True])
@pytest.mark.parametrize("ours", KINDS)
def test_every_kind_of_id_finds_every_other(ours, loose):
    for theirs in KINDS.values():
        matches = match_genes(KINDS[ours], None, theirs[::-1], None, loose=loose)
        assert (matches.sizes == 1).all()
        assert matches.first.tolist() == list(range(len(ROWS)))[::-1]


@pytest.mark.parametrize("loose", [False, True])
@pytest.mark.parametrize(
    ("gene", "others", "expected"),
    [
        ("KMT2D", ["MLL2"], []),  # also an alias of KMT2B
        ("ENSG00000169429", ["IL8", "CXCL8"], ["CXCL8"]),
        ("CXCL8", ["IL8", "SCYB8"], []),
        ("CXCL8", ["IL8", "IL8"], ["IL8", "IL8"]),
        ("CD99", ["ENSG00000002586.2", "ENSG00000002586.2_PAR_Y"], ["ENSG00000002586.2"]),
        ("TP53", ["TP53 /// MYC"], []),
    ],
)
def test_nothing_is_merged_in_doubt(gene, others, expected, loose):
    assert rows_of([gene, "ACTB"], [*others, "ACTB", "GAPDH"], loose=loose)[0] == expected


@pytest.mark.parametrize("loose", [False, True])
def test_entrez_ids_do_not_match_row_numbers(loose):
    numbers = list(map(str, range(1, 12_000)))
    for kind in ("entrez", "symbol"):
        assert not match_genes(KINDS[kind], None, numbers, None, loose=loose).found.any()
    assert match_genes(numbers[5:99], None, numbers, None, loose=loose).found.all()


def test_the_mouse_matches_human_gene_sets_but_no_human_model():
    ids, mouse = ["ENSG00000105369", "PTPRC"], ["Cd79a", "Ptprc"]
    assert rows_of(ids, mouse) == [[], []]
    assert rows_of(ids, mouse, loose=True) == [["Cd79a"], ["Ptprc"]]


def test_on_one_platform_no_probe_stands_in_for_another():
    symbols = ["TP53", "MYC", "EGFR"]
    same = match_genes(["1_at", "2_at", "3_at"], symbols, ["1_at", "2_at", "4_at"], symbols)
    other = match_genes(["1_at", "2_at", "3_at"], symbols, ["a", "b", "c"], symbols)
    assert (same.found.tolist(), same.by_symbol) == ([True, True, False], False)
    assert other.found.all() and other.by_symbol


def named(adata, kind):
    return AnnData(adata.X, adata.obs, pd.DataFrame(index=KINDS[kind]))


@pytest.fixture(scope="module")
def result(planted, quick):
    return discover(named(planted(), "ensembl"), quick)


@pytest.mark.parametrize("kind", ["entrez", "alias"])
def test_a_model_gives_the_same_calls_under_any_kind_of_id(result, planted, kind):
    expected = predict(result.model, named(planted(seed=1), "ensembl"))
    pd.testing.assert_frame_equal(predict(result.model, named(planted(seed=1), kind)), expected)


def test_symbols_change_no_clustering(result, planted):
    plain = learn(named(planted(), "ensembl"), PreprocessSettings(annotation=False))
    assert "symbol" not in plain.cohort.var
    annotated = learn(named(planted(), "ensembl"), PreprocessSettings(cluster_sex_genes=True))
    assert np.array_equal(plain.cohort.X, annotated.cohort.X)
    assert plain.cohort.var["variance_rank"].equals(annotated.cohort.var["variance_rank"])
    assert set(result.markers["symbol"]) == set(KINDS["symbol"])
    assert not plain.recipe.match(named(planted(), "symbol")).found.any()


def test_a_model_of_format_1_uses_the_annotation_only_for_another_kind_of_id(planted):
    recipe = learn(named(planted(), "symbol")).recipe
    renamed = planted()
    renamed.var_names = (
        KINDS["symbol"][:150] + KINDS["alias"][150:200] + [f"{n}_at" for n in range(200)]
    )
    assert recipe.match(renamed).found.sum() == 200
    old = replace(recipe, annotation="")
    assert old.match(renamed).found.sum() == renamed.var_names.isin(KINDS["symbol"]).sum() < 200
    assert old.match(named(planted(), "entrez")).found.all()


def test_gene_lists_may_mix_kinds_of_id(planted):
    names = [KINDS["symbol"][0].lower(), int(KINDS["entrez"][1]), KINDS["alias"][2]]
    cohort = named(planted(), "ensembl")
    assert [*learn(cohort, PreprocessSettings(keep_genes=names)).recipe.genes] == KINDS["ensembl"][
        :3
    ]
    left = learn(cohort, PreprocessSettings(exclude_genes=names)).recipe.genes
    assert list(left) == KINDS["ensembl"][3:]
    with pytest.raises(SubtyperError, match="No gene of"):
        learn(cohort, PreprocessSettings(keep_genes=names, annotation=False))
