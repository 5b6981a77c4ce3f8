import numpy as np
import pandas as pd
import pytest

from subtyper.genes.annotation import annotate, identify, name_quality, why_unknown
from subtyper.genes.ids import is_spike_in
from subtyper.genes.matching import match_genes
from subtyper.genes.sets import HALLMARKS, MARKERS, ONTOLOGY, REACTOME, bundled_sets, set_names
from subtyper.genes.species import RESOURCES, genes_of, human

CODING = np.flatnonzero(human().type == "protein-coding")[::100]


def symbols_of(ids, **columns):
    var, _ = annotate(pd.DataFrame(columns, index=list(ids)))
    return list(var.get("symbol", [""] * len(var)))


def test_the_annotation_is_small():
    assert sum(path.stat().st_size for path in RESOURCES.glob("*/*.*")) < 3_500_000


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
    assert "not taken for Entrez ids" in why_unknown(ids, identify(ids))


@pytest.mark.parametrize("form", ["G{}", "P{}", "S{}", "V{}", "gene{}", "ENSDARG{:011}"])
def test_other_names_get_no_symbols(form):
    ids = [form.format(number) for number in range(1, 101)]
    assert (identify(ids).rows == -1).all()


@pytest.mark.parametrize("species", ["mouse", "rat"])
@pytest.mark.parametrize("kind", ["symbol", "ensembl", "entrez"])
def test_a_rodent_gets_its_symbols_and_orthologues_and_no_human_description(species, kind):
    table = genes_of(species)
    p53 = table.by_symbol["TRP53" if species == "mouse" else "TP53"]
    rows = [p53, *np.flatnonzero(table.ensembl != "")[::60]]
    var, found = annotate(pd.DataFrame(index=getattr(table, kind)[rows]))
    assert found.species == species
    assert list(var) == ["symbol"] and (var["symbol"] == table.symbol[rows]).mean() > 0.99
    assert human().symbol[found.rows[0]] == "TP53"


@pytest.mark.parametrize("species", ["human", "mouse"])
def test_unknown_probes_among_the_symbols_do_not_hide_the_species(species):
    symbols = genes_of(species).symbol[:9000:30]
    found = identify([*symbols, *(f"MMT{number:08}" for number in range(3000))])
    assert found.species == species
    assert list(found.symbols[: len(symbols)]) == list(symbols)


def test_another_species_matches_by_name():
    ids = np.array(["cd79a", "ptprc", "tp53", "actb1"], object)
    var, found = annotate(pd.DataFrame(index=ids))
    assert list(human().symbol[found.rows]) == ["CD79A", "PTPRC", "TP53", ""]
    assert var.columns.empty
    assert "by name alone" in why_unknown(ids, found)


@pytest.mark.parametrize(
    ("names", "cohort", "loose", "expected"),
    [
        (["TP53", "CD19"], ["Actb", "Cd19", "Trp53"], True, [[2], [1]]),
        (["Trp53", "Cd19"], ["ACTB", "CD19", "TP53"], True, [[2], [1]]),
        (["Trp53", "Actb"], ["ENSMUSG00000029580", "ENSMUSG00000059552"], False, [[1], [0]]),
        (["Cyp3a11", "Cyp3a16"], ["Actb", "Cyp3a11", "Cyp3a13"], True, [[1], []]),
        (["TP53", "CD19"], ["Actb", "Cd19", "Trp53"], False, [[], []]),
    ],
)
def test_gene_lists_cross_species_and_models_do_not(names, cohort, loose, expected):
    pairs = match_genes(names, None, cohort, None, loose=loose).pairs.toarray()
    assert [np.flatnonzero(row).tolist() for row in pairs] == expected


def test_names_are_graded_by_what_they_tell():
    grades = {
        2: ["TP53", "ERCC1", "ZNF718", "COL1A1", "HLA-DRA", "IL8"],
        1: ["MALAT1", "C1orf116", "KIAA1549", "IGHM"],
        0: ["psiTPTE22", "PTENP1", "LOC285780", "ERCC-00002", "1007_s_at", "RP11-34P13.7", "1-Mar"],
    }
    var = pd.DataFrame(index=[name for names in grades.values() for name in names])
    assert list(name_quality(var)) == [grade for grade, names in grades.items() for _ in names]


def test_spike_ins_are_told_from_genes():
    assert all(map(is_spike_in, ["ERCC-00130", "ERCC_00002", "SIRV101", "AFFX-BioB-5_at"]))
    assert not any(map(is_spike_in, ["ERCC1", "ERCC6L2", "AFFX-HUMGAPDH/M33197_5_at"]))


def test_the_bundled_sets_are_whole_and_named():
    everything = identify(human().entrez[:-1], species="human")
    sets = {name: bundled_sets(name, everything) for name in (MARKERS, HALLMARKS, REACTOME)}
    assert [len(each.sets) for each in sets.values()] == [36, 50, 1479]
    assert {*set_names().index} == {*sets[MARKERS].sets, *sets[HALLMARKS].sets}
    hypoxia = sets[HALLMARKS].members[sets[HALLMARKS].sets == "HALLMARK_HYPOXIA"]
    assert hypoxia.nnz == 200 and "SLC2A1" in human().symbol[hypoxia.indices]
    written = pd.read_csv(RESOURCES / "gene_sets" / "markers.tsv", sep="\t")["genes"]
    assert set(" ".join(written).split()) <= set(human().symbol)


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
    sets = bundled_sets(ONTOLOGY, identify(ids))
    (row,) = np.flatnonzero(sets.accessions == "GO:0050853")
    assert sets.sets[row] == "B cell receptor signaling pathway"
    assert sets.genes.tolist() == [0, 1, 0, -1, 2]
    assert sets.members[[row]].toarray().tolist() == [[True, False, True]]
