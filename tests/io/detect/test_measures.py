"""Several measures of a sample, in wide and long tables; and tables of statistics."""

import numpy as np
import pandas as pd
import pytest

from subtyper import SubtyperError, read

RNG = np.random.default_rng(0)
COUNTS = pd.DataFrame(
    RNG.poisson(RNG.lognormal(5, 1, (30, 1)), (30, 4)).astype(float),
    pd.Index([f"ENSG{number:011}" for number in range(30)], name="gene"),
    ["P_1", "P_2", "P_3", "P_4"],
)
OTHER = (COUNTS / 7).round(3)
LONG = COUNTS.stack().rename_axis(["gene_id", "sample"]).rename("value").reset_index()


def assert_reads(path, expected, **options):
    adata = read(path, **options)
    pd.testing.assert_frame_equal(
        adata.to_df().T,
        expected,
        check_names=False,
        check_index_type=False,
        check_column_type=False,
    )
    return adata


@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize(
    ("main", "other", "measure"),
    [
        ("{}", "{}_CPM", "cpm"),
        ("{}", "{}_pval", "pval"),
        ("{}", "TPM.{}", "TPM"),
        ("{}", "{} (log2 CPM)", "log2 CPM"),
        ("{}", "{}_rescaled", "rescaled"),
        ("{}", "{}CPM", "CPM"),
        ("FPKM.{}", "cov.{}", "cov"),
        ("{} Log Ratio", "{} Unshared Log Ratio", "Unshared Log Ratio"),
        ("{}_raw", "{}_norm", "norm"),
        ("{}.raw_counts", "{}.normalized_counts", "normalized_counts"),
        ("{} MaxLFQ Intensity", "{} Spectral Count", "Spectral Count"),
        ("{}_Beta_Value", "{}_Unmethylated_Signal", "Unmethylated_Signal"),
    ],
)
def test_one_measure_is_read_and_stated(write, main, other, measure, interleaved):
    table = OTHER.rename(columns=other.format).join(COUNTS.rename(columns=main.format))
    path = write(table.iloc[:, [4, 0, 5, 1, 6, 2, 7, 3] if interleaved else slice(None)].to_csv())
    told = assert_reads(path, COUNTS).uns["read"]
    assert "`read.measure` can choose" in told["notes"][1] and not told["warnings"]
    assert_reads(path, OTHER, measure=measure)


@pytest.mark.parametrize(
    "names", [("{}", "{}_norm"), ("{}", "{}_relapse"), ("{}_T", "{}_N"), ("{}_beta", "{}_alpha")]
)
def test_paired_samples_are_no_measures(write, names):
    second = pd.DataFrame(RNG.poisson(COUNTS + 1), COUNTS.index, COUNTS.columns, dtype=float)
    table = COUNTS.rename(columns=names[0].format).join(second.rename(columns=names[1].format))
    assert_reads(write(table.to_csv()), table)


@pytest.mark.parametrize("merged", [False, True])
def test_measures_in_a_second_header_row(write, merged):
    table = pd.concat({"TPM": OTHER, "count": COUNTS}, axis=1).swaplevel(axis=1).sort_index(axis=1)
    header = "".join(f",{name},{'' if merged else name}" for name in COUNTS)
    path = write(f"{header}\ngene{',TPM,count' * 4}\n{table.to_csv(header=False)}")
    assert_reads(path, COUNTS)
    assert_reads(path, OTHER, measure="TPM")


def test_beta_values_beside_a_coordinate(write):
    header = "Hybridization REF" + " | A" * 3 + " | B" * 3 + "\nComposite Element REF"
    header += " | Beta_value | Chromosome | Genomic_Coordinate" * 2
    path = write(f"{header}\ncg1 | .1 | 1 | 500 | .2 | 1 | 500\ncg2 | .3 | 2 | 70 | .4 | 2 | 70\n")
    assert read(path).X.tolist() == [[0.1, 0.3], [0.2, 0.4]]


def test_the_files_of_a_folder_give_one_column_each(write, tmp_path):
    for known in ("Beta_Value", "level"):
        for sample, values in COUNTS.items():
            table = pd.DataFrame({"offset": 5, known: values})
            write(table.to_csv(), f"{known}/{sample}.csv")
    assert_reads(tmp_path / "Beta_Value", COUNTS)
    with pytest.raises(SubtyperError, match=r"read\.measure"):
        read(tmp_path / "level")
    assert_reads(tmp_path / "level", COUNTS, measure="level")


def test_icgcs_long_table_keeps_its_donors(write):
    table = LONG.rename(columns={"sample": "icgc_sample_id", "value": "raw_read_count"})
    table.insert(0, "icgc_donor_id", table["icgc_sample_id"].map({"P_1": "D1"}).fillna("D2"))
    table = table.assign(normalized_read_count=OTHER.stack().to_numpy(), total_read_count=9e6)
    path = write(table.to_csv(index=False))
    assert assert_reads(path, COUNTS).obs["icgc_donor_id"].tolist() == ["D1", "D2", "D2", "D2"]
    assert_reads(path, OTHER, measure="normalized_read_count")


def test_a_long_table_of_unknown_measures_asks_for_one(write):
    path = write(LONG.rename(columns={"value": "level"}).assign(noise=0.5).to_csv(index=False))
    with pytest.raises(SubtyperError, match=r"read\.measure.*'level', 'noise'"):
        read(path)
    assert_reads(path, COUNTS, measure="level")


def test_repeats_in_a_long_table(write):
    again = LONG.assign(value=1.0)
    twice = write(pd.concat([LONG, again[again["sample"] == "P_2"]]).to_csv(index=False))
    with pytest.raises(SubtyperError, match="duplicate sample ids: 'P_2'"):
        read(twice)
    assert_reads(twice, COUNTS.assign(**{"P_2.1": 1.0}), duplicate_samples="keep")
    two_rows = write(pd.concat([LONG, again[:4]]).to_csv(index=False))
    assert_reads(two_rows, pd.concat([COUNTS, 0 * COUNTS[:1] + 1]))
    pipelines = pd.concat([LONG.assign(aligner="a"), again.assign(aligner="b")])
    with pytest.raises(SubtyperError, match=r"more than one value.*differ in 'aligner'"):
        read(write(pipelines.to_csv(index=False)))


@pytest.mark.parametrize(
    "names",
    [
        "baseMean log2FoldChange lfcSE stat pvalue padj",
        "logFC logCPM F PValue FDR",
        "logFC AveExpr t P.Value adj.P.Val B",
        "p_val avg_log2FC pct.1 pct.2 p_val_adj",
        "value_1 value_2 log2(fold_change) test_stat p_value q_value",
        "pval qval b se_b mean_obs var_obs tech_var sigma_sq",
        "AvB_log2FC AvB_padj AvC_log2FC AvC_padj",
    ],
)
def test_statistics_are_refused_alone_and_set_aside_beside_samples(write, names):
    statistics = pd.DataFrame(0.5, COUNTS.index, names.split())
    with pytest.raises(SubtyperError, match="table of statistics"):
        read(write(statistics.to_csv()))
    if names.startswith(("base", "logFC", "AvB")):
        assert_reads(write(COUNTS.join(statistics).to_csv()), COUNTS)


@pytest.mark.parametrize("symbol", ["IDS", "Ids"])
@pytest.mark.parametrize("place", [0, 29])
@pytest.mark.parametrize("transposed", [False, True])
def test_the_gene_ids_is_a_gene(write, symbol, place, transposed):
    table = COUNTS.rename(index={COUNTS.index[place]: symbol})
    assert_reads(write((table.T if transposed else table).to_csv()), table)


def test_an_unknown_measure_is_known_by_its_scale(write):
    p_values = pd.DataFrame(RNG.random(COUNTS.shape).round(4), COUNTS.index, COUNTS.columns)
    path = write(COUNTS.join(p_values.add_suffix(".p")).to_csv())
    assert_reads(path, COUNTS)
    assert_reads(path, p_values, measure="p")


def test_group_means_beside_two_measures_are_no_samples(write):
    table = COUNTS.join(OTHER.add_prefix("norm.")).assign(WT=OTHER.mean(axis=1), dispersion=0.1)
    warnings = assert_reads(write(table.to_csv()), COUNTS).uns["read"]["warnings"]
    assert "'WT', 'dispersion' lacked" in warnings[0]


@pytest.mark.parametrize("logged", [False, True])
def test_group_means_are_known_by_their_values(write, logged):
    values = RNG.lognormal(RNG.normal(5, 1, (80, 1)), 0.2, (80, 7))
    table = pd.DataFrame(np.log2(values) if logged else values, columns=[*"012345", "ool"])
    table = table.add_prefix("P").rename(index="ENSG{:011}".format).round(3)
    means = table.assign(
        Tumor=table.iloc[:, :3].mean(axis=1), Normal=table.iloc[:, 3:6].mean(axis=1)
    )
    warnings = assert_reads(write(means.round(3).to_csv()), table).uns["read"]["warnings"]
    assert "'Tumor', 'Normal' averaged" in warnings[0]


@pytest.mark.parametrize(
    "names",
    [
        "scores logfoldchanges pvals pvals_adj",
        "baseMean log2FoldChange lfcSE svalue",
        "log2FC SE Tvalue pvalue",
        "pval padj ES NES",
    ],
)
def test_other_tools_statistics_are_refused(write, names):
    with pytest.raises(SubtyperError, match="table of statistics"):
        read(write(OTHER.set_axis(names.split(), axis=1).to_csv()))


def test_a_long_table_of_unknown_words_is_not_read_as_wide(write):
    table = LONG.set_axis(["what", "who", "CT"], axis=1).assign(slope=0.5)
    path = write(table[["who", "what", "CT", "slope"]].to_csv(index=False))
    with pytest.raises(SubtyperError, match=r"long table.*`read.measure`.*'CT', 'slope'"):
        read(path)
    assert_reads(path, COUNTS, measure="CT")
    path = write(table.to_csv(index=False))
    assert read(path, annotation_columns=["who"]).obs_names.tolist() == ["CT", "slope"]


def test_a_long_table_that_is_cut_at_a_line_break_is_warned_of(write):
    table = LONG.sort_values("sample", kind="stable")
    assert read(write(table.to_csv(index=False))).uns["read"]["warnings"] == []
    [warning] = read(write(table[:-5].to_csv(index=False))).uns["read"]["warnings"]
    assert "'P_4', has 25 genes where all the others have 30" in warning


@pytest.mark.parametrize(
    "samples",
    [["wt1", "wt2", "ko1"], ["liver", "lung", "brain"], ["WT F", "WT M", "KO_total"], ["S1", "S2"]],
)
def test_a_table_of_results_with_counts_and_cpm_gives_the_counts(write, samples):
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(50, (40, len(samples))), columns=samples).rename("g{}".format)
    results = {"WT": 0, "KO2": rng.normal(size=40), "FDR": rng.random(40), "AveExpr": 3.5}
    per_million = (1e6 * counts / counts.sum()).add_suffix(" CPM")
    table = pd.concat([pd.DataFrame(results, counts.index), counts, per_million], axis=1)
    assert read(write(table.to_csv(index_label="Gene"))).to_df().T.to_dict() == counts.to_dict()
