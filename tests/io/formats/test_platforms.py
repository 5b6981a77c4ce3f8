"""GEO's SOFT, loom, NanoString, proteomics and Olink."""

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import pytest

from subtyper import SubtyperError, read
from subtyper.preprocess.learning import learn

NAN = np.nan
SAMPLE = (
    "^SAMPLE = GSM{0}\n!Sample_title = t{0}\n!Sample_platform_id = GPL1\n"
    "!Sample_characteristics_ch1 = age: 6{0}\n#VALUE = log2\n!sample_table_begin\n"
    "ID_REF | SIGNAL_RAW | VALUE | ABS_CALL\n{1}!sample_table_end\n"
)
FAMILY = (
    "^DATABASE = GeoMiame\n^SERIES = GSE1\n!Series_sample_id = GSM1\n!Series_sample_id = GSM2\n"
    "^PLATFORM = GPL1\n!platform_table_begin\nID | Start | Gene Symbol\ny | 7 | MYC\n"
    "x | 9 | TP53\n!platform_table_end\n"
    + SAMPLE.format(1, "x | 90 | 1 | P\ny | 91 | 3 | A\n")
    + SAMPLE.format(2, "y | 92 | 4 | P\nz | 93 | 5 | P\nx | 94 | null | P\n")
)
GDS = (
    "^DATASET = GDS1\n^SUBSET = GDS1_1\n!subset_description = tumor\n"
    "!subset_sample_id = GSM3,GSM1\n!subset_type = disease state\n^SUBSET = GDS1_2\n"
    "!subset_description = normal\n!subset_sample_id = GSM2\n!subset_type = disease state\n"
    "^SUBSET = GDS1_3\n!subset_description = old\n!subset_sample_id = GSM2\n!subset_type = age\n"
    "^DATASET = GDS1\n#GSM1 = Value for GSM1: first; src: lung\n!dataset_table_begin\n"
    "ID_REF | IDENTIFIER | GSM1 | GSM2 | GSM3 | Gene ID\nx | TP53 | 1 | 2 | 3 | 7157\n"
    "y | MYC | 4 | 5 | 6 | 4609\n!dataset_table_end\n"
)


def test_a_soft_family_is_its_samples_tables_joined_by_id(write):
    adata = read(write(FAMILY))
    assert (adata.obs_names.tolist(), adata.var_names.tolist()) == (["GSM1", "GSM2"], list("xyz"))
    np.testing.assert_array_equal(adata.X, [[1, 3, NAN], [NAN, 4, 5]])
    assert adata.var["symbol"].tolist()[:2] == ["TP53", "MYC"]
    assert adata.obs["age"].tolist() == [61, 62]
    assert read(write(FAMILY), measure="signal_raw").X[0, 0] == 90


def test_a_soft_family_of_two_platforms_needs_a_choice(write):
    path = write("GPL2".join(FAMILY.rsplit("GPL1", 1)))
    with pytest.raises(SubtyperError, match=r"read\.layer.*'GPL1', 'GPL2'"):
        read(path)
    assert read(path, layer="GPL2").X.tolist() == [[4, 5, pytest.approx(NAN, nan_ok=True)]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FAMILY[:-30], "truncated"),
        (FAMILY[: FAMILY.index("^SAMPLE = GSM2")], "lists 2 samples, but it holds 1"),
        (FAMILY.replace("| 5 |", "| low |"), r"line 29 \('z'\).*'low' is not a number"),
        (GDS.removesuffix("!dataset_table_end\n"), "truncated"),
        (FAMILY[FAMILY.index("^PLATFORM") : FAMILY.index("^SAMPLE")], "read.genes"),
    ],
)
def test_a_broken_soft_file(write, content, message):
    with pytest.raises(SubtyperError, match=message):
        read(write(content))


def test_a_soft_family_without_tables_is_the_sheet_of_the_counts(write):
    path = write(
        "".join(f"^SAMPLE = GSM{n}\n!Sample_characteristics_ch1 = age: {n}\n" for n in "12")
    )
    with pytest.raises(SubtyperError, match="supplementary"):
        read(path)
    assert read(write("gene,GSM2,GSM1\nx,1,2\n", "counts.csv"), path).obs["age"].tolist() == [2, 1]


def test_the_subsets_of_a_dataset_become_columns(write):
    adata = read(write(GDS))
    assert adata.X.tolist() == [[1, 4], [2, 5], [3, 6]]
    assert adata.obs["disease state"].tolist() == ["tumor", "normal", "tumor"]
    assert adata.obs["age"].fillna("").tolist() == ["", "old", ""]
    assert adata.var["symbol"].tolist() == ["TP53", "MYC"]


def test_loom(tmp_path):
    path = tmp_path / "cells.loom"
    with h5py.File(path, "w") as file:
        file["matrix"], file["layers/spliced"] = [[1, 2, 3], [4, 5, 6]], np.ones((2, 3))
        file["row_attrs/Accession"], file["row_attrs/Gene"] = [b"e1", b"e2"], [b"TP53", b"MYC"]
        file["col_attrs/CellID"], file["col_attrs/age"] = [b"K&#246;ln", b"b", b"c"], [7, 8, 9]
        file["col_attrs/embedding"] = np.zeros((3, 2))
    adata = read(path)
    assert adata.to_df().loc["Köln"].to_dict() == {"e1": 1, "e2": 4}
    assert (adata.var["symbol"].tolist(), adata.obs["age"].tolist()) == (["TP53", "MYC"], [7, 8, 9])
    assert read(path, layer="spliced").X.sum() == 6


@pytest.mark.parametrize("part", ["/", "X", "obs", "var/_index"])
def test_an_h5ad_of_a_newer_version_is_not_called_damaged(tmp_path, part):
    ad.AnnData(np.ones((3, 2))).write_h5ad(path := tmp_path / "new.h5ad")
    with h5py.File(path, "a") as file:
        file[part].attrs["encoding-version"] = "9.0.0"
    with pytest.raises(SubtyperError, match=rf"newer version.*{part} as \S+ version 9\.0\.0"):
        read(path)


RCC = (
    "<Header>\nFileVersion,1.7\n</Header>\n\n<Sample_Attributes>\nID,s{0}\nOwner,\n"
    "</Sample_Attributes>\n\n<Lane_Attributes>\nID,5\nCartridgeID,c{0}\n</Lane_Attributes>\n\n"
    "<Code_Summary>\nCodeClass,Name,Accession,Count\nEndogenous,TP53,NM_1.1,{0}0\n"
    "Positive,POS_A(128),ERCC_1,900\nHousekeeping,ACTB,NM_2.1,{0}5\n</Code_Summary>\n\n"
    "<Messages>\n</Messages>\n"
)


def test_a_folder_of_rcc_files(write, tmp_path):
    for number in (1, 2):
        write(RCC.format(number).replace("\n", "\r\n"), f"run/lane_{number}.RCC")
    adata = read(tmp_path / "run", write("sample,age\ns2,50\ns1,60\n"))
    assert adata.to_df().loc["lane_2"].to_dict() == {"TP53": 20, "POS_A(128)": 900, "ACTB": 25}
    assert adata.var["excluded_as"].tolist() == ["", "control probe", ""]
    assert adata.obs[["cartridge", "age"]].to_numpy().tolist() == [["c1", 60], ["c2", 50]]
    for number in (3, 4):
        write(RCC.format(number)[:-60], f"run/lane_{number}.RCC")
    with pytest.raises(SubtyperError, match=r"lane_3.RCC is a truncated.*\n.*lane_4"):
        read(tmp_path / "run")


def protein_groups():
    intensities = np.random.default_rng(0).lognormal(18, 1, (30, 6)).round()
    intensities[5, 0] = 0
    table = pd.DataFrame({"Protein IDs": [f"P{n};Q{n}" for n in range(30)], "Peptides": 7})
    table["Majority protein IDs"], table["Gene names"] = table["Protein IDs"], "TP53"
    table["Intensity"] = table["iBAQ peptides"] = 99
    for measure, factor in (("Peptides", 0), ("Intensity", 3), ("iBAQ", 2), ("LFQ intensity", 1)):
        table[[f"{measure} T {n}" for n in range(6)]] = factor * intensities
    table.loc[0, "Reverse"] = table.loc[1, "Potential contaminant"] = "+"
    table.loc[2, "Protein IDs"] = "CON__P2"
    return table, np.where(intensities == 0, NAN, intensities).T


def test_maxquant_gives_lfq_intensities_with_zeros_as_gaps(write):
    table, expected = protein_groups()
    lines = table.to_csv(sep="\t", index=False).splitlines()
    path = write("".join(line.rstrip("\t") + "\n" for line in lines))
    adata = read(path)
    assert adata.obs_names.tolist() == [f"T {n}" for n in range(6)]
    np.testing.assert_array_equal(adata.X, expected)
    np.testing.assert_array_equal(read(path, measure="ibaq").X, 2 * expected)
    assert adata.var["excluded_as"].tolist()[:4] == ["decoy", "contaminant", "contaminant", ""]
    assert learn(adata).cohort.var_names.tolist() == adata.var_names[3:].tolist()


@pytest.mark.parametrize(
    ("measure", "scale"), [("LFQ intensity", "linear"), ("MS/MS count", "counts")]
)
def test_whole_intensities_are_no_counts(write, measure, scale):
    table = pd.DataFrame(np.random.default_rng(0).lognormal(6, 1, (30, 6)).astype(int))
    table = table.add_prefix(f"{measure} T").rename("P{}".format)
    adata = read(write(table.rename_axis("Majority protein IDs").to_csv(sep="\t")))
    recipe = learn(adata).recipe
    assert (recipe.scale, recipe.apply(adata[:1].copy()).mismatch) == (scale, None)


@pytest.mark.parametrize(
    "content",
    [
        "Protein.Group | Protein.Names | Genes | N.Sequences | N.Proteotypic.Sequences | A | B\n"
        "P1 | X_HUMAN | TP53 | 3 | 2 | 0 | 20\nP2 | Y_HUMAN | MYC | 4 | 4 | 30\n"
        "cRAP-P3 | Z_BOVIN | ALB | 1 | 1\n",
        "Run | Protein.Group | Genes | PG.MaxLFQ | Precursor.Id | Q.Value\n"
        "A | P1 | TP53 | 0 | a | 0.1\nA | P2 | MYC | 30 | b | 0.1\nA | P2 | MYC | 30 | c | 0.2\n"
        "B | P1 | TP53 | 20 | a | 0.1\nB | cRAP-P3 | ALB | 0 | d | 0.1\n",
    ],
)
def test_diann_matrices_and_reports(write, content):
    adata = read(write(content))
    assert adata.obs_names.tolist() == ["A", "B"]
    np.testing.assert_array_equal(adata.X, [[NAN, 30, NAN], [20, NAN, NAN]])
    assert adata.var["symbol"].tolist() == ["TP53", "MYC", "ALB"]
    assert adata.var["excluded_as"].tolist() == ["", "", "contaminant"]


def test_olinks_workbook(tmp_path):
    rows = [
        ["Project", "NPX Manager"],
        ["NPX data"],
        ["Panel", "Olink A", "Olink A", "Olink A", "Olink A", "Olink A"],
        ["Assay", "IL6", "TNF", "Plate ID", "QC Warning", "QC Deviation from median"],
        ["Uniprot ID", "P1", "P2", None, None, "Inc Ctrl"],
        ["OlinkID", "OID1", "OID2"],
        [],
        ["A", 1.5, 2, "one", "Pass", 0.1],
        ["B", "No Data", 4, "two", "Warning", 0.2],
        [],
        ["LOD", 0.5, 0.6],
        ["Missing Data freq.", "5%", "0%"],
        ["Normalization", "Intensity", "Intensity"],
    ]
    pd.DataFrame(rows).to_excel(tmp_path / "npx.xlsx", header=False, index=False)
    adata = read(tmp_path / "npx.xlsx")
    np.testing.assert_array_equal(adata.X, [[1.5, 2], [NAN, 4]])
    assert adata.obs["Plate ID"].to_dict() == {"A": "one", "B": "two"}
    assert adata.var["symbol"].to_dict() == {"OID1": "IL6", "OID2": "TNF"}


@pytest.mark.parametrize("method", ["to_csv", "to_parquet"])
def test_olinks_long_table(tmp_path, method):
    rows = [
        (sample, kind, f"OID{n}", assay, role, 500, 0.3, number + n / 10)
        for number, (sample, kind) in enumerate(
            [("1", "SAMPLE"), ("2", "SAMPLE"), ("PC", "PLATE_CONTROL"), ("PC", "PLATE_CONTROL")]
        )
        for n, (assay, role) in enumerate([("IL6", "assay"), ("Extension", "ext_ctrl")])
    ]
    names = ["SampleID", "SampleType", "OlinkID", "Assay", "AssayType", "Count", "LOD", "NPX"]
    getattr(pd.DataFrame(rows, columns=names), method)(path := tmp_path / "npx", index=False)
    adata = read(path)
    assert adata.to_df().to_dict("index") == {
        "1": {"OID0": 0, "OID1": 0.1},
        "2": {"OID0": 1, "OID1": 1.1},
    }
    assert adata.var["excluded_as"].tolist() == ["", "control assay"]
    assert "'PC'" in adata.uns["read"]["warnings"][0]
    assert read(path, measure="Count").X[0, 0] == 500


@pytest.mark.parametrize(
    ("tool", "header", "rows"),
    [
        (
            "FragPipe",
            "Protein,Protein ID,Gene,Combined Spectral Count,A Spectral Count,B Spectral Count,"
            "A Unique Spectral Count,B Unique Spectral Count,A MaxLFQ Intensity,B MaxLFQ Intensity",
            ["sp|P1|X,P1,TP53,9,4,5,4,5,10,0", "contam_sp|P2|Y,P2,ALB,9,4,5,4,5,30,40"],
        ),
        (
            "Spectronaut",
            "PG.ProteinGroups,PG.Genes,PG.Qvalue,[1] A.PG.NrOfPrecursorsIdentified,"
            "[1] A.PG.Quantity,[2] B.PG.Quantity",
            ["P1,TP53,0.01,3,10,NaN", "Cont_P2,ALB,0.01,3,30,40"],
        ),
        (
            "MaxQuant",
            "Leading proteins,Protein,Gene names,PEP,Intensity,Intensity___1,Intensity A,"
            "Intensity B,Intensity A___1,Intensity B___1,Potential contaminant",
            [
                ",,,-,-,-,-,-,-,-,",
                "P1,P1,TP53,0.1,10,9,10,0,9,0,",
                "P2,P2,ALB,0.1,70,9,30,40,4,5,+",
            ],
        ),
    ],
)
def test_other_protein_tables(write, tool, header, rows):
    adata = read(write("\n".join([header, *rows, ""])))
    assert (adata.uns["read"]["format"], adata.obs_names.tolist()) == (tool, ["A", "B"])
    np.testing.assert_array_equal(adata.X, [[10, 30], [np.nan, 40]])
    assert adata.var["symbol"].to_dict() == {"P1": "TP53", adata.var_names[1]: "ALB"}
    assert adata.var["excluded_as"].tolist() == ["", "contaminant"]


def test_nsolvers_control_probes_are_marked(write):
    adata = read(write("Probe Name,Class Name,A,B\nPOS_A,Positive,1,2\nTP53,Endogenous,3,4\n"))
    assert adata.var["excluded_as"].tolist() == ["control probe", ""]


def test_a_soft_family_that_is_cut_between_two_tables(write):
    with pytest.raises(SubtyperError, match="truncated: it ends before the table of GSM2"):
        read(write(FAMILY[: FAMILY.index("t2")]))
