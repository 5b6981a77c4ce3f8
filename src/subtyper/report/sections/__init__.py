"""One function per section of a page: it picks what to show, and the figures to draw."""
