"""A record of calls to loops, and the operations on arrays that add to it.

Each buffer has a *stage*: the place of the last argument on which it depends. What depends only on
the first arguments, such as the data, is worked out again only when those change.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from math import prod
from typing import Any, NamedTuple

import numpy as np

from bayeskappa.machine import loops
from bayeskappa.machine.loops import Loop
from bayeskappa.machine.views import Shape, View, dense_strides, runs

_LONG_ENOUGH = 64  # entries of a loop, against the cost of calling it
_FEW = 3  # terms of a sum, which need no array of zeros to start from
_TYPES = "?bBhHiIlLqQfd"
_NEUTRAL = {np.add: 0, np.multiply: 1}


class Call(NamedTuple):
    """A loop with its sizes and strides, called once for each place along the `outer` runs.

    A `loop` that is a function is called by Python, with the inputs as arrays.
    """

    loop: Loop | Callable[..., Any]
    inputs: tuple[View, ...]
    outputs: tuple[View, ...]
    sizes: Shape = ()
    strides: Shape = ()
    outer: tuple[tuple[int, Shape], ...] = ()


class Tape:
    """No operation is recorded twice."""

    def __init__(self) -> None:
        self.calls: list[Call] = []
        self.sizes: list[int] = []  # this and the next: by buffer
        self.stages: list[int] = []
        self.constants: dict[int, np.ndarray] = {}
        self._known: dict[Any, View] = {}

    def new(self, shape: Shape, dtype: Any, in_rows: bool = False, stage: int = 0) -> View:
        """Unless it is `in_rows` its longest axis is innermost, so that its loops are long."""
        # The tangent of an integer has a type of no bytes.
        if not isinstance(dtype, np.dtype) or (dtype.itemsize and dtype.char not in _TYPES):
            raise NotImplementedError(f"arrays of {dtype}")
        axes = range(len(shape))
        order = axes if in_rows else sorted(axes, key=shape.__getitem__)
        self.sizes.append(prod(shape) * dtype.itemsize)
        self.stages.append(stage)
        return View(
            len(self.sizes) - 1, 0, shape, dense_strides(shape, dtype.itemsize, order), dtype
        )

    def constant(self, value: Any, dtype: Any = None) -> View:
        """An array that is known now."""
        array = np.array(value, dtype, order="C")
        if (key := (array.shape, array.dtype, array.tobytes())) not in self._known:
            self._known[key] = view = self.new(array.shape, array.dtype, in_rows=True)
            self.constants[view.buffer] = array
        return self._known[key]

    def number(self, view: View) -> Any:
        """The constant that fills it, if one does."""
        array = self.constants.get(view.buffer)
        return array.item() if array is not None and array.size == 1 else None

    def record(self, call: Call) -> None:
        """All that writes to a buffer must come before anything that reads it."""
        if isinstance(call.loop, Loop):
            call.loop.find(*call.loop.arguments)  # so that a missing one fails here
        stage = max((self.stages[view.buffer] for view in call.inputs), default=0)
        for view in call.outputs:
            self.stages[view.buffer] = max(self.stages[view.buffer], stage)
        self.calls.append(call)

    def each_entry(self, loop: Loop, inputs: Sequence[View], result: View) -> View:
        """A loop over arrays of one shape, along whichever axis suits it."""
        if result.size and result.dtype.itemsize:
            order = sorted(range(len(result.shape)), key=lambda k: -abs(result.strides[k]))
            arrays = [view.along(order) for view in (*inputs, result)]
            outer = runs(arrays[0].shape, [view.strides for view in arrays])

            def merit(run: tuple[int, Shape]) -> tuple[int, int]:
                pairs = zip(run[1], arrays, strict=True)
                return min(run[0], _LONG_ENOUGH), sum(s == v.dtype.itemsize for s, v in pairs)

            inner = max(reversed(outer), key=merit, default=(1, (0,) * len(arrays)))
            outer = [run for run in outer if run is not inner]
            self.record(Call(loop, tuple(inputs), (result,), inner[:1], inner[1], tuple(outer)))
        return result

    def write(self, source: View, target: View) -> View:
        """Copy, or cast."""
        loop = Loop(loops.cast, (source.dtype, target.dtype))
        return self.each_entry(loop, [source.spread(target.shape)], target)

    def copy(self, view: View, in_rows: bool = False) -> View:
        """Laid out as a `new` array is."""
        if (key := (view, in_rows)) not in self._known:
            self._known[key] = self.write(view, self.new(view.shape, view.dtype, in_rows))
        return self._known[key]

    def in_rows(self, view: View) -> View:
        """Contiguous in C's order."""
        return view if view.is_in_rows else self.copy(view, in_rows=True)

    def reshape(self, view: View, shape: Shape) -> View:
        """By a copy only if it must be."""
        if not view.size:
            return self.new(shape, view.dtype)
        return view.reshaped(shape) or self.reshape(self.copy(view, in_rows=True), shape)

    def mapped(self, loop: Loop, inputs: Sequence[View], dtype: np.dtype) -> View:
        """Entry by entry. Along an axis on which no input changes, it is worked out once."""
        shape = np.broadcast_shapes(*(view.shape for view in inputs))
        inputs = [view.spread(shape) for view in inputs]
        own = tuple(
            n if any(v.strides[k] for v in inputs) else min(n, 1) for k, n in enumerate(shape)
        )
        inputs = [view._replace(shape=own) for view in inputs]
        if (key := (loop, *inputs)) not in self._known:
            result, stage = self.new(own, dtype), max(self.stages[v.buffer] for v in inputs)
            arranged = [self._arranged(v) if self.stages[v.buffer] < stage else v for v in inputs]
            self._known[key] = self.each_entry(loop, arranged, result)
        return self._known[key].spread(shape)

    def _arranged(self, view: View) -> View:
        """With its longest axis innermost."""
        own = tuple(n if stride else 1 for n, stride in zip(view.shape, view.strides, strict=True))
        if prod(own) < _LONG_ENOUGH or view.strides[own.index(max(own))] == view.dtype.itemsize:
            return view
        return self.copy(view._replace(shape=own)).spread(view.shape)

    def apply(self, ufunc: Any, *inputs: Any) -> View:
        """A ufunc of views. Plain numbers get the type of the first view."""
        dtype = next(view.dtype for view in inputs if isinstance(view, View))
        views = [v if isinstance(v, View) else self.constant(v, dtype) for v in inputs]
        for one, other in (views, views[::-1]) if ufunc in _NEUTRAL else ():
            if self.number(one) == _NEUTRAL[ufunc]:
                return other.spread(np.broadcast_shapes(one.shape, other.shape))
        if len(views) == 1 and (number := self.number(views[0])) is not None:
            with np.errstate(all="ignore"):
                return self.constant(ufunc(dtype.type(number))).spread(views[0].shape)
        dtypes = ufunc.resolve_dtypes((*(view.dtype for view in views), None))
        views = [self.cast(view, wanted) for view, wanted in zip(views, dtypes, strict=False)]
        return self.mapped(Loop(loops.of_ufunc, (ufunc.__name__, *dtypes)), views, dtypes[-1])

    def cast(self, view: View, dtype: np.dtype) -> View:
        """To another type."""
        if dtype == view.dtype:
            return view
        if dtype.kind == "b":
            return self.apply(np.not_equal, view, 0)
        if view.dtype.kind == "f" and dtype.kind != "f":
            raise NotImplementedError("rounding to an integer")
        if (number := self.number(view)) is not None:
            return self.constant(np.array(number, view.dtype).astype(dtype)).spread(view.shape)
        if (before := self._known.get((view, dtype))) is not None:
            return before
        result = self.mapped(Loop(loops.cast, (view.dtype, dtype)), [view], dtype)
        if view.dtype.kind == "f" and dtype.itemsize > view.dtype.itemsize:
            self._known[result, view.dtype] = view
        return result

    def select(self, truth: View, if_false: View, if_true: View) -> View:
        """Entry by entry."""
        loop = Loop(loops.select, (8 * if_true.dtype.itemsize,))
        return self.mapped(loop, [truth, if_false, if_true], if_true.dtype)

    def reduce(self, ufunc: Any, first: Any, view: View, axes: Sequence[int]) -> View:
        """Over these axes, from a `first` number."""
        kept = [axis for axis in range(len(view.shape)) if axis not in axes]
        if (left := view.along(kept)).size == view.size:
            return left
        if len(axes) == 1 and 0 < (count := view.shape[axes[0]]) <= _FEW:
            parts = (view.part(axes[0], k, 1).along(kept) for k in range(count))
            return reduce(partial(self.apply, ufunc), parts)
        if (key := (ufunc, view, *kept)) not in self._known:
            result = self.write(self.constant(first, view.dtype), self.new(left.shape, view.dtype))
            loop = Loop(loops.of_ufunc, (ufunc.__name__, *(view.dtype,) * 3))
            self.each_entry(loop, [total := result.placed(view.shape, kept), view], total)
            self._known[key] = result
        return self._known[key]

    def product(self, left: View, right: View) -> View:
        """Of two stacks of matrices."""
        (count, rows, inner), columns, dtype = left.shape, right.shape[2], left.dtype
        if not left.size or not right.size:
            return self.constant(0, dtype).spread((count, rows, columns))
        if (key := (np.matmul, left, right)) not in self._known:
            is_tall = rows > columns
            result = self.new((count, *sorted((rows, columns))), dtype, in_rows=True)
            arrays = (
                *map(self._for_blas, (left, right)),
                result.along((0, 2, 1) if is_tall else (0, 1, 2)),
            )
            strides = [view.strides[0] for view in arrays]
            strides += [step or dtype.itemsize for view in arrays for step in view.strides[1:]]
            loop = Loop(loops.of_ufunc, ("matmul", dtype, dtype, dtype))
            self.record(
                Call(loop, arrays[:2], arrays[2:], (count, rows, inner, columns), (*strides,))
            )
            self._known[key] = arrays[2]
        return self._known[key]

    def _for_blas(self, view: View) -> View:
        steps = [step for step, n in zip(view.strides[1:], view.shape[1:], strict=True) if n > 1]
        return (
            view
            if min(steps, default=view.dtype.itemsize) == view.dtype.itemsize
            else self.in_rows(view)
        )
