"""A tape without its needless calls, in stages, with a place in memory for each buffer."""

from collections import defaultdict
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from bayeskappa.machine.loops import Loop
from bayeskappa.machine.tape import Call, Tape
from bayeskappa.machine.views import View

ALIGNMENT = 64


class Stretch(NamedTuple):
    """Calls of loops, one after another."""

    calls: np.ndarray  # by call: its loop, its first array, and where its sizes and strides start
    arrays: np.ndarray  # by array: its buffer and its offset there
    numbers: np.ndarray  # the sizes and strides


class Schedule(NamedTuple):
    """Buffer 0 is a workspace. The others are the arrays in all arguments but the last."""

    loops: list[Loop]
    stages: list[list[Stretch | Call]]
    workspace_size: int
    constants: list[tuple[View, np.ndarray]]
    arguments: list[list[View]]
    results: list[View]
    tree: Any  # of the results

    @property
    def is_portable(self) -> bool:
        """Whether it can be pickled, which is so if it leaves nothing to XLA."""
        return all(isinstance(step, Stretch) for stage in self.stages for step in stage)


def _needed(tape: Tape, results: list[View]) -> list[Call]:
    """In the order of their stages."""
    needed, calls = {view.buffer for view in results}, []
    for call in reversed(tape.calls):
        if any(view.buffer in needed for view in call.outputs):
            needed.update(view.buffer for view in call.inputs)
            calls.append(call)
    calls.reverse()
    return sorted(calls, key=lambda call: tape.stages[call.outputs[0].buffer])


def _places(
    tape: Tape, calls: list[Call], kept: list[View], outside: set[int]
) -> tuple[dict[int, int], int]:
    """The offsets in a workspace, and its size. What is done with makes room for the next."""
    lasting, last = {view.buffer for view in kept} | set(tape.constants), dict[int, int]()
    lasting.update(buffer for buffer, size in enumerate(tape.sizes) if not size)  # never written
    for number, call in enumerate(calls):
        stage = tape.stages[call.outputs[0].buffer]
        lasting.update(view.buffer for view in call.inputs if tape.stages[view.buffer] < stage)
        last.update((view.buffer, number) for view in (*call.inputs, *call.outputs))
    room = [-(-size // ALIGNMENT) * ALIGNMENT for size in tape.sizes]
    places, size, free = {}, 0, defaultdict[int, list[int]](list)
    for buffer in sorted(lasting - outside):
        places[buffer], size = size, size + room[buffer]
    for number, call in enumerate(calls):
        for buffer in (view.buffer for view in call.outputs if view.buffer not in places):
            if free[room[buffer]]:
                places[buffer] = free[room[buffer]].pop()
            else:
                places[buffer], size = size, size + room[buffer]
        for buffer in dict.fromkeys(view.buffer for view in (*call.inputs, *call.outputs)):
            if last[buffer] == number and buffer not in lasting and buffer not in outside:
                free[room[buffer]].append(places[buffer])
    return places, size


def _stretch(calls: list[Call], loops: dict[Any, int]) -> Stretch:
    rows: list[tuple[int, ...]] = []
    arrays: list[int] = []
    buffers: list[int] = []
    numbers: list[int] = []
    for call in calls:
        views, loop = (*call.inputs, *call.outputs), loops.setdefault(call.loop, len(loops))
        offsets = [[view.offset for view in views]]
        for length, steps in call.outer:
            offsets = [
                [at + k * step for at, step in zip(row, steps, strict=True)]
                for row in offsets
                for k in range(length)
            ]
        for row in offsets:
            rows.append((loop, len(arrays), len(numbers), len(numbers) + len(call.sizes)))
            arrays += row
        buffers += [view.buffer for view in views] * len(offsets)
        numbers += call.sizes + call.strides
    return Stretch(np.array(rows), np.array([buffers, arrays]).T, np.array(numbers, np.int64))


def scheduled(tape: Tape, arguments: list[list[View]], results: list[View], tree: Any) -> Schedule:
    """All that a player needs."""
    calls = _needed(tape, results)
    outside = {v.buffer: k for k, v in enumerate((v for a in arguments[:-1] for v in a), 1)}
    places, size = _places(tape, calls, [*arguments[-1], *results], set(outside))

    def placed(view: View) -> View:
        if view.buffer in outside:
            return view._replace(buffer=outside[view.buffer])
        return View(0, places[view.buffer] + view.offset, *view[2:])

    loops: dict[Any, int] = {}
    stages: list[list[Stretch | Call]] = [[] for _ in arguments]
    for (stage, is_loop), group in groupby(
        calls, lambda call: (tape.stages[call.outputs[0].buffer], isinstance(call.loop, Loop))
    ):
        own = [
            call._replace(
                inputs=(*map(placed, call.inputs),), outputs=(*map(placed, call.outputs),)
            )
            for call in group
        ]
        stages[stage] += [_stretch(own, loops)] if is_loop else own
    constants = [
        (View(0, places[buffer], (array.size,), (array.itemsize,), array.dtype), array.ravel())
        for buffer, array in tape.constants.items()
        if array.nbytes
    ]
    given = [[*map(placed, views)] for views in arguments]
    return Schedule([*loops], stages, size, constants, given, [*map(placed, results)], tree)
