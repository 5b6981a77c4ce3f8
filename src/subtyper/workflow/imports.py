"""Quicker imports, for the processes that are ours alone. A notebook's stay as they are."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

UNUSED = ("xarray", "scipy.stats")
"""anndata and seaborn import these if they are there, for features that no job uses."""


@contextmanager
def quick_imports() -> Iterator[None]:
    """Hide `UNUSED`. What imports make is no garbage, so the collector does not walk it either."""
    hidden = [name for name in UNUSED if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        for name in hidden:
            del sys.modules[name]
