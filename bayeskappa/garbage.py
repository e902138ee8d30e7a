"""Python's search for cycles, which among the objects of graphs takes a tenth of a fit's time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 30_000


@contextmanager
def seldom_collected() -> Iterator[None]:
    """Search less often meanwhile."""
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], _NEW_OBJECTS))
    try:
        yield
    finally:
        gc.set_threshold(*before)
