"""The associations, and the warnings that the subtypes follow something technical."""

from subtyper.analyses.associations.confounding import confounding_warnings
from subtyper.analyses.associations.sex import sex_warnings
from subtyper.analyses.declaration import Findings
from subtyper.analyses.markers import compute as markers
from subtyper.preprocess.normalisation.batch import coinciding_classes
from subtyper.subtyping import Subtyping


def analyse(subtyping: Subtyping) -> Findings:
    cohort, clinical = subtyping.cohort, subtyping.clinical
    genes = subtyping.analysis(markers.analyse).rows
    first_warnings = confounding_warnings(clinical.associations.tests, genes)
    if combat := cohort.preprocessed.recipe.combat:
        classes = subtyping.settings.describe.known_classes
        first_warnings += coinciding_classes(combat, cohort.adata.obs, classes)
    swapped = sex_warnings(cohort.adata.X, cohort.symbols, clinical.sheet)
    return Findings(
        tables=clinical.tables(),
        first_warnings=first_warnings,
        warnings=[*swapped, *clinical.warnings],
    )
