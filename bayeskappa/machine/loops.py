"""The loops that a tape calls: those of NumPy's and SciPy's ufuncs, and four that move data."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from scipy import special

from bayeskappa.machine.assembly import INT, LONG, LOOP, POINTER, assemble, at, begin, counting

NOWHERE = np.iinfo(np.int64).min  # an offset at which nothing is read or written
MOST_ARRAYS = 3  # of a ufunc, which may leave their addresses changed
_VECTOR = 16

_capsules: list[Any] = []  # they own the loops' contexts
_pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Entry(NamedTuple):
    """The addresses of a loop, and of its first and last arguments."""

    code: int
    context: int = 0
    more: int = 0


class Loop(NamedTuple):
    """How any process finds an `Entry`."""

    find: Callable[..., Entry]
    arguments: tuple[Any, ...]


class _CallInfo(ctypes.Structure):
    _fields_ = (("entry", ctypes.c_size_t * 3), ("needs_python", ctypes.c_bool))


@cache
def of_ufunc(name: str, *dtypes: np.dtype) -> Entry:
    """By NumPy's interface for compilers, whose version is in the name of its capsule.

    To pickle a ufunc itself, Python would search every module, and load the lazy ones.
    """
    ufunc = getattr(np, name, None) or getattr(special, name)
    try:
        resolved, capsule = ufunc._resolve_dtypes_and_context(dtypes)
        ufunc._get_strided_loop(capsule)
        info = _CallInfo.from_address(_pointer_in(capsule, b"numpy_1.24_ufunc_call_info"))
    except (AttributeError, TypeError, ValueError) as error:
        raise NotImplementedError(f"{name} of {dtypes}") from error
    if resolved != dtypes or info.needs_python:
        raise NotImplementedError(f"{name} of {dtypes}")
    _capsules.append(capsule)
    return Entry(*info.entry)


def _number(dtype: np.dtype) -> Any:
    if dtype.kind == "f":
        return ir.FloatType() if dtype.itemsize == 4 else ir.DoubleType()
    return ir.IntType(8 * dtype.itemsize)


def _arrays(code: ir.IRBuilder, count: int) -> tuple[list[Any], list[Any], Any]:
    """A loop's addresses, its strides, and its length."""
    _, arrays, sizes, strides, _ = code.function.args
    starts, steps = (
        [code.load(at(code, table, 8 * k), typ=kind) for k in range(count)]
        for table, kind in ((arrays, POINTER), (strides, LONG))
    )
    return starts, steps, code.load(sizes, typ=LONG)


@contextmanager
def _each_place(code: ir.IRBuilder, count: int) -> Iterator[list[Any]]:
    """The body of a loop, with its address in each array."""
    starts, steps, length = _arrays(code, count)
    with counting(code, length) as index:
        pairs = zip(starts, steps, strict=True)
        yield [at(code, start, code.mul(index, step)) for start, step in pairs]
    code.ret(INT(0))


def _by_vectors(code: ir.IRBuilder, source: np.dtype, target: np.dtype, convert: Any) -> None:
    """All of a cast to a contiguous array, from another or from one number, and nothing else."""
    (given, result), (step, onwards), length = _arrays(code, 2)
    own, other = (ir.VectorType(_number(dtype), _VECTOR) for dtype in (source, target))
    suits = code.and_(
        code.icmp_signed("==", onwards, LONG(target.itemsize)),
        code.icmp_signed(">=", length, LONG(_VECTOR)),
    )
    for stride in (source.itemsize, 0):
        with code.if_then(code.and_(suits, code.icmp_signed("==", step, LONG(stride)))):
            vector = code.insert_element(own(None), code.load(given, typ=own.element), INT(0))
            vector = code.shuffle_vector(vector, vector, ir.VectorType(INT, _VECTOR)(None))
            last = code.sub(length, LONG(_VECTOR))  # the last vector may overlap the one before
            with counting(code, length, _VECTOR) as index:
                index = code.select(code.icmp_signed("<", index, last), index, last)
                if stride:
                    vector = code.load(at(code, given, code.mul(index, step)), typ=own, align=1)
                code.store(
                    convert(vector, other), at(code, result, code.mul(index, onwards)), align=1
                )
            code.ret(INT(0))


def _entry(code: ir.IRBuilder) -> Entry:
    return Entry(assemble(code.module)[code.function.name])


@cache
def cast(source: np.dtype, target: np.dtype) -> Entry:
    """A copy. It makes no integer of a float, and no truth of a number."""
    code, is_wider = begin("cast"), target.itemsize > source.itemsize
    if source.kind == "f":
        convert = code.fpext if is_wider else code.fptrunc
    elif target.kind == "f":
        convert = code.sitofp if source.kind == "i" else code.uitofp
    else:
        convert = (code.sext if source.kind == "i" else code.zext) if is_wider else code.trunc
    _by_vectors(code, source, target, convert)
    with _each_place(code, 2) as (given, result):
        code.store(convert(code.load(given, typ=_number(source)), _number(target)), result)
    return _entry(code)


@cache
def select(bits: int) -> Entry:
    """Of a truth and two numbers: the second if it is true, or else the first."""
    with _each_place(code := begin("select"), 4) as (truth, *cases, result):
        first, second = (code.load(case, typ=ir.IntType(bits)) for case in cases)
        is_true = code.trunc(code.load(truth, typ=ir.IntType(8)), ir.IntType(1))
        code.store(code.select(is_true, second, first), result)
    return _entry(code)


@cache
def take(bits: int) -> Entry:
    """Of a table, an offset in it, and the number that stands for `NOWHERE`."""
    with _each_place(code := begin("take"), 4) as (table, offsets, missing, result):
        offset = code.load(offsets, typ=LONG)
        is_missing = code.icmp_signed("==", offset, LONG(NOWHERE))
        place = code.select(is_missing, missing, at(code, table, offset))
        code.store(code.load(place, typ=ir.IntType(bits)), result)
    return _entry(code)


@cache
def add_at(dtype: np.dtype) -> Entry:
    """Of an offset, a float to add there, and the table."""
    with _each_place(code := begin("add_at"), 3) as (offsets, given, table):
        offset, number = code.load(offsets, typ=LONG), _number(dtype)
        with code.if_then(code.icmp_signed("!=", offset, LONG(NOWHERE)), likely=True):
            place = at(code, table, offset)
            code.store(code.fadd(code.load(place, typ=number), code.load(given, typ=number)), place)
    return _entry(code)


@cache
def runner() -> Callable[[int, int], None]:
    """Calls so many loops, each given by six addresses: its own, and its arguments."""
    code = begin("run", ir.FunctionType(ir.VoidType(), [POINTER, LONG]))
    table, count = code.function.args
    with counting(code, count) as index:
        row = at(code, table, code.mul(index, LONG(48)))
        arguments = [code.load(at(code, row, 8 * k), typ=POINTER) for k in range(1, 6)]
        addresses = code.load(arguments[1], typ=ir.ArrayType(LONG, MOST_ARRAYS))
        code.call(code.load(row, typ=LOOP.as_pointer()), arguments)
        code.store(addresses, arguments[1])
    code.ret_void()
    return ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)(_entry(code).code)
