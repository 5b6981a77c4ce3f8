"""Files of mutations and copy number. `cohort.read_alterations` gives them for a cohort."""
