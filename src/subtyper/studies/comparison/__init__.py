"""The subtypes that several cohorts share."""
