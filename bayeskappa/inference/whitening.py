"""A change of variables under which the posterior is close to a standard normal.

It is exact: its Jacobian enters the density, so a poor whitening costs time and never accuracy.
It draws the hierarchy in order: the spreads, the other global parameters given those, and the
events and stations (the *members*) given both.

Each step is the exact one for a normal model. Where a prior of sd exp(d) holds the share c of a
coordinate's precision, that precision is 1 + c (exp(-2d) - 1). Its width is the inverse root of
this, and its distance from the prior's mean the inverse. So a spread can shrink to nothing without
a funnel. Shears straighten curved trade-offs, such as Q0 against alpha.
"""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np

from bayeskappa.inference.layout import Layout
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
    parents: Array  # the global parameters that the priors' means follow x global coordinate
    following: Array  # parent x coordinate: what each adds to the departure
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


def blank_whitening(layout: Layout, parents: int = 0) -> Whitening:
    """Zeros in the shapes of any whitening of this layout."""
    n, g, m, rank = layout.n_spreads, layout.n_globals, layout.members.n_latent, _rank(layout)
    blocks = tuple(np.zeros((k, width, width), np.float32) for k, width in layout.members.groups)
    of_globals = (np.zeros((rows, g)) for rows in (g, n, n, n, AXES, len(FOLLOWS)))
    shapes = (
        (g, m),
        m,
        (parents, g),
        (parents, m),
        m,
        (n, m),
        (n, m),
        (rank, m),
        rank,
        (len(FOLLOWS), m),
    )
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


def bend_sizes(along: Array, xp: Any = np) -> Array:
    """Hardy's multiquadrics of the place along the axes. Far out they go on straight."""
    reaches = xp.sqrt((FOLLOWS * (along - _KNOTS) ** 2).sum(axis=1) + 1)
    return reaches - np.sqrt((_KNOTS**2).sum(axis=1) + 1)


def ridge_sizes(along: Array, xp: Any = np) -> Array:
    """The same on one axis, less their tangents at 0, for many places."""
    reaches, central = xp.sqrt((along[:, None] - RIDGE_KNOTS) ** 2 + 1), np.hypot(RIDGE_KNOTS, 1)
    return reaches - central + RIDGE_KNOTS / central * along[:, None]


def _globals(g: Globals, moved: Array, z: Array, xp: Any) -> tuple[Array, Array, Array]:
    """Their coordinates, the sizes of the bends, and the log of the Jacobian."""
    gain = xp.exp(-2 * moved)[:, None] - 1
    firmer = gain / (1 + g.saturation * gain)  # by how much each prior has gained precision
    ln_width = -xp.log(1 + g.shares * firmer).sum(axis=0) / 2
    mean = -xp.exp(2 * ln_width) * (g.drift * firmer).sum(axis=0) / 2
    unsheared = mean + xp.exp(ln_width) * z
    sizes = bend_sizes(g.axes @ unsheared, xp)
    return unsheared + sizes @ g.bends, sizes, ln_width.sum()


def _members(m: Members, given: tuple[Array, ...], xp: Any) -> tuple[Array, Array]:
    """Their coordinates, and the log of the Jacobian."""
    moved, of_globals, sizes, z = (part.astype(m.share.dtype) for part in given)
    precision = 1 - m.share + m.share * xp.exp((-2 * moved) @ m.exponents)
    regressed = of_globals @ m.regression
    departure = m.departure + regressed + (m.parents @ of_globals) @ m.following
    own = stretched(m, z + sizes @ m.bends) + moved @ m.drift
    u = regressed + (1 / precision - 1) * departure + own / xp.sqrt(precision)
    return u, -xp.log(precision).astype(float).sum() / 2


def unwhiten(whitening: Whitening, layout: Layout, z: Array, xp: Any = np) -> tuple[Array, Array]:
    """The point that z stands for, and the log of the Jacobian up to a constant."""
    g, m, ridges = whitening.of_globals, whitening.of_members, whitening.ridges
    of_spreads, of_globals, of_members = xp.split(z, np.cumsum([len(whitening.shift), len(g.root)]))
    moved = whitening.shift + whitening.factor @ of_spreads
    v, sizes, ln_global = _globals(g, moved, of_globals, xp)
    u, ln_member = _members(m, (moved, v, sizes, of_members), xp)
    parts = zip(m.blocks, layout.members.split(u, xp), strict=True)
    events, stations = (xp.einsum("bij,bj->bi", block, part) for block, part in parts)
    along = (ridges.axes * events).sum(axis=1)
    events += (ridge_sizes(along, xp)[..., None] * ridges.bends).sum(axis=1)
    moves = moved, g.root @ v, events.ravel(), stations.ravel()
    return whitening.centre + xp.concatenate(moves), ln_global + ln_member


def in_single_precision(whitening: Whitening) -> Whitening:
    """The large parts in float32. They only give a point's small distance from the centre."""
    members = jax.tree.map(
        lambda part: np.asarray(part, np.float32, order="C"), whitening.of_members
    )
    return whitening._replace(of_members=members)


class Point(NamedTuple):
    """The whitened log density at z with its gradient, and what z stands for."""

    z: np.ndarray
    value: np.ndarray
    gradient: np.ndarray
    x: np.ndarray
    log_density: np.ndarray

    @property
    def is_finite(self) -> bool:
        """Far out there may be no value."""
        return bool(np.isfinite(self.value) and np.isfinite(self.gradient).all())


def whitened(
    value_and_gradient: Callable[[Array], Any], layout: Layout, whitening: Whitening, z: Array
) -> tuple[Array, ...]:
    """A `Point` but for its z, in JAX."""
    (x, ln_jacobian), backward = jax.vjp(lambda y: unwhiten(whitening, layout, y, jnp), z)
    value, gradient = value_and_gradient(x)
    return value + ln_jacobian, *backward((gradient, jnp.ones_like(ln_jacobian))), x, value


class Target(Protocol):
    """What the shears and the chains need of a `density.Density`."""

    @property
    def layout(self) -> Layout: ...

    def whitened(self, whitening: Whitening, z: np.ndarray) -> Point: ...
