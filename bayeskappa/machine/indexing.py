"""XLA's gather and scatter on a tape. Both come down to an offset in bytes for each entry."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jax.lax import GatherScatterMode

from bayeskappa.machine import loops
from bayeskappa.machine.loops import NOWHERE, Loop
from bayeskappa.machine.tape import Tape
from bayeskappa.machine.views import Shape, View


def _offsets(
    tape: Tape, table: View, indices: View, axes: Sequence[int], window: Shape, clips: bool
) -> View:
    """Of each window that starts at the `indices` along the `axes`."""
    *others, last = range(len(indices.shape))
    total, inside = tape.constant(0, np.int64), tape.constant(True)
    for column, axis in enumerate(axes):
        index = tape.cast(indices.part(last, column, 1).along(others), total.dtype)
        start = tape.apply(np.maximum, index, 0)
        start = tape.apply(np.minimum, start, table.shape[axis] - window[axis])
        total = tape.apply(np.add, total, tape.apply(np.multiply, start, table.strides[axis]))
        inside = tape.apply(np.logical_and, inside, tape.apply(np.equal, start, index))
    total = total if clips else tape.select(inside, tape.constant(NOWHERE, np.int64), total)
    return total.spread(indices.shape[:-1])


def _but(shape: Shape, axes: Sequence[int]) -> list[int]:
    return [axis for axis in range(len(shape)) if axis not in axes]


def gather(tape: Tape, shape: Shape, table: View, indices: View, **given: Any) -> View:
    """Windows of a table."""
    dims, clips = given["dimension_numbers"], given["mode"] != GatherScatterMode.FILL_OR_DROP
    if dims.operand_batching_dims or not table.size:
        raise NotImplementedError("a batch of tables, or an empty one")
    offsets = _offsets(tape, table, indices, dims.start_index_map, given["slice_sizes"], clips)
    for axis, size in enumerate(given["slice_sizes"]):
        table = table.part(axis, 0, size)
    inputs = (
        table.along(_but(table.shape, dims.collapsed_slice_dims)).placed(shape, dims.offset_dims),
        offsets.placed(shape, _but(shape, dims.offset_dims)),
        tape.constant(0 if clips else given["fill_value"], table.dtype).spread(shape),
    )
    loop = Loop(loops.take, (8 * table.dtype.itemsize,))
    return tape.each_entry(loop, inputs, tape.new(shape, table.dtype))


def scatter_add(tape: Tape, _: Shape, table: View, indices: View, more: View, **given: Any) -> View:
    """A table with windows added to it."""
    dims, clips = given["dimension_numbers"], given["mode"] == GatherScatterMode.CLIP
    if dims.operand_batching_dims or not table.size or table.dtype.kind != "f":
        raise NotImplementedError("a batch of tables, an empty one, or one of integers")
    result = windows = tape.write(table, tape.new(table.shape, table.dtype))
    kept = _but(table.shape, dims.inserted_window_dims)
    sizes = dict(zip(kept, more.along(dims.update_window_dims).shape, strict=True))
    for axis in range(len(table.shape)):
        windows = windows.part(axis, 0, sizes.get(axis, 1))
    offsets = _offsets(
        tape, result, indices, dims.scatter_dims_to_operand_dims, windows.shape, clips
    )
    inputs = offsets.placed(more.shape, _but(more.shape, dims.update_window_dims)), more
    target = windows.along(kept).placed(more.shape, dims.update_window_dims)
    tape.each_entry(Loop(loops.add_at, (table.dtype,)), inputs, target)
    return result
