"""The short gene panel. Its tables are written with the model, of which it is a part."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    figures=("panel_curve",),
)
