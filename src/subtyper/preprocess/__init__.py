"""Preprocessing: learned on a cohort, stored, and replayed on new samples."""
