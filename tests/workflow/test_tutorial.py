"""The commands of docs/tutorial.md, as they stand there."""

import re
import sys

import pandas as pd
import pytest


@pytest.mark.slow
def test_the_tutorial_runs_and_assigns_the_later_patients(project):
    text = (project.repository / "docs" / "tutorial.md").read_text(encoding="utf-8")
    shell, python = (re.findall(rf"```{kind}\n(.*?)```", text, re.S) for kind in ("bash", "python"))
    (project.folder / "resources").symlink_to(project.repository / "resources")
    output = project.call("bash", "-euc", "\n".join(shell))
    assert output.count("fitting models") == 1
    folder = project.folder / "results" / "tutorial"
    assert (folder / "leukaemia" / "validation" / "later" / "report.html").exists()

    classes = pd.read_csv(folder / "samples.tsv", sep="\t", index_col=0)["class"]
    first, later = (
        pd.read_csv(folder / name, sep="\t", index_col="sample")["subtype"]
        for name in ("leukaemia/subtypes.tsv", "calls.tsv")
    )
    names = classes.groupby(first).agg(lambda own: own.mode()[0])
    assert (later.map(names) == classes[later.index]).sum() >= 6

    project.folder = folder
    assert "3 supported" in project.call(sys.executable, "-c", "\n".join(python))
