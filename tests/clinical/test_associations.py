import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import adjusted_rand_score

from subtyper.analyses.associations.confounding import confounding_warnings
from subtyper.analyses.markers.contrasts import COLUMNS
from subtyper.clinical import relate
from subtyper.clinical.associations import contingency_test
from subtyper.config.sections.describe import DescribeSettings
from subtyper.errors import SubtyperError
from subtyper.io.metadata.columns import is_categorical, typed

CODES = np.repeat([0, 1, 2], 40)
SUBTYPES = pd.Categorical.from_codes(CODES, ["S1", "S2", "S3"])
NO_MARKERS = pd.DataFrame(columns=COLUMNS)


def run(columns, library_size=None, **settings):
    found = relate(pd.DataFrame(columns), SUBTYPES, DescribeSettings(**settings), library_size)
    return found.associations


def test_statistics_are_scipys_and_scikit_learns():
    rng = np.random.default_rng(0)
    kind = np.where(rng.random(120) < 0.6, CODES, rng.integers(3, size=120))
    age = rng.normal(50 + 6 * CODES, 10)
    age[0] = np.nan
    found = run({"kind": np.array(list("abc"))[kind], "age": age, "noise": rng.random(120)})
    tests, table = found.tests.set_index("column"), pd.crosstab(kind, CODES)
    assert list(tests.index) == ["kind", "age", "noise"]
    np.testing.assert_array_equal(found.crosstab("kind"), table)
    assert tests.loc["kind", "p_value"] == pytest.approx(stats.chi2_contingency(table).pvalue)
    assert tests.loc["kind", "ari"] == pytest.approx(adjusted_rand_score(kind, CODES))
    plain_v = stats.contingency.association(table)
    assert plain_v - 0.03 < tests.loc["kind", "effect_size"] < plain_v
    parts = np.split(age, 3)
    assert tests.loc["age", "p_value"] == pytest.approx(stats.kruskal(*parts, nan_policy="omit")[1])
    assert tests.loc["age", "n"] == 119
    np.testing.assert_allclose(tests["fdr"], stats.false_discovery_control(tests["p_value"]))
    medians = found.quartiles.query("column == 'age'")["median"]
    np.testing.assert_allclose(medians, np.nanmedian(parts, axis=1))


def test_small_counts_get_an_exact_or_a_permutation_test():
    assert contingency_test(np.array([[3, 0], [0, 3]]))["p_value"] == pytest.approx(0.1)
    # Of the 90 ways to deal three pairs into three pairs, 6 keep them whole.
    found = contingency_test(2 * np.eye(3, dtype=int))
    assert found["test"] == "permutation"
    assert found["p_value"] == pytest.approx(6 / 90, abs=0.01)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 2)), min_size=4, max_size=30))
def test_ari_is_scikit_learns_and_effects_stay_in_range(pairs):
    a, b = np.array([(0, 0), (1, 1), *pairs]).T
    found = contingency_test(pd.crosstab(a, b).to_numpy())
    assert found["ari"] == pytest.approx(adjusted_rand_score(a, b))
    assert 0 <= found["effect_size"] <= 1


def test_many_random_categories_do_not_look_strong():
    plates = np.random.default_rng(1).integers(50, size=(5, 120))
    tables = [pd.crosstab(plate, CODES).to_numpy() for plate in plates]
    assert min(stats.contingency.association(table) for table in tables) > 0.5
    assert np.mean([contingency_test(table)["effect_size"] for table in tables]) < 0.2


def test_each_untested_column_has_its_reason():
    tests = run(
        {
            "patient": [f"p{number}" for number in range(120)],
            "tissue": "lung",
            "empty": None,
            "few": [1.5, 2.5, 3.5, *[None] * 117],
            "local": [*range(40), *[None] * 80],
            "os_time": range(120),
            "os_event": CODES % 2,
        }
    ).tests
    assert dict(zip(tests["column"], tests["not_tested"], strict=True)) == {
        "patient": "nearly every sample has its own value",
        "tissue": "one value only",
        "empty": "no values",
        "few": "fewer than 6 values",
        "local": "known in one subtype only",
        "os_time": "part of a survival endpoint",
        "os_event": "part of a survival endpoint",
    }


@pytest.mark.parametrize(
    ("name", "values", "levels"),
    [
        ("grade", [None, 3.0, 1.0], ["1", "3"]),
        ("batch", range(1, 12), [str(number) for number in range(1, 12)]),
        ("stage", ["T10", "T2", "[Not Available]", "None"], ["None", "T2", "T10"]),
        ("smoker", [True, None, False], ["False", "True"]),
        ("size", pd.Categorical(["big", "small"], ["small", "big"], True), ["small", "big"]),
        ("site", ["01", "1", "02"], ["1", "01", "02"]),
        ("age", ["NA", "31", "45.5", "60"], None),
        ("count", pd.array([None, *range(9)], dtype="Int64"), None),
        ("ratio", [np.inf, 0.1, 0.2, 0.3], None),
    ],
)
def test_columns_get_their_kind(name, values, levels):
    column = typed(pd.Series(values, name=name))
    if levels is None:
        assert not is_categorical(column)
        assert list(column.isna()) == [True] + [False] * (len(column) - 1)
    else:
        assert list(column.cat.categories) == levels


@pytest.mark.parametrize(
    ("columns", "settings", "start"),
    [
        ({"Batch2": CODES}, {}, "The subtypes mostly follow batch (Batch2, effect size 1.00)"),
        ({"day": CODES}, {"batch_columns": ["day"]}, "The subtypes mostly follow batch (day"),
        ({"gender": CODES == 0}, {}, "The subtypes mostly follow sex (gender"),
        (
            {"plate": np.where(np.arange(120) % 5 < 3, CODES, np.arange(120) % 3)},
            {},
            "The subtypes partly",
        ),
    ],
)
def test_confounding_is_warned_of(columns, settings, start):
    (warning,) = confounding_warnings(run(columns, **settings).tests, NO_MARKERS)
    assert warning.startswith(start)


def test_library_size_is_tested_without_a_sample_sheet():
    depth = pd.Series(np.arange(120.0))
    tests = run(pd.DataFrame(index=range(120)), depth).tests
    assert "mostly follow library size" in confounding_warnings(tests, NO_MARKERS)[0]


def test_biology_and_balanced_batches_raise_no_warning():
    columns = {"histology": CODES, "primary_site": CODES, "platelets": CODES}
    tests = run(columns | {"batch": np.arange(120) % 4, "sex": np.arange(120) % 2}).tests
    assert confounding_warnings(tests, NO_MARKERS) == []


def test_markers_on_the_sex_chromosomes_give_sex_away():
    genes = ["ENSG00000129824.16", "DDX3Y", "KDM5D|8284", "TP53"]
    markers = pd.DataFrame({"subtype": "S2", "gene": genes, "symbol": "", "marker": "up"})
    (warning,) = confounding_warnings(run({"x": CODES}).tests, markers.assign(effect_size=3.0))
    assert "S2 are genes of the sex chromosomes" in warning


def test_columns_can_be_named_as_classes_or_ignored():
    columns = {"who": np.arange(120) // 10, "label": CODES, "secret": CODES}
    tests = run(columns, known_classes=["who"], ignore_columns=["secret"]).tests
    assert dict(zip(tests["column"], tests["role"], strict=True)) == {
        "who": "known class",
        "label": "",
    }
    assert set(tests["kind"]) == {"categorical"}
    with pytest.raises(SubtyperError, match=r"describe\.known_classes names 'lable'.*'label'"):
        run(columns, known_classes=["lable"])


def test_a_class_that_fits_better_than_the_batch_is_named():
    plate = np.where(np.arange(120) % 5 < 4, CODES, np.arange(120) % 3)
    tests = run({"plate": plate, "histology": CODES}).tests
    (warning,) = confounding_warnings(tests, NO_MARKERS)
    assert "mostly follow batch (plate" in warning
    assert "follow histology more closely" in warning


def test_roles_come_from_names_but_a_measurement_is_no_batch():
    names = ["days_in_hospital", "nCount_RNA", "total_reads", "Library.Size"]
    tests = run(dict.fromkeys(names, np.arange(120) // 4)).tests
    assert list(tests["role"]) == ["", *["library size"] * 3]
    assert set(tests["kind"]) == {"numeric"}
