"""The files of a cohort that users keep. Each carries a format version."""
