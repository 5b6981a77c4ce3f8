"""How well expression tells the given classes apart."""

from collections.abc import Iterator
from functools import partial

from subtyper.analyses.cross_validation.compute import MISLABELLED_FROM, analyse
from subtyper.analyses.cross_validation.figure import confusion_matrix
from subtyper.analyses.declaration import Point, Section
from subtyper.classify.discriminant import FOLDS
from subtyper.classify.supervised import SELECTED_GENES
from subtyper.phrases import counted
from subtyper.subtyping import Subtyping

ANCHOR = "cross-validation"
MOST_LISTED = 200


def sections(subtyping: Subtyping) -> Iterator[Section]:
    tested, predicted = subtyping.analysis(analyse), subtyping.predicted
    if tested.confusion is None:
        return
    doubtful = tested.tables["cross_validation.tsv"].query("looks_mislabelled")
    doubtful = doubtful.sort_values("probability_of_call", ascending=False, kind="stable")
    context = {
        "tested": tested,
        "classes": tested.tables["recall.tsv"].to_dict("records"),
        "doubtful": doubtful[:MOST_LISTED].to_dict("records"),
        "n_doubtful": len(doubtful),
        "n_predicted": 0 if predicted is None else len(predicted),
        "predicted": []
        if predicted is None
        else predicted[:MOST_LISTED].reset_index().to_dict("records"),
        "folds": FOLDS,
        "sure_from": MISLABELLED_FROM,
    }
    drawings = {"confusion": partial(confusion_matrix, tested.confusion, subtyping.partition.names)}
    template = "analyses/cross_validation/section.html"
    yield Section(ANCHOR, "Cross-validation", template, context, drawings)


def points(subtyping: Subtyping) -> Iterator[Point]:
    if count := int(
        subtyping.analysis(analyse).tables["cross_validation.tsv"]["looks_mislabelled"].sum()
    ):
        samples = counted(count, "sample")
        yield Point(f"The expression of {samples} clearly fits another class.", ANCHOR, samples)


def methods(subtyping: Subtyping) -> Iterator[str]:
    tested, partition = subtyping.analysis(analyse), subtyping.partition
    if tested.confusion is None:
        return
    n_genes = min(SELECTED_GENES, subtyping.cohort.adata.n_vars)
    yield (
        f"The {partition.k} classes of {len(partition.labels):,} samples were given, and not "
        "derived by this analysis. A classifier was trained by multinomial logistic regression "
        f"with a ridge penalty, on the {n_genes} genes that best marked the classes. In "
        f"{FOLDS}-fold cross-validation, with the genes selected inside each fold and each "
        f"patient in one fold, its accuracy was {tested.accuracy:.1%} (balanced accuracy "
        f"{tested.balanced_accuracy:.1%}). The samples were normalised together, before this split."
    )
