"""The likelihood of the spectra, in JAX, with each record's own terms integrated out.

A record's residual is multivariate Student t. Its scale matrix is the sum of an offset, a slope
in frequency, and a Markov roughness whose precision is tridiagonal. Filtering the residual makes
the roughness white, and Woodbury's identity leaves a 2 x 2 system for the other two. So no matrix
is formed. The roughness starts afresh after a gap in a record's band.

One sweep through the data gives the value and the gradient. It keeps the precision of the data,
float32 by default; the log density is summed in float64.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln

from bayeskappa.model.covariance import Scatter, scale_information
from bayeskappa.model.effects import Parts
from bayeskappa.model.packing import Packed
from bayeskappa.model.sweep import Given, Tables, sweep
from bayeskappa.physics.source import Array


def _widened(rows: Array, data: Packed) -> Array:
    """At the width and in the precision of the packed data."""
    more = data.ln_fas.shape[1] - rows.shape[1]
    return jnp.pad(rows.astype(data.ln_fas.dtype), ((0, 0), (0, more)))


class _Bands(NamedTuple):
    """What the scatter makes of each band. `sweep` says what the first five are."""

    gain: Array
    link: Array
    precision: Array
    to_offset: Array
    to_slope: Array
    ln_det: Array  # of the scale matrix


def _bands(scatter: Scatter, data: Packed) -> _Bands:
    sd, ramp = scatter.roughness_sd, np.pi * data.frequency_hz
    rho = jnp.pad(scatter.roughness_correlation, (1, 0))
    gains = jnp.stack([1 / (sd * jnp.sqrt(1 - rho**2)), 1 / sd])  # of a step and of a start
    links = np.c_[[1, 0]] * gains * rho * sd / jnp.roll(sd, 1)
    flat, sloping = gains - links, gains * ramp - links * jnp.roll(ramp, 1)
    moments = flat**2, flat * sloping, sloping**2, -2 * jnp.log(gains)
    a, b, c, ln_det = (data.band_kinds @ moment.ravel() for moment in moments)
    precision = jnp.stack([scatter.offset_sd, scatter.slope_sd_s]) ** -2
    a, c = a + precision[0], c + precision[1]
    det = a * c - b**2

    def by_band(pair: Array) -> Array:
        step, start = _widened(pair, data)
        return data.band_steps * step + data.band_starts * start

    def filtered_back(white: Array) -> Array:
        return by_band(gains * white) - jnp.roll(by_band(links * white), -1, axis=1)

    a, b, c = (jnp.asarray(entry / det, data.ln_fas.dtype)[:, None] for entry in (a, b, c))
    flat, sloping = filtered_back(flat), filtered_back(sloping)
    best = c * flat - b * sloping, a * sloping - b * flat
    ln_det += jnp.log(det / precision.prod())
    return _Bands(by_band(gains), by_band(links), precision, *best, ln_det)


def _tables(parts: Parts, bands: _Bands, data: Packed) -> Tables:
    # Joined with the padding, the logarithms of the sources would not be vectorised.
    rows = jax.lax.optimization_barrier(parts.source), parts.site, parts.curves
    source, site, curves = (_widened(table, data) for table in rows)
    level, loadings = (part.astype(data.ln_fas.dtype) for part in (parts.level, parts.loadings))
    return Tables(source, site, curves, bands.gain, bands.link, level, tuple(loadings))


def _given(ln_scale: Array, dof: Array, precision: Array, best: Any, data: Packed) -> Given:
    """For Student's weights. A record's own scale acts as a factor on the dof there."""
    one, ln_scale, dof, precision = (
        jnp.asarray(part, data.ln_fas.dtype) for part in (1, ln_scale, dof, precision)
    )
    ramp = _widened(np.pi * data.frequency_hz[None], data)
    return Given(one, dof + data.size, dof * jnp.exp(2 * ln_scale), ramp, precision, *best)


def _forward(
    tables: Tables, ln_scale: Array, dof: Array, precision: Array, best: Any, data: Packed
) -> tuple[Array, Any]:
    given = _given(ln_scale, dof, precision, best, data)
    misfit, offset, slope, on_tables = sweep(tables, given, data)
    weight = given.power / (given.width + misfit)
    log = jnp.log(1 + misfit / given.width).astype(float)
    value = ((dof + data.size) * log / 2 + data.size * ln_scale).sum()
    on_dof = (log - weight * misfit / dof).sum() / 2
    on_precision = jnp.stack([(weight * own**2).sum() for own in (offset, slope)]) / 2
    on_scale = (data.size - weight * misfit).astype(ln_scale.dtype)
    return value, (on_tables, on_scale, on_dof, on_precision.astype(float))


def _backward(gradient: Any, cotangent: Array) -> Any:
    return (*jax.tree.map(lambda part: cotangent.astype(part.dtype) * part, gradient), None, None)


@jax.custom_vjp
def _by_records(*arguments: Any) -> Array:
    """The sum over records of (dof + size) / 2 x ln(1 + misfit / dof) + size x ln scale."""
    return _forward(*arguments)[0]


_by_records.defvjp(_forward, _backward)


def log_likelihood(parts: Parts, scatter: Scatter, data: Packed) -> Array:
    """The log density of all ln amplitudes."""
    bands = _bands(scatter, data)
    dof, size = jnp.asarray(scatter.tail_dof, float), jnp.arange(len(data.size_records))
    gammas = gammaln((dof + size) / 2)
    by_size = data.size_records @ (gammas - gammas[0] - size / 2 * jnp.log(dof * np.pi))
    tables, best = _tables(parts, bands, data), (bands.to_offset, bands.to_slope)
    by_records = _by_records(tables, parts.ln_scale, dof, bands.precision, best, data)
    return by_size - data.band_records @ bands.ln_det / 2 - by_records


def gauss_newton_product(parts: Parts, change: Parts, scatter: Scatter, data: Packed) -> Parts:
    """The curvature of minus the log likelihood in the parts, times a change of the parts.

    Each record keeps its Student weight at `parts`, which keeps the curvature positive.
    """
    bands = _bands(scatter, data)
    at, moved = (_tables(one, bands, data) for one in (parts, change))
    best = bands.to_offset, bands.to_slope
    given = _given(parts.ln_scale, scatter.tail_dof, bands.precision, best, data)
    held = given._replace(share=0 * given.share, width=given.width + sweep(at, given, data).misfit)
    # A path changes with its curves and with its loadings.
    curves, count = jnp.concatenate([moved.curves, at.curves]), len(at.curves)
    moved = moved._replace(curves=curves, loadings=at.loadings + moved.loadings)
    on = sweep(moved, held, data).gradient
    on_scale = scale_information(scatter.tail_dof, data.size) * change.ln_scale
    product = on.source, on.site, on.level, jnp.stack(on.loadings[count:]), on.curves[:count]
    pairs = zip((*product, on_scale), parts, strict=True)
    return Parts(*(whole[..., : part.shape[-1]].astype(part.dtype) for whole, part in pairs))
