"""The typed settings: one module per section. Defaults live here alone."""
