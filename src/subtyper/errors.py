"""The one error that users see."""

from collections.abc import Iterator
from contextlib import contextmanager


class SubtyperError(ValueError):
    """A mistake in the input or the settings. The message names the cause and the fix.

    Example:
        >>> subtyper.discover(adata, {"k": "many"})
        Traceback (most recent call last):
        subtyper.errors.SubtyperError: ...is no grid of K...
    """


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put a file's name before the errors of code that sees only the file's content."""
    try:
        yield
    except SubtyperError as error:
        raise SubtyperError(f"{source}: {error}") from None
