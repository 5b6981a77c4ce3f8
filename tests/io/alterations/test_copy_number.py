import numpy as np
import pandas as pd
import pytest

from subtyper import SubtyperError
from subtyper.config.sections.omics import AlterationSettings
from subtyper.io.alterations.calls import NOT_PROFILED as X
from subtyper.io.alterations.cohort import read_alterations
from subtyper.io.alterations.segments import CHROMOSOMES, GENOME


def read(source):
    obs = pd.DataFrame(index=["p1", "p2", "p3"])
    return read_alterations(None, [source], obs, AlterationSettings())


def written(folder, text):
    (folder / "copies.txt").write_text(text)
    return folder / "copies.txt"


@pytest.fixture
def segments():
    """p1 has lost 1p and gained 7. p2 has a focal gain on 7p, and was not measured on 19."""
    changed = {
        ("p1", 1): [(0, 121, -1), (121, 249, 0)],
        ("p1", 7): [(0, 159, 0.585)],
        ("p2", 7): [(0, 50, 0), (50, 56, 2), (56, 159, 0)],
        ("p2", 19): [],
    }
    rows = [
        (sample, chromosome, int(start * 1e6) + 1, int(end * 1e6), 100, ratio)
        for sample in ("p1", "p2")
        for chromosome, (_, last) in CHROMOSOMES.items()
        for start, end, ratio in changed.get((sample, chromosome), [(0, last, 0)])
    ]
    rows.append(("p1", "X", 1, 150_000_000, 100, -1))
    names = ["ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean"]
    return pd.DataFrame(rows, columns=names)


def altered(calls):
    cells = calls.states.loc[["p1", "p2"]].stack()
    return cells[cells != 0].to_dict()


ARMS = {("p1", "1p"): -1, ("p1", "7p"): 1, ("p1", "7q"): 1, ("p2", "19p"): X, ("p2", "19q"): X}


@pytest.mark.parametrize("form", ["ratios", "no header", "gdc", "copies", "decimal comma"])
def test_segments_are_summarised_by_arm(tmp_path, segments, form):
    options = {"sep": "\t", "index": False, "header": form != "no header"}
    if form == "gdc":
        segments["chrom"] = "chr" + segments["chrom"].astype(str)
        segments.columns = ["GDC_Aliquot", "Chromosome", "Start", "End", "Probes", "Segment_Mean"]
    elif form == "copies":
        segments["Copy_Number"] = (4 * 2 ** segments.pop("seg.mean")).round()
    elif form == "decimal comma":
        options |= {"sep": ";", "decimal": ","}
    [calls] = read(written(tmp_path, segments.to_csv(**options))).copy_number
    assert altered(calls) == ARMS
    assert (calls.states.loc["p3"] == X).all()
    expected = [(121 + 159) / GENOME, 6 / (GENOME - 59.1), np.nan]
    np.testing.assert_allclose(calls.burden, expected, rtol=1e-3)


def test_a_focal_gain_is_no_arm_where_the_normal_segments_are_omitted(segments):
    alterations = read(segments[segments["seg.mean"] != 0])
    assert altered(alterations.copy_number[0]) == {at: s for at, s in ARMS.items() if s != X}
    assert "only the altered segments" in alterations.warnings[0]


def test_gene_calls_keep_their_level_and_their_gaps(tmp_path):
    text = (
        "Gene Symbol\tLocus ID\tCytoband\tp1\tp2\n"
        "EGFR\t1956\t7p11.2\t2\t0\nPTEN\t5728\t10q23\t-1\tNA\n"
        "RB1\t5925\t13q14\t0\t-1.5\nEGFR\t1956\t7p11.2\t1\t1\n"
    )
    [calls] = read(written(tmp_path, text)).copy_number
    assert calls.states.to_dict("list") == {
        "EGFR": [2, 1, X],
        "PTEN": [-1, X, X],
        "RB1": [0, -2, X],
    }


@pytest.mark.parametrize(
    "rows",
    [
        {"EGFR": [0.6, 0.1], "PTEN": [-0.1, -0.4], "RB1": [0, 0], "AR": [-1, -1]},
        {"EGFR": [3, 2], "PTEN": [2, 1], "RB1": [2, 2], "AR": [1, 1]},
        {"EGFR_amp": [1, 0], "10q loss": [0, 1], "RB1_del": [0, 0]},
    ],
    ids=["log ratios", "copies", "flags"],
)
def test_other_tables_become_gains_and_losses_and_one_x_is_no_loss(rows):
    [calls] = read(pd.DataFrame(rows, ["p1", "p2"]).T).copy_number
    assert calls.states[:2].to_numpy().tolist() == [[1, 0, 0], [0, -1, 0]]


def test_lesions_are_read_once_and_deletions_are_losses(tmp_path):
    text = (
        "Unique Name\tDescriptor\tq values\tAmplitude Threshold\tp1\tp2\t\n"
        "Amplification Peak 1\t7p11.2 \t1e-9\t0: t<0.1\t2\t0\t\n"
        "Deletion Peak  1\t9p21.3 \t1e-9\t0: t>-0.1\t1\t2\t\n"
        "Amplification Peak 1 - CN values\t7p11.2 \t1e-9\tActual Copy Change Given\t2.4\t0\t\n"
    )
    [calls] = read(written(tmp_path, text)).copy_number
    assert calls.states.to_dict("list") == {"7p11.2": [2, 0, X], "9p21.3": [-1, -2, X]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gene\tp1\tp2\nEGFR\t1\t0\nPTEN\t0\t1\n", "does not tell gains from losses"),
        ("gene\tp1\tp2\nEGFR\t1200\t30\nPTEN\t0\t150\n", "does not look like copy number"),
        ("ID\tchrom\tstart\tend\tseg.mean\np1\t1\t9\t5\t0\n", "line 2: the segment ends before"),
        ("ID\tchrom\tstart\tend\tseg.mean\np1\t1\t5\t9\tlow\n", "line 2: 'low' in the column"),
        ("ID\tchrom\tstart\tend\tseg.mean\np1\t17\t5\t95000000\t0\n", "another species"),
        ("ID\tchrom\tstart\tend\tdepth\np1\t1\t5\t9\t3\n", "seems to hold segments"),
        ("gene\tsample\teffect\nTP53\tp1\tSilent\n", "Give it as `mutations`"),
    ],
)
def test_bad_copy_number_gets_a_message(tmp_path, text, message):
    with pytest.raises(SubtyperError, match=message):
        read(written(tmp_path, text))
