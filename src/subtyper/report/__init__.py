"""The HTML pages, made of the figures of `plot` and the tables of `describe`."""
