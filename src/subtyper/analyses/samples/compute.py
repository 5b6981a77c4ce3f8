"""The samples' principal components and quality, and the record of preprocessing."""

import pandas as pd

from subtyper.analyses.declaration import Findings
from subtyper.subtyping import Subtyping

MOST_COMPONENTS = 10


def analyse(subtyping: Subtyping) -> Findings:
    cohort, samples = subtyping.cohort, subtyping.cohort.sample_ids
    components = cohort.components[:, :MOST_COMPONENTS]
    names = [f"PC{number + 1}" for number in range(components.shape[1])]
    shares = cohort.embedding.variance_explained[: len(names)]
    tables = {
        "embedding.tsv": pd.DataFrame(components, samples, names).reset_index(),
        "variance_explained.tsv": pd.DataFrame({"component": names, "share": shares}),
        "sample_qc.tsv": cohort.preprocessed.sample_qc.set_axis(samples).reset_index(),
        "preprocessing.tsv": pd.DataFrame(cohort.preprocessed.decisions),
    }
    return Findings(tables=tables)
