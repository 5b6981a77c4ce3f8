"""The associations, and the warnings that the subtypes follow something technical."""

from subtyper.analyses.associations.confounding import confounders, confounding_warnings
from subtyper.analyses.associations.depth import depth_warnings
from subtyper.analyses.associations.sex import sex_warnings
from subtyper.analyses.declaration import Findings
from subtyper.analyses.markers import compute as markers
from subtyper.clinical import LIBRARY_SIZE
from subtyper.preprocess.normalisation.batch import coinciding_classes
from subtyper.subtyping import Subtyping


def analyse(subtyping: Subtyping) -> Findings:
    cohort, clinical = subtyping.cohort, subtyping.clinical
    genes = subtyping.analysis(markers.analyse).rows
    tests = clinical.associations.tests
    first_warnings = confounding_warnings(tests, genes)
    if LIBRARY_SIZE not in set(confounders(tests)["role"]):
        first_warnings[:0] = depth_warnings(
            subtyping.partition.categorical, cohort.preprocessed.sample_qc
        )
    if combat := cohort.preprocessed.recipe.combat:
        classes = subtyping.settings.describe.known_classes
        first_warnings += coinciding_classes(combat, cohort.adata.obs, classes)
    swapped = sex_warnings(cohort.adata.X, cohort.symbols, clinical.sheet)
    return Findings(
        tables=clinical.tables(),
        first_warnings=first_warnings,
        warnings=[*swapped, *clinical.warnings],
    )
