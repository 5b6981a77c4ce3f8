"""Criteria, stability, the null test and the choice of K."""
