"""From a partition to a model, its file, and calls on new samples."""
