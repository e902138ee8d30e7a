"""A change of variables under which the posterior is close to a standard normal.

It is exact: its Jacobian enters the density, so a poor whitening costs time and never accuracy.
It draws the hierarchy in order: the spreads, the other global parameters given those, and the
events and stations (the *members*) given both.

Each step is the exact one for a normal model. Where a prior of sd exp(d) holds the share c of a
coordinate's precision, that precision is 1 + c (exp(-2d) - 1). Its width is the inverse root of
this, and its distance from the prior's mean the inverse. So a spread can shrink to nothing without
a funnel. Shears straighten curved trade-offs, such as Q0 against alpha.
"""

from itertools import product
from typing import Any, NamedTuple

import jax
import numpy as np

from bayeskappa.inference.layout import Layout, Target
from bayeskappa.physics.source import Array

AXES = 3
RIDGE_KNOTS = np.array([-2.25, -0.75, 0.75, 2.25], np.float32)


def _knots() -> np.ndarray:
    """Each bend's centre on the one or two axes that it follows, and NaN on the others."""
    line, grid, corners = [-2.4, -1.2, 0.0, 1.2, 2.4], [-1.8, 0.0, 1.8], [-1.2, 1.2]
    none = [np.nan]
    kinds = [(line, none, none), (none, line, none), (none, none, line), (grid, grid, none)]
    kinds += [(corners, none, corners), (none, corners, corners)]
    return np.array([knot for kind in kinds for knot in product(*kind)])


FOLLOWS, _KNOTS = np.isfinite(_knots()), np.nan_to_num(_knots())  # bend x axis


class Globals(NamedTuple):
    """The global parameters, with the members integrated out."""

    root: Array  # global x coordinate: a root of the covariance
    shares: Array  # this and the next two: spread x coordinate
    saturation: Array  # a members' spread stops to matter once their records scatter more
    drift: Array  # the slope of the mean
    axes: Array  # orthonormal rows
    bends: Array  # at right angles to the axes, so that the shears keep volume


class Members(NamedTuple):
    """The events and stations, given the global coordinates."""

    blocks: tuple[Array, ...]  # block x parameter x coordinate: roots of each one's own covariance
    regression: Array  # global coordinate x coordinate
    departure: Array  # from the prior's mean
    departure_regression: Array
    share: Array  # of the precision, in the priors that have a spread
    exponents: Array  # spread x coordinate: of each spread in that prior's sd
    drift: Array  # spread x coordinate: what the priors leave of the slope of the mean
    directions: Array  # orthonormal rows: the trade-offs between members
    stretch: Array  # along each direction, less 1
    bends: Array


class Ridges(NamedTuple):
    """Each event's own curved trade-off, as of its corner against all else in its spectrum."""

    axes: Array  # event x parameter: its product with a move is the place along the ridge
    bends: Array  # event x `RIDGE_KNOTS` x parameter, at right angles to the axes


class Whitening(NamedTuple):
    """About a `centre`, from which the spreads lie `shift` + `factor` z."""

    centre: Array
    shift: Array
    factor: Array
    of_globals: Globals
    of_members: Members
    ridges: Ridges


def _rank(layout: Layout) -> int:
    """Room for the trade-offs between events and stations, and more as the network spreads out."""
    return min(layout.members.n_latent, 16 + min(layout.groups[-1][0] // 6, 48))


def blank_whitening(layout: Layout) -> Whitening:
    """Zeros in the shapes of any whitening of this layout."""
    n, g, m, rank = layout.n_spreads, layout.n_globals, layout.members.n_latent, _rank(layout)
    blocks = tuple(np.zeros((k, width, width), np.float32) for k, width in layout.members.groups)
    of_globals = (np.zeros((rows, g)) for rows in (g, n, n, n, AXES, len(FOLLOWS)))
    shapes = (g, m), m, (g, m), m, (n, m), (n, m), (rank, m), rank, (len(FOLLOWS), m)
    of_members = Members(blocks, *(np.zeros(shape, np.float32) for shape in shapes))
    spreads = np.zeros(n), np.zeros((n, n))
    k, width = layout.members.groups[0]
    ridges = Ridges(*(np.zeros((k, *more, width), np.float32) for more in ((), RIDGE_KNOTS.shape)))
    return Whitening(np.zeros(n + g + m), *spreads, Globals(*of_globals), of_members, ridges)


def through_blocks(blocks: tuple[Array, ...], u: Array, transposed: bool = False) -> np.ndarray:
    """The block-diagonal matrix, or its transpose, times u or times each of its rows."""
    rows, found, start = np.atleast_2d(u), [], 0
    for block in blocks:
        count, width, _ = block.shape
        part = rows[:, start : (start := start + count * width)].reshape(len(rows), count, width)
        product = part.swapaxes(0, 1) @ (block if transposed else block.mT)
        found.append(product.swapaxes(0, 1).reshape(len(rows), count * width))
    return np.hstack(found).reshape(u.shape)


def stretched(members: Members, u: Array) -> Array:
    """u with the trade-offs between members in it. The matrix is symmetric."""
    return u + (members.stretch * (members.directions @ u)) @ members.directions


def _reaches(along: Array, xp: Any) -> Array:
    return xp.sqrt((FOLLOWS * (along - _KNOTS) ** 2).sum(axis=1) + 1)


def bend_sizes(along: Array, xp: Any = np) -> Array:
    """Hardy's multiquadrics of the place along the axes. Far out they go on straight."""
    return _reaches(along, xp) - _reaches(np.zeros(AXES), np)


def ridge_sizes(along: Array, xp: Any = np) -> tuple[Array, Array]:
    """The same on one axis, less their tangents at 0, for many places. Also their slopes."""
    apart, central = along[:, None] - RIDGE_KNOTS, np.sqrt(RIDGE_KNOTS**2 + 1)
    reach, tangent = xp.sqrt(apart**2 + 1), -RIDGE_KNOTS / central
    return reach - central - tangent * along[:, None], apart / reach - tangent


class _Steps(NamedTuple):
    """On the way from z to a point."""

    moved: Array  # the spreads
    firmer: Array  # spread x global: by how much each prior has gained precision
    width: Array  # this and the next three: of the globals
    mean: Array
    unsheared: Array
    coordinates: Array
    prior_precision: Array  # the rest: of the members
    variance: Array
    departure: Array
    own: Array
    member_coordinates: Array
    ln_jacobian: Array


def _steps(whitening: Whitening, z: Array, xp: Any) -> _Steps:
    g, m = whitening.of_globals, whitening.of_members
    of_spreads, of_globals, of_members = xp.split(z, np.cumsum([len(whitening.shift), len(g.root)]))
    moved = whitening.shift + whitening.factor @ of_spreads
    gain = xp.exp(-2 * moved)[:, None] - 1
    firmer = gain / (1 + g.saturation * gain)
    ln_width = -xp.log(1 + g.shares * firmer).sum(axis=0) / 2
    width, mean = xp.exp(ln_width), -xp.exp(2 * ln_width) * (g.drift * firmer).sum(axis=0) / 2
    unsheared = mean + width * of_globals
    coordinates = unsheared + (sizes := bend_sizes(g.axes @ unsheared, xp)) @ g.bends

    d, v, sizes, u = (
        part.astype(m.share.dtype) for part in (moved, coordinates, sizes, of_members)
    )
    prior_precision = m.share * xp.exp(-2 * (d @ m.exponents))
    variance = 1 / (1 - m.share + prior_precision)
    departure = m.departure + v @ m.departure_regression
    own = stretched(m, u + sizes @ m.bends) + d @ m.drift
    u = v @ m.regression + (variance - 1) * departure + xp.sqrt(variance) * own
    ln_jacobian = ln_width.sum() + xp.log(variance).astype(float).sum() / 2
    earlier = firmer, width, mean, unsheared, coordinates
    return _Steps(moved, *earlier, prior_precision, variance, departure, own, u, ln_jacobian)


def _point(whitening: Whitening, layout: Layout, steps: _Steps, xp: Any) -> tuple[Array, Array]:
    """Also the slopes of the `ridge_sizes` there."""
    parts = zip(
        whitening.of_members.blocks, layout.members.split(steps.member_coordinates, xp), strict=True
    )
    events, stations = (xp.einsum("bij,bj->bi", block, part) for block, part in parts)
    sizes, slopes = ridge_sizes((whitening.ridges.axes * events).sum(axis=1), xp)
    events += xp.einsum("bk,bki->bi", sizes, whitening.ridges.bends)
    moves = steps.moved, whitening.of_globals.root @ steps.coordinates, events, stations
    return whitening.centre + xp.concatenate([move.ravel() for move in moves]), slopes


def unwhiten(whitening: Whitening, layout: Layout, z: Array, xp: Any = np) -> tuple[Array, Array]:
    """The point that z stands for, and the log of the Jacobian up to a constant."""
    steps = _steps(whitening, z, xp)
    return _point(whitening, layout, steps, xp)[0], steps.ln_jacobian


def in_single_precision(whitening: Whitening) -> Whitening:
    """The large parts in float32. They only give a point's small distance from the centre."""
    members = jax.tree.map(
        lambda part: np.asarray(part, np.float32, order="C"), whitening.of_members
    )
    return whitening._replace(of_members=members)


@np.errstate(all="ignore")  # far out there may be no value, which the callers allow for
def whitened_gradient(
    density: Target, whitening: Whitening, z: np.ndarray
) -> tuple[float, np.ndarray]:
    """The whitened log density and its gradient, without compiling a program for it."""
    g, m, s = whitening.of_globals, whitening.of_members, _steps(whitening, z, np)
    (x, slopes), ridges = _point(whitening, density.layout, s, np), whitening.ridges
    value, gradient = density.value_and_gradient(x)
    on_moved, on_globals, on_members = np.split(gradient, np.cumsum([len(s.moved), len(g.root)]))

    on_members = on_members.astype(m.share.dtype)
    on_events = density.layout.members.split(on_members)[0]
    on_events += ridges.axes * np.einsum("bk,bki,bi->b", slopes, ridges.bends, on_events)[:, None]
    on_u, sd = through_blocks(m.blocks, on_members, True), np.sqrt(s.variance)
    on_ln_sd = on_u * (2 * s.variance * s.departure + sd * s.own) + 1
    on_moved = on_moved + m.exponents @ (on_ln_sd * s.variance * s.prior_precision)
    on_moved += m.drift @ (sd * on_u)
    on_z = stretched(m, sd * on_u)
    on_v = on_globals @ g.root + m.regression @ on_u
    on_v += m.departure_regression @ ((s.variance - 1) * on_u)

    along = g.axes @ s.unsheared
    on_sizes = (g.bends @ on_v + m.bends @ on_z) / _reaches(along, np)
    on_y = on_v + on_sizes @ (FOLLOWS * (along - _KNOTS)) @ g.axes
    on_ln_width = on_y * (s.unsheared + s.mean) + 1
    on_firmer = (
        -(on_ln_width * g.shares / (1 + g.shares * s.firmer) + on_y * s.width**2 * g.drift) / 2
    )
    slope = -2 * np.exp(-2 * s.moved)[:, None] * (1 - g.saturation * s.firmer) ** 2
    on_moved += (on_firmer * slope).sum(axis=1)
    return value + s.ln_jacobian, np.concatenate(
        [on_moved @ whitening.factor, s.width * on_y, on_z]
    )
