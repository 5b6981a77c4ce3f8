import gzip

import numpy as np
import pandas as pd
import pytest

from subtyper import SubtyperError
from subtyper.config.sections.omics import AlterationSettings
from subtyper.io.alterations.calls import MISSENSE, NOT_PROFILED, TRUNCATING
from subtyper.io.alterations.cohort import read_alterations
from subtyper.io.alterations.effects import SILENT, effect_of

HEADER = "Hugo_Symbol\tStart_Position\tVariant_Classification\tTumor_Sample_Barcode\n"
MAF = HEADER + (
    "TP53\t10\tMissense_Mutation\tp1\n"
    "TP53\t20\tNonsense_Mutation\tp1\n"
    "TP53\t20\tNonsense_Mutation\tp1\n"
    "KRAS\t30\tMissense_Mutation\tp2\n"
    "TP53\t40\tSilent\tp3\n"
    "KRAS\t30\tMissense_Mutation\tstranger\n"
)
X = NOT_PROFILED
STATES = {"KRAS": [0, MISSENSE, 0, X], "TP53": [TRUNCATING, 0, 0, X]}


def read(source, samples=("p1", "p2", "p3", "p4"), columns=None, **settings):
    obs = pd.DataFrame(columns, index=list(samples))
    return read_alterations(source, [], obs, AlterationSettings(**settings))


def written(folder, text, name="calls.maf"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text)
    return folder / name


def states(alterations):
    return alterations.mutations.states.to_dict("list")


def test_a_silent_variant_shows_that_a_sample_was_sequenced_but_does_not_count(tmp_path):
    alterations = read(written(tmp_path, MAF))
    assert states(alterations) == STATES
    np.testing.assert_array_equal(alterations.mutations.burden, [2, 1, 0, np.nan])
    assert not alterations.warnings


@pytest.mark.parametrize(
    "text",
    [
        "#version gdc-1.0.0\n#annotation.spec gdc-2.0.0\n" + MAF,
        MAF.replace("\t", ",").replace("\n", "\r\n"),
        MAF.replace("KRAS\t30", f"{HEADER}KRAS\t30", 1),
        HEADER + "".join(f"{n}\t{row}\n" for n, row in enumerate(MAF.splitlines()[1:], 1)),
        MAF.replace(HEADER, "gene\tstart\teffect\tsample\n"),
        MAF.replace("Missense_Mutation", "splice_region_variant&missense_variant"),
    ],
    ids=["comments", "csv", "joined", "row names", "xena", "vep"],
)
def test_a_maf_is_read_however_it_was_saved(tmp_path, text):
    assert states(read(written(tmp_path, text))) == STATES


def test_a_frame_a_workbook_and_a_folder_of_mafs_are_read_alike(tmp_path):
    frame = pd.read_csv(written(tmp_path, MAF), sep="\t")
    frame.to_excel(tmp_path / "calls.xlsx", index=False)
    for sample, rows in frame.groupby("Tumor_Sample_Barcode"):
        (folder := tmp_path / "gdc" / sample).mkdir(parents=True)
        text = rows.to_csv(sep="\t", index=False)
        (folder / "masked.maf.gz").write_bytes(gzip.compress(text.encode()))
    for source in (frame, tmp_path / "calls.xlsx", tmp_path / "gdc"):
        assert states(read(source)) == STATES


@pytest.mark.parametrize(
    ("term", "counts"),
    {
        **dict.fromkeys(["Frame_Shift_Del", "In_Frame_Ins", "Splice_Site", "stopgain"], True),
        **dict.fromkeys(["nonsynonymous SNV", "Translation_Start_Site", "stop_lost"], True),
        **dict.fromkeys(["synonymous SNV", "3'UTR", "5'Flank", "Splice_Region", "RNA"], False),
        **dict.fromkeys(["IGR", "Intron", "5_prime_UTR_variant", "upstream_gene_variant"], False),
    }.items(),
)
def test_only_what_changes_the_protein_counts(term, counts):
    assert (effect_of(term) > SILENT) == counts


def test_a_sample_without_variants_is_wild_type_once_it_is_known_to_be_sequenced(tmp_path):
    listed = written(tmp_path, "p4\n", "sequenced.txt")
    written(tmp_path, "stable_id: x\ncase_list_ids: p1\tp4\n", "case_lists/cases_sequenced.txt")
    for alterations in (
        read(written(tmp_path, MAF), sequenced="all"),
        read(written(tmp_path, MAF), sequenced=listed),
        read(written(tmp_path, "#sequenced_samples: p1 p4\n" + MAF)),
        read(written(tmp_path, MAF, "data_mutations.txt").parent),
    ):
        assert alterations.mutations.states.loc["p4"].tolist() == [0, 0]
        assert alterations.mutations.burden["p4"] == 0


def test_a_gene_that_is_not_on_a_samples_panel_is_not_wild_type(tmp_path):
    maf = written(tmp_path, MAF, "data_mutations.txt")
    assert "2 gene panels" in read(maf, columns={"GENE_PANEL": list("aabb")}).warnings[0]
    panels = "SAMPLE_ID\tmutations\np1\tSMALL\np2\tWXS\np3\tSMALL\n"
    written(tmp_path, panels, "data_gene_panel_matrix.txt")
    assert "'SMALL' are not known" in read(maf).warnings[0]
    written(tmp_path, "stable_id: SMALL\ngene_list: TP53\tEGFR\n", "data_gene_panel_small.txt")
    assert states(read(maf)) == STATES | {"KRAS": [X, MISSENSE, X, X]}


def test_a_patient_gets_the_aliquots_of_the_primary_tumour(tmp_path):
    tissues = {"A": "01A-11D", "B": "01B-21D", "C": "06A-11D", "D": "10A-01D"}
    rows = [f"{gene}\t1\tMissense_Mutation\tTCGA-AA-0001-{code}" for gene, code in tissues.items()]
    rows.append("D\t1\tMissense_Mutation\tTCGA-AA-0002-11A-01D")
    maf = written(tmp_path, HEADER + "\n".join(rows))
    altered = read(maf, ["TCGA.AA.0001", "TCGA.AA.0002"]).mutations.states
    assert altered.to_numpy().tolist() == [[MISSENSE, MISSENSE, 0, 0], [X] * 4]


def test_a_table_is_read_either_way_round_and_a_gap_is_not_wild_type(tmp_path):
    table = pd.DataFrame({"p1": [1, 0], "p2": [np.nan, 2], "p3": [0, 0]}, ["x1", "x2"])
    long = table.rename_axis("gene").reset_index().melt("gene", var_name="sample")
    for frame, index in ((table, True), (table.T, True), (long, False)):
        frame.to_csv(tmp_path / "table.csv", index=index, na_rep="NA")
        assert states(read(tmp_path / "table.csv")) == {"x1": [1, X, 0, X], "x2": [0, 1, 0, X]}


def test_what_is_left_out_or_doubtful_is_said(tmp_path):
    rows = pd.read_csv(written(tmp_path, MAF), sep="\t")
    germline = read(rows.assign(Mutation_Status=["Somatic"] * 3 + ["Germline"] * 3))
    assert list(states(germline)) == ["TP53"] and "'Germline'" in germline.warnings[0]
    assert "'oxog'" in read(rows.assign(FILTER=["oxog"] + ["PASS"] * 5)).warnings[0]
    assert "'odd'" in read(rows.replace("Silent", "odd")).warnings[0]
    assert "every variant counts" in read(rows.drop(columns="Variant_Classification")).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MAF.replace("\tp", "\tq"), r"shares no sample.*'q1'.*'p1'"),
        (MAF.replace("\tp2", "\t"), r"line 5: the column 'Tumor_Sample_Barcode' is empty"),
        (MAF + "TP53\t1", r"line 8: the row has 2 cells"),
        (MAF.replace("Tumor_Sample_Barcode", "who"), "has no column Tumor_Sample_Barcode"),
        (MAF.replace("_Mutation", "?!x"), "do not say whether"),
        ("gene\tp1\tp2\nTP53\t0.5\t0\nKRAS\t0\t1\n", "'TP53' has the value 0.5 in 'p1'"),
        ("gene\tp1\tp2\nTP53\t1\t\nKRAS\t\t1\n", "Write 0"),
        ("##fileformat=VCFv4.2\n#CHROM\tPOS\tID\n1\t5\t.\n", "is a VCF"),
    ],
)
def test_bad_mutations_get_a_message(tmp_path, text, message):
    with pytest.raises(SubtyperError, match=message):
        read(written(tmp_path, text))
