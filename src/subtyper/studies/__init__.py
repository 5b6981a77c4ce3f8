"""The subtypes in other studies: validation cohorts, and comparisons of cohorts."""
