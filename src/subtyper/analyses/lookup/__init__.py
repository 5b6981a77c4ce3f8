"""Looking up any gene by its symbol, an alias or an id."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis()
