"""The tree of coarse groups, subtypes and fine groups."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=(
        "tree.tsv",
        "split_markers.tsv",
        "level_associations.tsv",
        "level_survival.tsv",
        "level_survival_curves.tsv",
    ),
    figures=("tree", r"survival_(coarse|subtype|fine)_\d+"),
)
