"""One pass over records x frequencies, for the likelihood and its gradient.

`plain_sweep` says what is computed, and serves on GPUs. On a CPU, XLA would pass over the data for
each of its sums, gathers and scatters, so `sweep` does all for one record before it takes the next.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from threading import Lock
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from bayeskappa.machine import rows
from bayeskappa.model.packing import Packed
from bayeskappa.physics.source import Array

_compiling = Lock()


class Tables(NamedTuple):
    """The median, and the filter that makes the roughness white."""

    source: Array  # event x frequency
    site: Array  # station x frequency
    curves: Array  # curve x frequency
    gain: Array  # band x frequency: the filter's factor on a residual
    link: Array  # and minus that on its neighbour below
    level: Array  # record
    loadings: tuple[Array, ...]  # for each curve, by record


class Given(NamedTuple):
    """The residual is share x data - median, and the weight power / (width + share x misfit)."""

    share: Array
    power: Array  # record
    width: Array  # record
    ramp: Array  # 1 x frequency: the shape of a record's slope
    precision: Array  # of a record's offset and of its slope
    to_offset: Array  # band x frequency: its product with the residual is the best offset
    to_slope: Array


class Swept(NamedTuple):
    """By record, and the gradient of the sum of weight x misfit / 2 with the weights held."""

    misfit: Array  # the squared Mahalanobis distance
    offset: Array
    slope: Array
    gradient: Tables


def _residual(t: Tables, given: Given, data: Packed) -> Array:
    path = sum(k[:, None] * curve for k, curve in zip(t.loadings, t.curves, strict=True))
    median = t.source[data.event] + t.site[data.station] + t.level[:, None] + path
    return given.share * data.ln_fas - median


def plain_sweep(tables: Tables, given: Given, data: Packed) -> Swept:
    """A record's offset and slope minimise its misfit, so the gradient holds them too."""
    residual = _residual(tables, given, data)
    offset, slope = ((residual * by_band[data.band]).sum(axis=1) for by_band in given[-2:])

    def roughness(t: Tables) -> Array:
        rough = _residual(t, given, data) - offset[:, None] - slope[:, None] * given.ramp
        below = jnp.pad(rough[:, :-1], ((0, 0), (1, 0)))
        return ((t.gain[data.band] * rough - t.link[data.band] * below) ** 2).sum(axis=1)

    squares, backward = jax.vjp(roughness, tables)
    misfit = squares + given.precision[0] * offset**2 + given.precision[1] * slope**2
    (gradient,) = backward(given.power / (given.width + given.share * misfit) / 2)
    return Swept(misfit, offset, slope, gradient)


def _write(function: rows.Function, curves: int) -> None:
    """`plain_sweep`, with its gradient by hand."""
    arguments, results = function.arguments(), function.results()

    def tables_from(buffers: Iterator[rows.Buffer]) -> Tables:
        first = [*islice(buffers, len(Tables._fields) - 1)]
        return Tables._make([*first, tuple(islice(buffers, curves))])

    t = tables_from(arguments)
    given = Given(*islice(arguments, len(Given._fields)))
    data = Packed(*islice(arguments, len(Packed._fields)))
    misfits, offsets, slopes = islice(results, 3)
    on = tables_from(results)
    for table in on[:5]:
        with function.each_row(table) as row:
            table[row] = function.zeros()

    def residual_of(record: Any) -> rows.Row:
        left = given.share.scalar(0) * data.ln_fas[record] - t.source[data.event.index(record)]
        path = t.site[data.station.index(record)] + t.level.scalar(record)
        for k, loading in enumerate(t.loadings):
            path += loading.scalar(record) * t.curves[k]
        return left - path

    # In two short loops a processor can work on several records at once.
    with function.each_row(data.ln_fas) as record:
        residual, band = residual_of(record), data.band.index(record)
        offsets.put(record, (residual * given.to_offset[band]).sum())
        slopes.put(record, (residual * given.to_slope[band]).sum())
    with function.each_row(data.ln_fas) as record:
        offset, slope, band = offsets.scalar(record), slopes.scalar(record), data.band.index(record)
        rough = residual_of(record) - offset - slope * given.ramp[0]
        below, gain, link = rough.shifted(1), t.gain[band], t.link[band]
        white, held = gain * rough - link * below, given.precision.scalar(0) * offset
        misfit = (white * white).sum() + (held * offset + given.precision.scalar(1) * slope * slope)
        width = given.width.scalar(record) + given.share.scalar(0) * misfit
        weight = given.power.scalar(record) / width
        misfits.put(record, misfit)
        on.level.put(record, function.zeros() - weight * held)  # the offset's own normal equation
        on.gain[band] += weight * (white * rough)
        on.link[band] -= weight * (white * below)
        pull = weight * ((white * link).shifted(-1) - white * gain)
        on.source[data.event.index(record)] += pull
        on.site[data.station.index(record)] += pull
        for k, loading in enumerate(t.loadings):
            on.curves[k] += loading.scalar(record) * pull
            on.loadings[k].put(record, (pull * t.curves[k]).sum())


def kernel_name(dtype: np.dtype, width: int, curves: int) -> str | None:
    """The name under which JAX finds the machine code, or None where it cannot run."""
    name = f"bayeskappa_sweep_{dtype.name}_{width}_{curves}"
    # A system may deny executable memory, or XLA's interface may have changed.
    with _compiling, suppress(OSError, jax.errors.JaxRuntimeError):
        if name not in rows.KERNELS and jax.default_backend() == "cpu":
            rows.register(name, dtype, width, _write, curves)
    return name if name in rows.KERNELS else None


@jax.custom_jvp
def sweep(tables: Tables, given: Given, data: Packed) -> Swept:
    """`plain_sweep`, by the quickest way."""
    if not (name := kernel_name(data.ln_fas.dtype, data.ln_fas.shape[1], len(tables.curves))):
        return plain_sweep(tables, given, data)
    shapes, tree = jax.tree.flatten(Swept(tables.level, tables.level, tables.level, tables))
    call = jax.ffi.ffi_call(name, shapes, vmap_method="sequential")
    return jax.tree.unflatten(tree, call(*jax.tree.leaves((tables, given, data))))


sweep.defjvp(lambda primals, tangents: jax.jvp(plain_sweep, primals, tangents))
