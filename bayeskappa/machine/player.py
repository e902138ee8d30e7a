"""Runs a schedule. Its loops need no Python, so threads run side by side."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from bayeskappa.machine import loops
from bayeskappa.machine.schedule import ALIGNMENT, Schedule, Stretch
from bayeskappa.machine.tape import Call
from bayeskappa.machine.views import View


class _Workspace:
    """The memory of one thread, with what it holds of the last call."""

    def __init__(self, schedule: Schedule, entries: np.ndarray) -> None:
        self._schedule, self._entries = schedule, entries
        memory = np.empty(schedule.workspace_size + ALIGNMENT, np.uint8)
        self._buffers = {0: memory[-memory.ctypes.data % ALIGNMENT :]}
        self._addresses = np.full(
            1 + sum(map(len, schedule.arguments)), self._buffers[0].ctypes.data
        )
        for view, constant in schedule.constants:
            self._array(view)[...] = constant
        self._given: list[Any] = []
        self._last = [*map(self._array, schedule.arguments[-1])]
        self._steps: list[Callable[[], None]] = []

    def _array(self, view: View) -> np.ndarray:
        if not view.size * view.dtype.itemsize:
            return np.empty(view.shape, view.dtype)
        return np.ndarray(
            view.shape, view.dtype, self._buffers[view.buffer], view.offset, view.strides
        )

    def _step(self, step: Stretch | Call) -> Callable[[], None]:
        if isinstance(step, Call):
            return partial(self._by_xla, step)
        buffer, offset = step.arrays.T
        arrays = np.pad(self._addresses[buffer] + offset, (0, loops.MOST_ARRAYS))
        code, context, more = self._entries[step.calls[:, 0]].T
        starts = np.array([arrays.ctypes.data, *[step.numbers.ctypes.data] * 2])
        table = np.c_[code, context, starts + 8 * step.calls[:, 1:], more].copy(order="C")
        run = partial(loops.runner(), table.ctypes.data, len(table))
        vars(run)["memory"] = table, arrays
        return run

    def _by_xla(self, call: Call) -> None:
        found = jax.tree.leaves(call.loop(*map(self._array, call.inputs)))  # type: ignore[operator]
        for view, array in zip(call.outputs, found, strict=True):
            self._array(view)[...] = array

    def _take(self, stage: int, argument: Any) -> None:
        pairs = zip(self._schedule.arguments[stage], jax.tree.leaves(argument), strict=True)
        for view, leaf in pairs:
            array = np.asarray(leaf, view.dtype, order="C")
            if array.shape != view.shape:
                raise ValueError(f"An argument of shape {array.shape} should be {view.shape}.")
            self._buffers[view.buffer], self._addresses[view.buffer] = array, array.ctypes.data
        for step in self._schedule.stages[stage]:
            self._step(step)()

    def __call__(self, *arguments: Any) -> Any:
        for stage, argument in enumerate(arguments[:-1]):
            if stage == len(self._given) or argument is not self._given[stage]:
                self._given[stage:], self._steps = [], []
                self._take(stage, argument)
                self._given.append(argument)
        if not self._steps:
            self._steps = [*map(self._step, self._schedule.stages[-1])]
            self._results = [*map(self._array, self._schedule.results)]
        for array, leaf in zip(self._last, jax.tree.leaves(arguments[-1]), strict=True):
            array[...] = leaf
        for step in self._steps:
            step()
        return self._schedule.tree.unflatten([array.copy() for array in self._results])


class Player:
    """The function of a schedule. All arguments but the last are known by their identity, and
    must not be changed in place."""

    def __init__(self, schedule: Schedule) -> None:
        entries = np.array([loop.find(*loop.arguments) for loop in schedule.loops], np.int64)
        loops.runner()  # so that a failure to compile it shows here
        self._new, self._idle = partial(_Workspace, schedule, entries), list[_Workspace]()

    def __call__(self, *arguments: Any) -> Any:
        try:
            workspace = self._idle.pop()
        except IndexError:
            workspace = self._new()
        results = workspace(*arguments)
        self._idle.append(workspace)
        return results
