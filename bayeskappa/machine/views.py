"""Arrays that do not exist yet, and the ways to look at them that cost nothing."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

Shape = tuple[int, ...]


def dense_strides(shape: Shape, itemsize: int, order: Sequence[int]) -> Shape:
    """With the axes in this order, from the outermost."""
    strides = [0] * len(shape)
    for axis in reversed(order):
        strides[axis], itemsize = itemsize * (shape[axis] > 1), itemsize * shape[axis]
    return tuple(strides)


def runs(shape: Shape, strides: Sequence[Shape]) -> list[tuple[int, Shape]]:
    """The length of each axis, and its stride in each array. Neighbours that follow on are one."""
    found: list[tuple[int, Shape]] = []
    for length, steps in zip(shape, zip(*strides, strict=True), strict=True):
        if found and found[-1][1] == tuple(length * step for step in steps):
            found[-1] = found[-1][0] * length, steps
        elif length > 1:
            found.append((length, steps))
    return found


class View(NamedTuple):
    """As a NumPy array is of its memory. An axis of one entry has the stride 0."""

    buffer: int
    offset: int  # this and the strides in bytes
    shape: Shape
    strides: Shape
    dtype: np.dtype

    @property
    def size(self) -> int:
        """The number of entries."""
        return prod(self.shape)

    @property
    def is_in_rows(self) -> bool:
        """Whether it is contiguous in C's order."""
        return self.strides == dense_strides(
            self.shape, self.dtype.itemsize, range(len(self.shape))
        )

    def placed(self, shape: Shape, axes: Sequence[int]) -> View:
        """Broadcast, with its own axes becoming these."""
        strides = dict(zip(axes, self.strides, strict=True))
        return self._replace(
            shape=shape, strides=tuple(strides.get(k, 0) for k in range(len(shape)))
        )

    def spread(self, shape: Shape) -> View:
        """Broadcast as NumPy would."""
        if shape == self.shape:
            return self
        return self.placed(shape, range(len(shape) - len(self.shape), len(shape)))

    def along(self, axes: Sequence[int]) -> View:
        """With these axes in this order, at the first entry of all others."""
        shape, strides = (tuple(part[k] for k in axes) for part in (self.shape, self.strides))
        return self._replace(shape=shape, strides=strides)

    def part(self, axis: int, start: int, count: int, step: int = 1) -> View:
        """So many entries along an axis."""
        shape, strides = [*self.shape], [*self.strides]
        shape[axis], strides[axis] = int(count), strides[axis] * int(step) * int(count > 1)
        offset = self.offset + int(start) * self.strides[axis]
        return View(self.buffer, offset, tuple(shape), tuple(strides), self.dtype)

    def reshaped(self, shape: Shape) -> View | None:
        """None if that takes a copy."""
        left, strides = runs(self.shape, [self.strides]), []
        for length in reversed(shape):
            if length < 2:
                strides.append(0)
                continue
            whole, (stride,) = left.pop()
            if whole % length:
                return None
            strides.append(stride)
            if whole > length:
                left.append((whole // length, (stride * length,)))
        return self._replace(shape=shape, strides=tuple(strides[::-1]))
