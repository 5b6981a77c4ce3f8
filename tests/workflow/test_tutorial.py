"""The commands of docs/tutorial.md, as they stand there, on a simulated cBioPortal study."""

import html
import json
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

STUDY = "lgg_tcga_pan_can_atlas_2018"
TRUTH = np.repeat(np.arange(4), [24, 18, 14, 10])
PATIENTS = [f"TCGA-AA-{1000 + number}" for number in range(len(TRUTH))]
SAMPLES = [f"{patient}-01" for patient in PATIENTS]


def write_study(folder):
    """Four subtypes. The last has a gain of EGFR, no mutation of IDH1, and short survival."""
    rng, n, is_last = np.random.default_rng(0), len(TRUTH), TRUTH == 3

    def write(name, columns, comments=0):
        table = pd.DataFrame(columns)
        above = ("#" + "\t".join(table.columns) + "\n") * comments
        (folder / name).write_text(above + table.to_csv(sep="\t", index=False))

    def by_gene(values):
        symbols = ["EGFR", *(f"GENE{number}" for number in range(1, len(values)))]
        ids = {"Hugo_Symbol": symbols, "Entrez_Gene_Id": range(len(values))}
        return ids | dict(zip(SAMPLES, values.T, strict=True))

    logs = rng.normal(8, 1.5, (400, 1)) + rng.normal(0, 0.6, (400, n))
    for subtype in range(4):
        logs[30 * subtype : 30 * (subtype + 1), subtype == TRUTH] += 3
    folder.mkdir()
    write("data_mrna_seq_v2_rsem.txt", by_gene((2**logs).round(4)))
    write("data_mrna_seq_v2_rsem_zscores_ref_all_samples.txt", by_gene(rng.normal(size=(5, n))))
    write("data_cna.txt", by_gene(np.array([2 * is_last, rng.integers(-1, 2, n)])))

    grades = rng.choice(["G2", "G3"], n)
    samples = {"PATIENT_ID": PATIENTS, "SAMPLE_ID": SAMPLES, "GRADE": grades}
    write("data_clinical_sample.txt", samples, comments=4)
    patients = {
        "PATIENT_ID": PATIENTS,
        "AGE": rng.integers(25, 75, n),
        "OS_STATUS": rng.choice(["0:LIVING", "1:DECEASED"], n, p=[0.2, 0.8]),
        "OS_MONTHS": (1 + rng.exponential(np.where(is_last, 15, 70))).round(2),
    }
    write("data_clinical_patient.txt", patients, comments=4)
    mutations = {
        "Hugo_Symbol": np.where(is_last, "PTEN", "IDH1"),
        "Variant_Classification": "Missense_Mutation",
        "Tumor_Sample_Barcode": SAMPLES,
    }
    write("data_mutations.txt", mutations)
    ends = {"chrom": 7, "loc.start": 1, "loc.end": 159_000_000, "num.mark": 900}
    write("data_cna_hg19.seg", {"ID": SAMPLES} | ends | {"seg.mean": 0.5 * is_last})


def follow(page, project):
    """Do what each block of the page says, but for the download. Returns what was printed."""
    output = ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.S):
        if language == "bash":
            output += project.call("bash", "-euc", re.sub(r"(?m)^curl .*", "", block))
        elif language == "python":
            output += project.call(sys.executable, "-c", f"{block}result.labels.to_csv('own.csv')")
        else:
            if block.startswith("subtypes:"):
                report = (project.folder / "results/glioma/report.html").read_text(encoding="utf-8")
                block += html.unescape(re.search(r"(?ms)^  examples:.*?(?=</code>)", report)[0])
            with (project.folder / "config.yaml").open("a") as config:
                print(block, file=config)
    return output


@pytest.mark.slow
def test_the_tutorial_goes_from_a_study_to_named_subtypes_figures_and_calls(project):
    folder, results = project.folder, project.folder / "results" / "glioma"
    (folder / "config.yaml").unlink()
    write_study(folder / STUDY)
    shutil.make_archive(str(folder / STUDY), "gztar", folder, STUDY)
    shutil.rmtree(folder / STUDY)

    page = (project.repository / "docs" / "tutorial.md").read_text(encoding="utf-8")
    output = follow(page, project)
    assert output.count("glioma: fitting models") == 1

    def table(path):
        return pd.read_csv(path, sep="\t")

    names = list(np.array(["Type A", "Type B", "Type B", "S4"])[TRUTH])
    assert list(table(results / "subtypes.tsv")["subtype"]) == names
    assert list(pd.read_csv(folder / "own.csv").iloc[:, 1]) == names
    assert json.loads((results / "summary.json").read_text())["verdict"] == "supported"
    assert set(table(results / "survival_adjusted.tsv")["term"]) == {"subtype", "AGE", "GRADE"}
    marking = table(results / "alterations.tsv").query("subtype == 'S4' and fdr < 0.01")
    assert {"IDH1", "EGFR", "7p"} <= set(marking["feature"])
    assert "Table 1" in pd.read_excel(results / "tables.xlsx", sheet_name=None)

    for name, millimetres in {"figure1.pdf": 183, "figure2.pdf": 183, "figure3.pdf": 89}.items():
        points = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", (folder / name).read_bytes())[1]
        assert float(points) / 72 * 25.4 == pytest.approx(millimetres, abs=0.5)
    for name in ("call.tsv", "portable.tsv"):
        assert list(table(folder / name)["subtype"]) == ["Type A"]
    assert "Type A" in (folder / "call.html").read_text(encoding="utf-8")
