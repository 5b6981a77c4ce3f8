"""From a search's partitions, or from given classes, to the user's subtypes and their model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from subtyper.classify.calls import assign_processed
from subtyper.classify.trainer import train_model
from subtyper.cohort import ProcessedCohort
from subtyper.config.settings import Settings
from subtyper.editing.earlier import Record, find_changes
from subtyper.editing.edits import read_edits, require_groups
from subtyper.editing.given import UNLABELLED, given_classes, learnable_classes
from subtyper.editing.merges import merged
from subtyper.editing.names import named
from subtyper.partition import Partition, nested
from subtyper.preprocess.outliers import FAR, outlier_warnings
from subtyper.search.choice import Selection
from subtyper.subtyping import Editing, Subtyping

GIVEN_METHOD = "logistic_regression"


def from_search(
    cohort: ProcessedCohort, search: Selection, settings: Settings, earlier: Record
) -> Subtyping:
    """A name or a merge is not applied to a group that has changed since it was made."""
    level, original = settings.selection.level, search.partitions
    edits, warnings = read_edits(settings.subtypes, original)
    changes, record = find_changes(edits, original, level, cohort.sample_ids, earlier)
    applied = [edit for edit in edits if edit not in (change.edit for change in changes)]
    if changes:  # a colour alone is not worth a refusal
        applied = [e for e in applied if e.name or e.ids[1:] or e.ids[0] in record.groups]
    require_groups(applied, original, level)
    joint = search.layers.genes if search.layers and search.layers.count else None
    partitions = named(merged(cohort, original, level, applied, joint), applied)
    mixture = None if joint else search.mixture  # new patients have only their expression
    model = train_model(cohort, partitions, level, search.model, mixture, settings.seed)
    warnings += [*_cohort_warnings(cohort, partitions[level], search.rare), *search.warnings]
    editing = Editing(original[level], applied, changes, record)
    return Subtyping(cohort, partitions, level, search, model, settings, editing, warnings)


def from_labels(cohort: ProcessedCohort, labels: pd.Series, settings: Settings) -> Subtyping:
    """The analyses see the labelled samples alone. The model calls those without a label."""
    classes, label_warnings = given_classes(cohort, labels, settings)
    edits, warnings = read_edits(settings.subtypes, {"subtype": classes})
    require_groups(edits, {"subtype": classes}, "subtype")
    labelled, partition, size_warnings = learnable_classes(cohort, classes, edits, settings)
    partitions = named(nested(partition, partition, partition), edits)
    model = train_model(labelled, partitions, "subtype", GIVEN_METHOD, None, settings.seed)
    warnings = [*size_warnings, *label_warnings, *warnings, *_cohort_warnings(labelled, partition)]
    editing = Editing(classes, edits, [], Record())
    subtyping = Subtyping(labelled, partitions, "subtype", None, model, settings, editing, warnings)
    unlabelled = labelled.input_samples["left_out"][cohort.sample_ids] == UNLABELLED
    if not unlabelled.any():
        return subtyping
    calls = assign_processed(model, cohort.adata[unlabelled.to_numpy()], settings.predict)
    return replace(subtyping, predicted=calls.set_index("sample"))


def _cohort_warnings(
    cohort: ProcessedCohort, partition: Partition, rare: np.ndarray | None = None
) -> list[str]:
    preprocessed = cohort.preprocessed
    far = (preprocessed.sample_qc["outlier_reason"] == FAR).to_numpy()
    warnings = [*cohort.reading("warnings"), *preprocessed.warnings]
    if rare is None:  # nothing was fitted, so no sample was set aside
        return warnings + outlier_warnings(list(cohort.sample_ids[far | partition.outlier]), None)
    if partition.verdict != "supported":
        warnings += preprocessed.removed_groups
    far_ids, set_aside = cohort.sample_ids[far & ~rare], cohort.sample_ids[partition.outlier]
    return warnings + outlier_warnings(list(far_ids), list(set_aside))


def checked_against(subtyping: Subtyping, earlier: Record) -> Subtyping:
    """For a result that is written over an earlier run: its names stay, but a change is told."""
    editing, search, samples = subtyping.editing, subtyping.search, subtyping.cohort.sample_ids
    if search is None or editing.changes:
        return subtyping
    changes, record = find_changes(
        editing.applied, search.partitions, subtyping.level, samples, earlier
    )
    editing = replace(editing, changes=changes, record=record)
    return replace(subtyping, editing=editing, findings={} if changes else subtyping.findings)
