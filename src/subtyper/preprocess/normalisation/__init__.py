"""What changes the values: the log, library sizes, quantiles and batch correction."""
