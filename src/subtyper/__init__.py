"""Find the subtypes of a disease in gene expression."""

from subtyper.errors import SubtyperError

__all__ = ["SubtyperError"]
