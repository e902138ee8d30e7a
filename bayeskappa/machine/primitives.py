"""How each of JAX's primitives goes on a tape.

A rule takes the tape, the shape of the first result, the inputs, and the primitive's parameters.
It raises NotImplementedError for a case that it leaves to XLA.
"""

from collections.abc import Callable
from functools import partial, reduce
from itertools import accumulate
from math import prod
from typing import Any

import numpy as np
from scipy import special

from bayeskappa.machine.indexing import gather, scatter_add
from bayeskappa.machine.tape import Tape
from bayeskappa.machine.views import Shape, View

_UFUNCS = {
    **{name: getattr(np, name) for name in ("abs", "add", "cos", "exp", "expm1", "log", "log1p")},
    **{name: getattr(np, name) for name in ("sign", "sin", "sqrt", "square", "tanh", "floor")},
    **{"add_any": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide},
    **{"neg": np.negative, "pow": np.power, "max": np.maximum, "min": np.minimum},
    **{"eq": np.equal, "ne": np.not_equal, "lt": np.less, "le": np.less_equal},
    **{"gt": np.greater, "ge": np.greater_equal, "is_finite": np.isfinite},
    **{"and": np.bitwise_and, "or": np.bitwise_or, "not": np.invert},
    **{"erf": special.erf, "erfc": special.erfc, "logistic": special.expit},
    **{"lgamma": special.gammaln, "digamma": special.psi},
}
_REDUCTIONS = {
    "reduce_sum": (np.add, 0),
    "reduce_prod": (np.multiply, 1),
    "reduce_and": (np.bitwise_and, -1),
    "reduce_or": (np.bitwise_or, 0),
    "reduce_max": (np.maximum, -np.inf),
    "reduce_min": (np.minimum, np.inf),
}
_UNCHANGED = ("copy", "stop_gradient", "optimization_barrier")


def _apply(ufunc: Any, tape: Tape, shape: Shape, *inputs: View, **_: Any) -> View:
    return tape.apply(ufunc, *inputs)


def _reduce(
    ufunc: Any, first: float, tape: Tape, shape: Shape, x: View, axes: Shape, **_: Any
) -> View:
    if np.isinf(first) and x.dtype.kind != "f":
        raise NotImplementedError("the extreme of integers")
    return tape.reduce(ufunc, np.array(first).astype(x.dtype), x, axes)


def _integer_pow(tape: Tape, shape: Shape, x: View, y: int) -> View:
    if y < 0:
        return tape.apply(np.divide, 1, _integer_pow(tape, shape, x, -y))
    return reduce(partial(tape.apply, np.multiply), [x] * y, tape.constant(1, x.dtype)).spread(
        shape
    )


def _polynomial(tape: Tape, shape: Shape, x: View, *coefficients: View, **_: Any) -> View:
    def horner(total: View, lower: View) -> View:
        return tape.apply(np.add, tape.apply(np.multiply, total, x), lower)

    return reduce(horner, reversed(coefficients)).spread(shape)


def _select(tape: Tape, shape: Shape, which: View, *cases: View) -> View:
    if which.dtype != bool or len(cases) != 2:
        raise NotImplementedError("a choice by number")
    return tape.select(which, *cases)


def _bitcast(tape: Tape, shape: Shape, x: View, new_dtype: np.dtype) -> View:
    if new_dtype.itemsize != x.dtype.itemsize or tape.number(x) is not None:
        raise NotImplementedError("bits of another width, or of a constant")
    return x._replace(dtype=new_dtype)


def _reshape(tape: Tape, shape: Shape, x: View, dimensions: Shape | None, **_: Any) -> View:
    return tape.reshape(x if dimensions is None else x.along(dimensions), shape)


def _slice(tape: Tape, shape: Shape, x: View, start_indices: Shape, strides: Any, **_: Any) -> View:
    for axis, start in enumerate(start_indices):
        x = x.part(axis, start, shape[axis], strides[axis] if strides else 1)
    return x


def _reverse(tape: Tape, shape: Shape, x: View, dimensions: Shape) -> View:
    for axis in dimensions:
        x = x.part(axis, shape[axis] - 1, shape[axis], -1)
    return x


def _split(tape: Tape, shape: Shape, x: View, sizes: Shape, axis: int) -> list[View]:
    return [*map(partial(x.part, axis), accumulate(sizes, initial=0), sizes)]


def _unstack(tape: Tape, shape: Shape, x: View, axis: int) -> list[View]:
    return [tape.reshape(x.part(axis, k, 1), shape) for k in range(x.shape[axis])]


def _concatenate(tape: Tape, shape: Shape, *parts: View, dimension: int) -> View:
    result, sizes = tape.new(shape, parts[0].dtype), tuple(p.shape[dimension] for p in parts)
    for part, target in zip(parts, _split(tape, shape, result, sizes, dimension), strict=True):
        tape.write(part, target)
    return result


def _stack(tape: Tape, shape: Shape, *parts: View, axis: int) -> View:
    single = (*shape[:axis], 1, *shape[axis + 1 :])
    return _concatenate(tape, shape, *(tape.reshape(p, single) for p in parts), dimension=axis)


def _pad(tape: Tape, shape: Shape, x: View, filling: View, padding_config: Any) -> View:
    for axis, (low, high, between) in enumerate(padding_config):
        if between and min(low, high) < 0:
            raise NotImplementedError("padding that both spreads and crops")
        x = x.part(axis, -min(low, 0), x.shape[axis] + min(low, 0) + min(high, 0))
    if x.shape == shape and not any(max(config) > 0 for config in padding_config):
        return x
    # What is padded to a width is mostly on its way to a kernel of rows.
    result = inside = tape.write(filling, tape.new(shape, x.dtype, in_rows=True))
    for axis, (low, _, between) in enumerate(padding_config):
        inside = inside.part(axis, max(low, 0), max(x.shape[axis], 0), between + 1)
    tape.write(x._replace(shape=inside.shape), inside)
    return result


def _dot(
    tape: Tape, shape: Shape, left: View, right: View, dimension_numbers: Any, **_: Any
) -> View:
    def matrices(x: View, summed: Shape, batch: Shape) -> View:
        """As batch x the rest x the summed."""
        rest = [axis for axis in range(len(x.shape)) if axis not in (*summed, *batch)]
        sizes = tuple(prod(x.along(axes).shape) for axes in (batch, rest, summed))
        return tape.reshape(x.along([*batch, *rest, *summed]), sizes)

    if left.dtype != right.dtype:
        raise NotImplementedError("a product of mixed types")
    left, right = map(matrices, (left, right), *dimension_numbers)
    right = right.along((0, 2, 1))
    product = (
        tape.apply(np.multiply, left, right) if left.shape[2] == 1 else tape.product(left, right)
    )
    return tape.reshape(product, shape)


RULES: dict[str, Callable[..., Any]] = {
    **{name: partial(_apply, ufunc) for name, ufunc in _UFUNCS.items()},
    **{name: partial(_reduce, *how) for name, how in _REDUCTIONS.items()},
    **dict.fromkeys(_UNCHANGED, lambda tape, shape, *inputs: [*inputs]),
    "bitcast_convert_type": _bitcast,
    "broadcast_in_dim": lambda tape, _, x, **p: x.placed(p["shape"], p["broadcast_dimensions"]),
    "clamp": lambda t, _, low, x, high: t.apply(np.minimum, t.apply(np.maximum, x, low), high),
    "concatenate": _concatenate,
    "convert_element_type": lambda tape, shape, x, new_dtype, **_: tape.cast(x, new_dtype),
    "dot_general": _dot,
    "empty2": lambda tape, shape, dtype, **_: tape.constant(0, dtype).spread(shape),
    "gather": gather,
    "integer_pow": _integer_pow,
    "iota": lambda t, _, shape, dtype, dimension, **p: t.constant(
        np.arange(shape[dimension]), dtype
    ).placed(shape, [dimension]),
    "one_minus_square": lambda t, _, x: t.apply(
        np.multiply, t.apply(np.subtract, 1, x), t.apply(np.add, 1, x)
    ),
    "pad": _pad,
    "polynomial": _polynomial,
    "reshape": _reshape,
    "rev": _reverse,
    "rsqrt": lambda tape, shape, x, **_: tape.apply(np.divide, 1, tape.apply(np.sqrt, x)),
    "scatter-add": scatter_add,
    "select_n": _select,
    "slice": _slice,
    "split": _split,
    "squeeze": lambda tape, shape, x, dimensions: tape.reshape(x, shape),
    "stack": _stack,
    "transpose": lambda tape, shape, x, permutation: x.along(permutation),
    "unstack": _unstack,
}
