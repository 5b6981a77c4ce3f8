"""A download from the GDC, as docs/inputs.md takes it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from subtyper.cli import main

PAGE = Path(__file__).parents[2] / "docs" / "inputs.md"


def write_download(barcodes):
    rng = np.random.default_rng(0)
    genes = pd.Index([f"ENSG{number:011}.5" for number in range(1, 121)], name="gene_id")
    means, files = rng.lognormal(5, 1, len(genes)), []
    for number, barcode in enumerate(barcodes):
        folder = Path("counts", f"{rng.integers(2**32):08x}-{number:04}")
        file = folder / f"{rng.integers(2**32):08x}.rna_seq.augmented_star_gene_counts.tsv"
        counts = rng.poisson(means * rng.lognormal(0, 0.3, len(genes)))
        columns = {"unstranded": counts, "stranded_first": counts // 2, "tpm_unstranded": 0.5}
        (folder / "logs").mkdir(parents=True)
        (folder / "logs" / f"{file.name}.parcel").touch()
        file.write_text(
            "# gene-model: GENCODE v36\n" + pd.DataFrame(columns, genes).to_csv(sep="\t")
        )
        files.append([folder.name, file.name, barcode[:12], barcode])
    sheet = pd.DataFrame(files, columns=["File ID", "File Name", "Case ID", "Sample ID"])
    sheet.to_csv("gdc_sample_sheet.tsv", sep="\t", index=False)


def test_files_reach_their_survival_through_the_sample_sheet(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    patients = [f"TCGA-AA-{3500 + number}" for number in range(12)]
    write_download([*(f"{p}-01A" for p in patients), f"{patients[0]}-01B", f"{patients[1]}-11A"])
    dead, days = np.arange(12) < 5, np.arange(100, 1300, 100).astype(str)
    clinical = {
        "cases.submitter_id": patients,
        "demographic.age_at_index": range(50, 62),
        "demographic.vital_status": np.where(dead, "Dead", "Alive"),
        "demographic.days_to_death": np.where(dead, days, "'--"),
        "diagnoses.days_to_last_follow_up": np.where(dead, "'--", days),
    }
    rows = [pd.DataFrame(clinical | {"treatments.treatment_type": kind}) for kind in "ab"]
    pd.concat(rows).to_csv("clinical.tsv", sep="\t", index=False)

    command = re.search(r"(?m)^subtyper (inspect .*)", PAGE.read_text())[1].split()
    assert main(command) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "Left out 1 sample of normal tissue" in shown
    assert "13 samples come from 12 patients" in shown
    assert "Overall survival of 12 patients: 5 events" in shown
