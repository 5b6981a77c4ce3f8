"""Repeats are no evidence, and a donor's tissues are no repeats."""

import numpy as np
import pytest

import subtyper


@pytest.fixture(scope="session")
def repeated(wrap):
    """Patients who vary by degree alone, each measured `times` times, and named if `known`."""

    def make(patients, times, noise=0.3, known=True, shift=0.0):
        rng = np.random.default_rng(1)
        values = rng.normal(8, 1.5, 400) + rng.normal(0, 0.6, (patients, 400))
        values += rng.normal(size=(patients, 3)) * [0.5, 0.4, 0.3] @ rng.normal(size=(3, 400))
        values[::2, :60] += shift
        whose = np.tile(np.arange(patients), times)
        values = values[whose] + rng.normal(0, noise, (len(whose), 400))
        return wrap(values, **({"patient": [f"p{n}" for n in whose]} if known else {}))

    return make


@pytest.mark.parametrize(
    ("patients", "times", "noise", "known", "warning"),
    [
        (8, 3, 0.3, True, "8 sets of replicates"),
        (20, 5, 0.9, True, "20 sets of replicates"),
        (20, 2, 0.3, False, "20 close pairs"),
        (20, 3, 0.3, False, "20 close triples"),
        (20, 3, 1.0, False, "20 close triples"),
    ],
)
def test_repeats_make_no_subtypes(repeated, quick, patients, times, noise, known, warning):
    result = subtyper.discover(repeated(patients, times, noise, known), quick)
    assert list(result.preprocessed.repeats.replicates) == [*range(patients)] * times
    assert (result.k, result.verdict) == (1, "none")
    assert warning in " ".join(result.warnings)


@pytest.mark.parametrize(("patients", "known"), [(4, True), (5, False)])
def test_too_few_patients_to_search_alone_are_never_supported(repeated, quick, patients, known):
    result = subtyper.discover(repeated(patients, 4, known=known), quick)
    assert result.verdict == "weak"
    assert f"only {patients} patients" in result.verdict_reason
    assert "All count as independent" in " ".join(result.warnings)


def test_subtypes_are_found_among_replicates_and_every_sample_gets_one(repeated, quick):
    result = subtyper.discover(repeated(30, 3, shift=4.0), quick)
    assert (result.k, result.verdict) == (2, "supported")
    assert (result.labels[::2].nunique(), result.labels[1::2].nunique()) == (1, 1)


def test_a_donors_tissues_all_count_though_two_are_alike(wrap, run):
    rng = np.random.default_rng(0)
    donors, tissues = np.divmod(np.arange(48), 6)
    profiles = rng.normal(8, 1.5, 400) + rng.normal(size=(6, 400))
    profiles[1] = profiles[0] + rng.normal(0, 0.1, 400)
    values = profiles[tissues] + rng.normal(0, 0.2, (8, 400))[donors]
    values += rng.normal(0, 0.4, values.shape)
    values[5] = values[4] + rng.normal(0, 0.1, 400)
    repeats = run(wrap(values, donor=[f"d{n}" for n in donors])).repeats
    assert list(repeats.patients) == list(6 * donors)
    assert list(repeats.replicates) == [0, 1, 2, 3, 4, 4, *range(6, 48)]


def test_unrelated_patients_are_not_suspected(repeated, run):
    repeats = run(repeated(60, 1, known=False)).repeats
    assert (list(repeats.patients), repeats.warnings) == ([*range(60)], [])
