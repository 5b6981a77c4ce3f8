"""Given classes, names and merges start no search."""

import json

import pandas as pd
import pytest

from subtyper.workflow.stages import SEARCHING


def test_given_classes_need_no_job_of_the_search(project):
    classes = [{"S1": "a", "S2": "b", "S3": "c"}[label] for label in project.truth]
    sheet = pd.DataFrame({"sample": [f"patient{i}" for i in range(38)], "kind": ["", *classes[1:]]})
    sheet.to_csv(project.folder / "sheet.tsv", sep="\t", index=False)
    options = ("study.tsv", "--samples", "sheet.tsv", "--labels", "kind")
    assert "K = 3 subtypes, given" in project.run(*options, "--set", "report.formats=[pdf]")
    assert project.labels() == classes
    assert not [log for stage in SEARCHING for log in project.results.glob(f"logs/{stage}*")]
    assert (project.results / "figures" / "clustergram.pdf").exists()
    assert project.reruns(*options, "--set", "seed=1") == {"select", "describe", "draw"}


@pytest.mark.slow
def test_names_and_merges_reach_the_results_without_a_search(finished):
    edits = {"merge": [["S2", "S3"]], "names": {"S1": "Basal {x} <out>"}}
    finished.configure(cohorts=finished.config["cohorts"], subtypes=edits)
    jobs = [line.partition("study: ")[2] for line in finished.run().splitlines() if " s] " in line]
    assert jobs == ["training the model", "finding markers and associations", "drawing the report"]
    sizes = json.loads((finished.results / "summary.json").read_text())["subtype_sizes"]
    assert sizes == {"Basal {x} <out>": 16, "S2": 22}
