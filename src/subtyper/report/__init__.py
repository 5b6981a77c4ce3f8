"""The HTML pages around the analyses' sections, and `summary.json`."""
