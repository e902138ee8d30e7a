"""A Ctrl-C that is not lost."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_DELAY_S = 0.05


@contextmanager
def repeating_lost_interrupts() -> Iterator[None]:
    """Send a Ctrl-C again if it lands where Python discards exceptions.

    JAX has a callback in the garbage collector, in which many land while a model is compiled.
    """
    earlier = sys.unraisablehook

    def hook(lost: "sys.UnraisableHookArgs") -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt):
            threading.Timer(_DELAY_S, os.kill, (os.getpid(), signal.SIGINT)).start()
        else:
            earlier(lost)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = earlier
