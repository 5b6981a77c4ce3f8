import pandas as pd
import pytest

from subtyper import SubtyperError
from subtyper.config.loading import load_config


def test_a_comparison_is_a_rule_of_its_own(finished):
    truth = finished.write_cohort("later.tsv", seed=1)
    cohorts = finished.config["cohorts"] | {"later": {"expression": "later.tsv"}}
    finished.configure(cohorts=cohorts, compare={"both ways": ["study", "later"]})
    output = finished.run()
    assert "later: fitting" in output and "study: fitting" not in output
    out = finished.folder / "results"
    table = pd.read_csv(out / "compare" / "both ways" / "subtypes.tsv", sep="\t")
    assert list(table["cohort"].unique()) == ["study", "later"]
    assert list(table["shared_subtype"]) == [f"R{name[1]}" for name in truth] * 2
    assert 'href="compare/both%20ways/report.html"' in (out / "index.html").read_text()
    assert "Nothing to do" in finished.run()


@pytest.mark.parametrize(
    ("names", "compare", "message"),
    [
        ("ab", {"x": ["a", "c"]}, "names 'c', which is not under `cohorts`"),
        ("ab", {"x": ["a", "a"]}, "two or more cohorts, each once"),
        ("ab", {"x": ["a"]}, "two or more cohorts"),
        ("ab", {"../x": ["a", "b"]}, "cannot name"),
        (["a", "Compare"], {"x": ["a", "Compare"]}, "Rename the cohort"),
    ],
)
def test_a_comparison_that_cannot_run_is_refused(names, compare, message):
    cohorts = {name: {"expression": "x.tsv"} for name in names}
    with pytest.raises(SubtyperError, match=message):
        load_config({"cohorts": cohorts, "compare": compare})
