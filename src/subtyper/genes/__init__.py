"""Gene ids, annotation and gene sets: the only code that knows what an id looks like."""
