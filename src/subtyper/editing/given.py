"""Classes that the user already has, in place of a search."""

from dataclasses import replace

import numpy as np
import pandas as pd

from subtyper.classify.discriminant import FEWEST_MEMBERS
from subtyper.classify.supervised import cross_validate
from subtyper.cohort import ProcessedCohort
from subtyper.config.settings import Settings
from subtyper.editing.edits import Edit
from subtyper.editing.merges import merged_groups
from subtyper.errors import SubtyperError
from subtyper.io.metadata.columns import as_text, is_categorical, require_columns, typed
from subtyper.partition import Partition, numbered
from subtyper.phrases import counted, first_few, some
from subtyper.preprocess.samples import NORMAL
from subtyper.search.assessment import given_evidence
from subtyper.search.grid import embed_for_grid

UNLABELLED, TOO_SMALL = "no label", "class too small"
"""Why a sample takes no part in the analyses. One without a label still gets a call."""
NO_CLASS = {"unknown", "unclassified", "unlabelled", "unlabeled", "?", "-"}


def labels_in(sheet: pd.DataFrame, settings: Settings) -> pd.Series:
    """The column that `subtypes.labels` names."""
    column = settings.subtypes.labels or ""
    require_columns(sheet, [column], "subtypes.labels (or --labels)")
    if column in settings.describe.ignore_columns:
        raise SubtyperError(
            f"describe.ignore_columns hides {column!r}, which subtypes.labels would show. Remove "
            "it from one of them."
        )
    return sheet.rename(columns=str)[column]


def labels_by_sample(labels: pd.Series, samples: pd.Index) -> pd.Series:
    """Labels from Python. They are matched by id and never by position, which could swap them."""
    how = "Give the name of a column of `adata.obs`, or `pd.Series(labels, index=adata.obs_names)`."
    if not isinstance(labels, pd.Series):
        raise SubtyperError(f"The labels are a {type(labels).__name__}, without sample ids. {how}")
    labels = labels.set_axis(labels.index.map(str))
    if not labels.index.isin(samples).any():
        raise SubtyperError(
            f"The labels have ids like {first_few(labels.index[:2], 2)}, but the samples have ids "
            f"like {first_few(samples[:2], 2)}. {how}"
        )
    if len(twice := labels.index[labels.index.duplicated()]):
        raise SubtyperError(f"The labels list {some(twice.unique())} twice. Keep one for each.")
    return labels


def given_classes(
    cohort: ProcessedCohort, labels: pd.Series, settings: Settings
) -> tuple[Partition, list[str]]:
    """The classes of labels by sample, by falling size, with nothing measured yet; and warnings."""
    about = f"The labels in {labels.name!r}" if labels.name is not None else "The labels"
    values = labels.reindex(cohort.sample_ids)
    text = as_text(values)
    vague = text.map(lambda cell: str(cell).lower() in NO_CLASS).astype(bool)
    sizes = text[~vague].value_counts().sort_index().sort_values(ascending=False, kind="stable")
    are_codes = is_categorical(values) or labels.name in settings.describe.known_classes
    if not (are_codes or is_categorical(typed(values)) or _are_numbered(sizes.index)):
        raise SubtyperError(
            f"{about} are measurements, with {len(sizes):,} different numbers such as "
            f"{first_few(sizes.index[:3], 3)}. Cut them into classes in the sample sheet. If each "
            "number is a class, list the column in describe.known_classes."
        )
    if len(sizes) < 2:
        lost = (cohort.input_samples["left_out"] == NORMAL).sum()
        raise SubtyperError(
            f"{about} have {f'only one value, {sizes.index[0]!r}' if len(sizes) else 'no value'}, "
            "among the analysed samples. Give a column with two or more classes."
            + (
                f" To keep the {lost:,} of normal tissue, set preprocess.keep_normals."
                if lost
                else ""
            )
        )
    defaults = zip(numbered(len(sizes)), sizes.index, strict=True)
    groups, n = [replace(group, name=name) for group, name in defaults], len(text)
    unknown = np.full(n, np.nan)
    probabilities = np.broadcast_to(np.nan, (n, len(groups)))
    codes = sizes.index.get_indexer(text)
    partition = Partition(groups, codes, probabilities, unknown, np.zeros(n, bool), "given")
    warning = (
        f"The label {some(text[vague].unique())} was taken as no label, in "
        f"{counted(int(vague.sum()), 'sample')}. If it is a class, give it another name."
    )
    return partition, [warning] if vague.any() else []


def _are_numbered(values: pd.Index) -> bool:
    """Clusters are often numbered from 0 or 1, as measurements seldom are."""
    return any({*values} == {*map(str, range(start, start + len(values)))} for start in (0, 1))


def learnable_classes(
    cohort: ProcessedCohort, classes: Partition, edits: list[Edit], settings: Settings
) -> tuple[ProcessedCohort, Partition, list[str]]:
    """The labelled samples, their merged classes with the held-out probabilities, and warnings."""
    groups, indices = merged_groups(classes, edits)
    names = dict(zip(classes.ids, classes.names, strict=True))
    joined = {edit.ids[0]: " + ".join(names[id_] for id_ in edit.ids) for edit in edits}
    groups = [replace(group, name=joined.get(group.id, group.name)) for group in groups]
    labels, patients = np.append(indices, -1)[classes.labels], cohort.preprocessed.repeats.patients
    n_patients = np.array([len({*patients[labels == index]}) for index in range(len(groups))])
    small = n_patients < FEWEST_MEMBERS
    too_small = np.append(small, False)[labels]
    listed = first_few([group.name for group in np.array(groups, object)[small]], 5)
    need = f"A class needs {FEWEST_MEMBERS} patients to be learned and tested"
    fix = "Join small classes with subtypes.merge"
    if (~small).sum() < 2 or too_small.sum() > (labels >= 0).sum() / 2:
        raise SubtyperError(
            f"{need}, but {small.sum():,} of the {len(groups):,} classes are smaller: {listed}. "
            f"{fix}, or give another column."
        )
    warnings = []
    if small.any():
        warnings.append(
            f"{need}, so {listed} {'was' if small.sum() == 1 else 'were'} left out, with "
            f"{counted(int(too_small.sum()), 'sample')}. {fix} to keep them."
        )
    reasons = np.select([labels < 0, too_small], [UNLABELLED, TOO_SMALL], "")
    if not (kept := reasons == "").all():
        preprocessed = cohort.preprocessed.leaving_out(reasons)
        embedding = embed_for_grid(preprocessed.variable_genes(), settings)
        cohort = replace(cohort, preprocessed=preprocessed, embedding=embedding)
    groups = [group for group, is_small in zip(groups, small, strict=True) if not is_small]
    labels, k = (np.cumsum(~small) - 1)[labels[kept]], len(groups)

    probabilities = cross_validate(cohort, labels, k, settings.seed)
    # A small class that lies far from all others is no set of outliers.
    far = cohort.embedding.outlier
    outlier = far & (np.bincount(labels, far) <= np.bincount(labels) / 2)[labels]
    values = cohort.preprocessed.variable_genes().values
    evidence = given_evidence(values, labels, cohort.embedding)
    confidence = probabilities[np.arange(len(labels)), labels]
    accuracy = (probabilities.argmax(axis=1) == labels).mean()
    reason = (
        "No search was made. From expression alone, cross-validation gives "
        f"{accuracy:.0%} of the samples their given class."
    )
    by_sample = labels, probabilities, confidence, outlier
    return cohort, Partition(groups, *by_sample, "given", reason, evidence), warnings
