import numpy as np
import pandas as pd
import pytest

from subtyper.genes.annotation import FOLDER, annotate, human, identify, why_unknown
from subtyper.genes.sets import ontology_sets

CODING = np.flatnonzero(human().type == "protein-coding")[::100]


def symbols_of(ids, **columns):
    var, _ = annotate(pd.DataFrame(columns, index=list(ids)))
    return list(var.get("symbol", [""] * len(var)))


def test_the_annotation_is_small():
    assert sum(path.stat().st_size for path in FOLDER.glob("*.*")) < 3_000_000


@pytest.mark.parametrize(
    "name",
    [
        *("ENSG00000002586", "ENSG00000002586.20", "ENSG00000002586.20_5"),
        *("ENSG00000002586.20_PAR_Y", "ENSG00000002586_PAR_Y", "ENSG00000002586.20_5_PAR_Y"),
        *("4267", "4267.0", "CD99|4267", "?|4267", "CD99 (4267)", "ENSG00000002586.2|CD99", "CD99"),
    ],
)
def test_each_kind_of_id_gets_its_symbol_and_name(name):
    others = human().entrez if name[0] in "4?" or name[-1] in "7)" else human().symbol
    var, _ = annotate(pd.DataFrame(index=[name, *others[CODING]]))
    assert var.iloc[0].tolist() == ["CD99", "CD99 molecule (Xg blood group)"]


@pytest.mark.parametrize(
    "numbers",
    [range(12), range(1, 51), range(1, 20_001), range(1, 9_000, 7), range(11_287, 80_000, 97)],
)
def test_row_numbers_are_not_entrez_ids(numbers):
    ids = np.array(list(map(str, numbers)), object)
    assert not any(symbols_of(ids))
    assert "not taken for human Entrez ids" in why_unknown(ids, identify(ids))


@pytest.mark.parametrize("form", ["G{}", "P{}", "S{}", "V{}", "gene{}", "ENSMUSG{:011}"])
def test_other_names_get_no_symbols(form):
    ids = [form.format(number) for number in range(1, 101)]
    assert (identify(ids).rows == -1).all()


def test_mouse_symbols_match_by_name_and_get_no_human_description():
    ids = np.array(["Cd79a", "Ptprc", "Trp53", "Actb"], object)
    var, found = annotate(pd.DataFrame(index=ids))
    assert list(human().symbol[found.rows]) == ["CD79A", "PTPRC", "", "ACTB"]
    assert var.columns.empty
    assert "by name alone" in why_unknown(ids, found)


def test_the_users_own_annotation_wins_and_its_gaps_are_filled():
    ids = ["ENSG00000141510", "ENSG00000136997", "ENSG00000198804"]
    assert symbols_of(ids, symbol=["mine", None, ""]) == ["mine", "MYC", "MT-CO1"]
    assert symbols_of(["IL8", "TP53"]) == ["IL8", "TP53"]


def test_probes_get_symbols_from_a_column_of_gene_ids():
    probes = [f"{number}_at" for number in CODING]
    assert symbols_of(probes, ENTREZ_GENE_ID=human().entrez[CODING]) == [*human().symbol[CODING]]


def test_an_id_outranks_the_old_symbol_inside_it():
    ids = ["MLL2|8085", "TP53|4609", *(f"?|{code}" for code in human().entrez[CODING])]
    assert list(human().symbol[identify(ids).rows[:2]]) == ["KMT2D", "MYC"]


def test_a_process_holds_its_known_genes():
    ids = np.array(["CD79A", "HBB", "ENSG00000105369", "LOC000", "BLK"], object)
    sets = ontology_sets(identify(ids))
    (row,) = np.flatnonzero(sets.accessions == "GO:0050853")
    assert sets.sets[row] == "B cell receptor signaling pathway"
    assert sets.genes.tolist() == [0, 1, 0, -1, 2]
    assert sets.members[[row]].toarray().tolist() == [[True, False, True]]
