"""Quicker imports, for the processes that are ours alone. A notebook's stay as they are."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_xarray() -> Iterator[None]:
    """anndata imports xarray if it is there, and it is there only because rdata needs it.

    What imports make is no garbage, so the collector is also kept from walking it.
    """
    hidden = "xarray" not in sys.modules
    if hidden:
        sys.modules["xarray"] = None  # type: ignore[assignment]
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        if hidden:
            del sys.modules["xarray"]
