"""Mutations, gains and losses by subtype."""

from subtyper.analyses.declaration import Analysis, Worksheet

ANALYSIS = Analysis(
    tables=("alterations.tsv", "alteration_burden.tsv"),
    figures=("oncoprint",),
    attributes={"alterations": "alterations.tsv"},
    worksheets=(
        Worksheet(
            "Alterations",
            "alterations.tsv",
            "Each recurrent mutation, gain and loss in each subtype against the other profiled "
            "patients, with the two-sided p-value of Fisher's exact test.",
        ),
    ),
)
