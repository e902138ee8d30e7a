"""A Ctrl-C that is not lost, and says how to go on."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from bayeskappa.cli.console import EXIT_INTERRUPTED, errors

_DELAY_S = 0.05


@contextmanager
def if_interrupted(hint: str) -> Iterator[None]:
    """End the command with this hint on a Ctrl-C."""
    try:
        yield
    except KeyboardInterrupt:
        errors.print(f"Interrupted. {hint}")
        raise typer.Exit(EXIT_INTERRUPTED) from None


def _interrupt() -> None:
    # Not os.kill, which on Windows ends the process at once, with no clean-up.
    if hasattr(signal, "pthread_kill"):
        # Only a signal to the main thread itself wakes it from a wait.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)


@contextmanager
def repeating_lost_interrupts() -> Iterator[None]:
    """Send a Ctrl-C again if it lands where Python discards exceptions.

    JAX has a callback in the garbage collector, in which many land while a model is traced.
    """
    earlier = sys.unraisablehook

    def hook(lost: "sys.UnraisableHookArgs") -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt):
            threading.Timer(_DELAY_S, _interrupt).start()
        else:
            earlier(lost)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = earlier
