"""Arithmetic on rows of numbers that stay in the registers, as a kernel for a tape or for XLA."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import jax
import numpy as np
from llvmlite import ir

from bayeskappa.machine.assembly import INT, LONG, POINTER, assemble, at, begin, counting
from bayeskappa.machine.loops import Entry, Loop

LANES = 8  # the width of a row is a multiple of this
KERNELS: dict[str, Loop] = {}  # by the names that XLA knows them by

_FLAGS = ("contract",)
# Offsets in bytes within the structures of XLA's stable C interface (xla/ffi/api/c_api.h).
_EXTENSION, _ARGUMENTS, _RESULTS = 8, 72, 112  # of a call frame
_DATA, _DIMENSIONS = 24, 40  # of a buffer
_METADATA, _MAJOR, _MINOR, _TRAITS = 24, 24, 28, 32


@dataclass(frozen=True)
class Row:
    """A row, as the vectors that hold it. A single vector of equal numbers stands for a scalar."""

    code: ir.IRBuilder
    vectors: tuple[Any, ...]

    def _with(self, other: Row, operation: Any) -> Row:
        count = max(len(self.vectors), len(other.vectors))
        pairs = zip(
            *(row.vectors * (count // len(row.vectors)) for row in (self, other)), strict=True
        )
        return Row(self.code, tuple(operation(a, b, flags=_FLAGS) for a, b in pairs))

    def __add__(self, other: Row) -> Row:
        return self._with(other, self.code.fadd)

    def __sub__(self, other: Row) -> Row:
        return self._with(other, self.code.fsub)

    def __mul__(self, other: Row) -> Row:
        return self._with(other, self.code.fmul)

    def __truediv__(self, other: Row) -> Row:
        return self._with(other, self.code.fdiv)

    def _shuffled(self, a: Any, b: Any, lanes: np.ndarray) -> Any:
        mask = ir.Constant(ir.VectorType(INT, LANES), lanes.tolist())
        return self.code.shuffle_vector(a, b, mask)

    def sum(self) -> Row:
        """The scalar sum."""
        total = reduce(lambda a, b: self.code.fadd(a, b, flags=_FLAGS), self.vectors)
        for bit in reversed(range(LANES.bit_length() - 1)):
            total = self.code.fadd(total, self._shuffled(total, total, np.arange(LANES) ^ 2**bit))
        return Row(self.code, (total,))

    def shifted(self, by: int) -> Row:
        """Moved one place up (1) or down (-1), with a zero where it leaves room."""
        zero = ir.Constant(self.vectors[0].type, None)
        line = (zero, *self.vectors) if by > 0 else (*self.vectors, zero)
        lanes = np.arange(LANES) + -by % LANES
        return Row(self.code, tuple(map(self._shuffled, line, line[1:], [lanes] * len(line))))


class Buffer:
    """An argument or a result. It is read as numbers, or as rows of `width` numbers."""

    def __init__(self, function: Function, place: int) -> None:
        self._code, self._number, self._width = function.code, function.number, function.width
        self._data = _field(self._code, self._code.function.args[1], 8 * place)
        self.place = place

    def _at(self, index: Any, kind: Any = None) -> Any:
        index = LONG(index) if isinstance(index, int) else index
        return self._code.gep(self._data, [index], source_etype=kind or self._number)

    def _places(self, row: Any) -> list[Any]:
        first = self._code.mul(LONG(row) if isinstance(row, int) else row, LONG(self._width))
        return [self._at(self._code.add(first, LONG(k))) for k in range(0, self._width, LANES)]

    def index(self, at: Any) -> Any:
        """An entry of an array of uint32."""
        return self._code.zext(self._code.load(self._at(at, INT), typ=INT), LONG)

    def scalar(self, at: Any) -> Row:
        """One number."""
        vector = ir.Constant(ir.VectorType(self._number, LANES), None)
        first = self._code.insert_element(
            vector, self._code.load(self._at(at), typ=self._number), INT(0)
        )
        lanes = ir.Constant(ir.VectorType(INT, LANES), None)
        return Row(self._code, (self._code.shuffle_vector(first, vector, lanes),))

    def put(self, at: Any, scalar: Row) -> None:
        """Store one number."""
        self._code.store(self._code.extract_element(scalar.vectors[0], INT(0)), self._at(at))

    def __getitem__(self, row: Any) -> Row:
        kind = ir.VectorType(self._number, LANES)
        return Row(
            self._code, tuple(self._code.load(p, typ=kind, align=4) for p in self._places(row))
        )

    def __setitem__(self, row: Any, values: Row) -> None:
        for place, vector in zip(self._places(row), values.vectors, strict=True):
            self._code.store(vector, place, align=4)


def _field(code: ir.IRBuilder, address: Any, offset: int, kind: Any = POINTER) -> Any:
    return code.load(at(code, address, offset), typ=kind)


class Function:
    """A loop for a tape, while it is being written. Its sizes are those of the first axes."""

    def __init__(self, dtype: np.dtype, width: int) -> None:
        self.number = ir.FloatType() if dtype == np.float32 else ir.DoubleType()
        self.width, self.code = width, begin("kernel")
        self._in_frame: list[tuple[int, int]] = []  # where XLA has each buffer
        self._counted: set[int] = set()

    def _buffers(self, table: int) -> Iterator[Buffer]:
        while True:
            self._in_frame.append((table, sum(own == table for own, _ in self._in_frame)))
            yield Buffer(self, len(self._in_frame) - 1)

    def arguments(self) -> Iterator[Buffer]:
        """In their order. Take all, and no more."""
        return self._buffers(_ARGUMENTS)

    def results(self) -> Iterator[Buffer]:
        """The same, after the arguments."""
        return self._buffers(_RESULTS)

    def zeros(self) -> Row:
        """A row of them."""
        zero = ir.Constant(ir.VectorType(self.number, LANES), None)
        return Row(self.code, (zero,) * (self.width // LANES))

    def each_row(self, buffer: Buffer) -> AbstractContextManager[Any]:
        """A loop along the first axis, which must not be empty."""
        self._counted.add(buffer.place)
        return counting(
            self.code, _field(self.code, self.code.function.args[2], 8 * buffer.place, LONG)
        )

    def finish(self) -> dict[str, int]:
        """The addresses of the `kernel`, and of a `handler` by which XLA calls it."""
        self.code.ret(INT(0))
        code, nothing = (
            begin("handler", ir.FunctionType(POINTER, [POINTER]), self.code.module),
            POINTER(None),
        )
        (frame,), count = code.function.args, len(self._in_frame)
        arrays, sizes = (code.alloca(LONG, count) for _ in range(2))
        arrays.type = sizes.type = POINTER  # llvmlite would give them a type of their own
        # XLA first calls with an extension, which asks for the version of the interface.
        with code.if_then(
            code.icmp_unsigned("!=", extension := _field(code, frame, _EXTENSION), nothing)
        ):
            metadata = _field(code, extension, _METADATA)
            for offset, value in ((_MAJOR, 0), (_MINOR, 1), (_TRAITS, 0)):
                code.store(INT(value), at(code, metadata, offset))
            code.ret(nothing)
        for place, (table, position) in enumerate(self._in_frame):
            buffer = _field(code, _field(code, frame, table), 8 * position)
            code.store(_field(code, buffer, _DATA), at(code, arrays, 8 * place))
            if place in self._counted:
                length = _field(code, _field(code, buffer, _DIMENSIONS), 0, LONG)
                code.store(length, at(code, sizes, 8 * place))
        code.call(self.code.function, [nothing, arrays, sizes, nothing, nothing])
        code.ret(nothing)
        return assemble(code.module)


@cache
def _addresses(
    dtype: np.dtype, width: int, write: Callable[..., None], *more: Any
) -> dict[str, int]:
    write(function := Function(dtype, width), *more)
    return function.finish()


def _entry(*recipe: Any) -> Entry:
    return Entry(_addresses(*recipe)["kernel"])


def register(
    name: str, dtype: np.dtype, width: int, write: Callable[..., None], *more: Any
) -> None:
    """Compile what `write(function, *more)` puts in a function, for `jax.ffi.ffi_call(name)`."""
    address = ctypes.c_void_p(_addresses(*(recipe := (dtype, width, write, *more)))["handler"])
    jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(address), platform="cpu")
    KERNELS[name] = Loop(_entry, recipe)
