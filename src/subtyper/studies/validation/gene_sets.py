"""A validation cohort's gene-set scores, and its calls of published subtypes."""

import pandas as pd
from anndata import AnnData

from subtyper.analyses.declaration import Findings
from subtyper.analyses.signatures.compute import COLUMNS, call_files
from subtyper.config.sections.describe import DescribeSettings
from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.errors import SubtyperError
from subtyper.preprocess.learning import learn
from subtyper.preprocess.recipe import Recipe
from subtyper.scores import Scores, score_new


def scores_of(
    adata: AnnData, recipe: Recipe, settings: DescribeSettings
) -> tuple[Scores, list[str]]:
    """The scores against the training cohort; or none, and a warning that says why."""
    try:
        return score_new(adata, recipe, settings.gene_sets), []
    except SubtyperError as error:
        return Scores.none(adata.obs_names), [f"There are no gene-set scores. {error}"]


def signatures_of(adata: AnnData, recipe: Recipe, settings: DescribeSettings) -> Findings:
    """The calls, from the cohort's own preprocessing: signatures centre each gene on the cohort."""
    warnings = []
    if settings.signatures:
        try:
            preprocessed = learn(adata, PreprocessSettings(annotation=recipe.annotation != "none"))
        except SubtyperError as error:
            warnings.append(f"Published subtypes were not called. {error}")
        else:
            return call_files(preprocessed, settings.signatures)
    return Findings(
        tables={"signature_calls.tsv": pd.DataFrame(columns=COLUMNS)}, warnings=warnings
    )
