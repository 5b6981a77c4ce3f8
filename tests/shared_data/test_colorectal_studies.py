"""Two colorectal studies, one of which has most of its samples in one subtype."""

import pandas as pd
from sklearn.metrics import adjusted_rand_score

import subtyper


def test_a_subtype_that_holds_most_of_its_cohort_is_not_matched_to_the_wrong_class(shared):
    """Most liver metastases are CMS2. Their centroid matches CMS3, as both lack stroma."""
    folder = shared / "more" / "same-disease" / "colorectal_cms"
    tcga, oslo = (
        subtyper.read(folder / name / "expression.tsv.gz", folder / name / "samples.tsv")
        for name in ("tcga", "oslo_liver_mets")
    )
    both = subtyper.compare(
        {"tcga": subtyper.train(tcga, "label"), "oslo": subtyper.discover(oslo)}
    )
    classes = pd.concat([tcga.obs["label"], oslo.obs["label"]]).astype(str)
    assert adjusted_rand_score(classes, both.subtypes["shared_subtype"].cat.codes) > 0.5
