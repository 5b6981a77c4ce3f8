"""The typed settings and their loading. Defaults live here alone."""
