"""A cohort that is assigned to the subtypes of another."""
