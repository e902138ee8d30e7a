"""JAX functions made ready to run: on a tape where that can be, and kept on disk."""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from threading import Lock
from typing import Any

import jax
import platformdirs

from bayeskappa.errors import InputError
from bayeskappa.files.output import atomic_file
from bayeskappa.machine.player import Player
from bayeskappa.machine.schedule import Schedule
from bayeskappa.machine.translation import translated


@cache
def _circumstances() -> str:
    """All that a schedule depends on, besides the model's graph."""
    package = Path(__file__).parents[1]
    files = [f for part in ("inference", "machine", "model") for f in package.glob(f"{part}/*.py")]
    versions = map(metadata.version, ("jax", "numpy", "scipy", "pymc", "pytensor"))
    parts = [*map(Path.read_bytes, sorted(files)), *versions, sys.version]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _file(key: str) -> Path | None:
    folder = os.environ.get("BAYESKAPPA_CACHE", platformdirs.user_cache_dir("bayeskappa"))
    name = hashlib.sha256((key + _circumstances()).encode()).hexdigest()
    return Path(folder, "programs", name) if key and folder else None


def _load(file: Path) -> Schedule | None:
    """None if it is missing or damaged. A schedule holds addresses, so every byte must be right."""
    with suppress(OSError):
        content = file.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return pickle.loads(content[32:])
    return None


def _store(file: Path, schedule: Schedule) -> None:
    if schedule.is_portable:
        content = pickle.dumps(schedule)
        with suppress(OSError, InputError):
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with atomic_file(file, force=True) as draft:
                draft.write_bytes(hashlib.sha256(content).digest() + content)


def _by_xla(function: Callable[..., Any]) -> Callable[..., Any]:
    """All arguments but the last stay on the device."""
    held: dict[int, tuple[Any, Any]] = {}

    def on_device(place: int, argument: Any) -> Any:
        if (pair := held.get(place)) is None or pair[0] is not argument:
            pair = held[place] = argument, jax.device_put(argument)
        return pair[1]

    def call(*arguments: Any) -> Any:
        fixed = map(on_device, range(len(arguments) - 1), arguments)
        return jax.device_get(function(*fixed, arguments[-1]))

    return call


class Compiled:
    """What `make` returns, translated when it is first needed for arguments of some shapes.

    With a `key` that tells it from all others, it is kept on disk, where it is found untraced.
    """

    _tracing = Lock()  # it is Python's work, which threads only slow down

    def __init__(self, make: Callable[[], Any], key: str) -> None:
        self._make, self._key = make, key
        self._found: dict[str, Any] = {}

    def _schedule(self, example: tuple[Any, ...], shapes: str) -> Schedule:
        file = _file(self._key and self._key + shapes)
        if not (schedule := file and _load(file)):
            schedule = translated(self._make(), example)
            if file:
                _store(file, schedule)
        return schedule

    def like(self, *example: Any) -> Callable[..., Any]:
        """The function of such arguments. It gives NumPy arrays, and is used as a `Player` is."""
        shapes = repr([(leaf.shape, leaf.dtype.str) for leaf in jax.tree.leaves(example)])
        with self._tracing:
            if shapes not in self._found and jax.default_backend() == "cpu":
                # A system may deny executable memory, or NumPy's interface may have changed.
                with suppress(OSError, NotImplementedError):
                    Player(schedule := self._schedule(example, shapes))
                    self._found[shapes] = schedule
            if shapes not in self._found:
                self._found[shapes] = jax.jit(self._make())
        found = self._found[shapes]
        return Player(found) if isinstance(found, Schedule) else _by_xla(found)
