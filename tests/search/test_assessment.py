"""Merged and given groups get evidence of their own."""

import numpy as np
import pytest

from subtyper.config.loading import analysis_settings
from subtyper.partition import Partition, numbered
from subtyper.preprocess.embedding import VariableGenes, embed
from subtyper.search.assessment import given_evidence, merge_groups

pytestmark = pytest.mark.xdist_group("nested")


def merged(result, parents, level="subtype"):
    cohort, partition = result.subtyping.cohort, result.subtyping.partitions[level]
    values = cohort.preprocessed.variable_genes().values
    return merge_groups(partition, parents, numbered(max(parents) + 1), values, cohort.embedding)


def test_joining_the_halves_of_a_continuum_removes_the_gradient(nested, nested_at):
    before = nested_at(5).subtyping.partition
    kinds = nested.obs["kind"].groupby(before.labels).first()
    after = merged(nested_at(5), np.unique(kinds, return_inverse=True)[1])
    assert list(np.array(list("abcd"))[after.labels]) == list(nested.obs["kind"])
    assert {boundary.kind for boundary in after.boundaries} == {"gap"}
    assert before.ambiguous.any() and not after.ambiguous.any()
    assert after.evidence.reproducibility > before.evidence.reproducibility
    assert after.stability[3] > before.stability[(kinds == "d").to_numpy()].max()
    np.testing.assert_allclose(after.probabilities.sum(axis=1), 1)


def test_a_merge_that_leaves_no_gap_loses_the_verdict(nested, nested_at):
    before = nested_at(5).subtyping.partition
    half = before.labels[nested.obs["purity"].argmax()]
    assert before.verdict == "supported"
    assert merged(nested_at(5), (np.arange(5) == half).astype(int)).verdict == "weak"
    assert merged(nested_at(5), np.zeros(5, int)).verdict == "none"


def test_fine_groups_can_be_merged_back(nested_at):
    partitions = nested_at(3).subtyping.partitions
    subtypes = partitions["subtype"]
    parents = np.array([subtypes.ids.index(group.parent) for group in partitions["fine"].groups])
    after = merged(nested_at(3), parents, "fine")
    assert len(parents) > 3 and list(after.labels) == list(subtypes.labels)
    assert after.verdict == "supported" and after.stability.min() > 0.9


def test_given_classes_are_judged_without_the_unlabelled_samples(nested, nested_at):
    cohort = nested_at(5).subtyping.cohort
    labels = np.select([nested.obs["kind"] == "c", nested.obs["kind"] == "d"], [0, 1], -1)
    labels[-30:] = 2  # a part of `d` that differs in nothing
    values = cohort.preprocessed.variable_genes().values
    boundaries = given_evidence(values, labels, cohort.embedding).boundaries
    kinds = {(each.a, each.b): each.kind for each in boundaries}
    assert kinds == {(0, 1): "gap", (0, 2): "gap", (1, 2): "gradient"}
    assert all((labels[each.samples] >= 0).all() for each in boundaries)


def test_merged_groups_keep_the_gap_that_all_their_parts_have():
    """Two far subtypes together are so widely spread that the one between them seems close."""
    labels = np.repeat([0, 1, 2], 30)
    values = np.random.default_rng(0).normal(size=(90, 100))
    values[:, :10] += 8 * labels[:, None]
    embedding = embed(VariableGenes(np.arange(100), values), analysis_settings({}))
    certain, parents = np.eye(3)[labels], np.array([0, 1, 0])
    evidence = given_evidence(values, labels, embedding)
    parts = Partition(
        numbered(3), labels, certain, certain.max(1), labels < 0, "weak", "", evidence
    )
    assert not given_evidence(values, parents[labels], embedding).boundaries[0].is_gap
    assert merge_groups(parts, parents, numbered(2), values, embedding).n_distinct == 2
