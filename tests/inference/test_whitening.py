"""A whitening may be poor, but must be exact: here every part of one is random."""

from functools import cached_property, partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from bayeskappa.inference.curvature import common_axes, extreme_eigenpairs, solve
from bayeskappa.inference.laplace import approximate
from bayeskappa.inference.layout import Layout
from bayeskappa.inference.shears import with_shears
from bayeskappa.inference.whitening import Point, Ridges, blank_whitening, unwhiten, whitened

jax.config.update("jax_enable_x64", True)
LAYOUT = Layout(2, ((1, 4), (3, 2), (2, 3)), ())
SIZE = 18
POINTS = np.random.default_rng(2).normal(size=(200, SIZE))


class Toy:
    """A density in JAX, with what the search for a whitening asks of it."""

    layout, start = LAYOUT, np.zeros(SIZE)

    @cached_property
    def gradient(self):
        return jax.jit(jax.value_and_grad(self.log_density))

    @cached_property
    def in_white(self):
        return jax.jit(partial(whitened, self.gradient, LAYOUT))

    def value_and_gradient(self, x):
        return tuple(map(np.array, self.gradient(x)))

    def whitened(self, whitening, z):
        return Point(z, *map(np.array, self.in_white(whitening, z)))

    def loss(self, whitening):
        """The Kullback-Leibler divergence from a standard normal, which is 0 if it is one."""
        return -np.mean([self.whitened(whitening, z).value + z @ z / 2 for z in POINTS])


class Ridge(Toy):
    """Unit normals, but for x[3] and x[9], which follow a curve of x[2]."""

    def __init__(self, curve):
        self.curve = curve

    def log_density(self, x):
        return -((x - self.curve(x[2]) * (np.eye(SIZE)[3] + np.eye(SIZE)[9])) ** 2).sum() / 2


BANANA = Ridge(lambda x: 0.4 * x**2)


def whitening(disorder):
    rng = np.random.default_rng(0)
    w = jax.tree.map(
        lambda part: disorder * rng.normal(size=part.shape), blank_whitening(LAYOUT, 2)
    )
    g, m = w.of_globals, w.of_members
    basis = np.linalg.qr(rng.normal(size=(4, 4)))[0]
    g = g._replace(root=np.eye(4) + g.root, axes=basis[:3], bends=g.bends[:, 3:] @ basis[3:])
    g = g._replace(shares=np.abs(g.shares), saturation=np.abs(g.saturation))
    blocks = tuple(np.eye(block.shape[1]) + block for block in m.blocks)
    directions = np.linalg.qr(rng.normal(size=(12, 12)))[0]
    m = m._replace(blocks=blocks, directions=directions, share=np.abs(m.share))
    across = w.ridges.axes[:, ::-1] * [1, -1]
    ridges = Ridges(5 * w.ridges.axes, 5 * w.ridges.bends[..., :1] * across[:, None])
    return w._replace(factor=np.eye(2) + w.factor, of_globals=g, of_members=m, ridges=ridges)


def differences(function, z):
    return np.array([(function(z + h) - function(z - h)) / 2e-6 for h in 1e-6 * np.eye(SIZE)])


def test_the_jacobian_and_the_gradient_are_those_of_finite_differences():
    random, constants = whitening(0.2), []
    for z in POINTS[:3]:
        jacobian = differences(lambda y: unwhiten(random, LAYOUT, y)[0], z)
        constants.append(np.linalg.slogdet(jacobian)[1] - unwhiten(random, LAYOUT, z)[1])
        expected = differences(lambda y: BANANA.whitened(random, y).value, z)
        found = BANANA.whitened(random, z).gradient
        assert found == pytest.approx(expected, abs=1e-5, rel=1e-5)
    assert np.ptp(constants) < 1e-6


@pytest.mark.parametrize(
    "density",
    [BANANA, Ridge(lambda x: 2 * jnp.where(x > 0, x, 0))],
    ids=["bent", "kink"],
)
def test_the_shears_follow_a_ridge(density):
    assert density.loss(whitening(0.0)) > 0.3
    assert density.loss(with_shears(density, whitening(0.0))) == pytest.approx(0, abs=0.05)


class Corners(Toy):
    """Unit normals, but each event's second parameter lies within 0.1 of a curve of its first."""

    first, second = np.arange(6, 12, 2), np.arange(7, 12, 2)

    def jacobian(self, x):
        matrix = np.eye(SIZE)
        matrix[self.first, self.first] = 4
        matrix[self.second, self.second] = 10
        matrix[self.second, self.first] = -20 * np.exp(2 * x[self.first])
        return matrix

    def log_density(self, x):
        left = x * np.diag(self.jacobian(self.start))
        return -(left.at[self.second].add(-10 * jnp.expm1(2 * x[self.first])) ** 2).sum() / 2

    def curvature(self, x, with_data=True):
        return lambda v: (part := self.jacobian(x)[2:, 2:]).T @ part @ v if with_data else 0 * v


def test_each_events_own_ridge_is_found_and_followed():
    found = approximate(corners := Corners(), 0, lambda: None)
    assert corners.loss(found._replace(ridges=blank_whitening(LAYOUT).ridges)) > 5
    assert corners.loss(found) == pytest.approx(0, abs=0.3)


class Funnel(Toy):
    """Each parameter is measured once with an sd of 1, and has a prior of sd exp(x[0]) if it is
    global, or else exp(x[1]). The two spreads have standard normal priors."""

    measured, spread = np.random.default_rng(4).normal(size=16), np.arange(16) >= 4

    def precision(self, x, xp=np):
        return xp.exp(-2 * x[self.spread.astype(int)])

    def log_density(self, x):
        own, left = self.precision(x, jnp) * x[2:] ** 2, self.measured - x[2:]
        return -(x[:2] @ x[:2] + own.sum() + left @ left) / 2 - 4 * x[0] - 12 * x[1]

    def curvature(self, x, with_data=True):
        return lambda v: (self.precision(x) + with_data) * v


def test_a_funnel_is_opened_exactly_however_far_its_spreads_shrink():
    found = approximate(funnel := Funnel(), 0, lambda: None)
    for spreads in ([-4.0, 1.0], [1.0, -4.0], [-4.0, -4.0]):
        moved = np.linalg.solve(found.factor, spreads - found.centre[:2] - found.shift)
        gradient = funnel.whitened(found, np.r_[moved, POINTS[0, 2:]]).gradient
        assert gradient[2:] == pytest.approx(-POINTS[0, 2:], abs=0.02)


def test_matrices_that_commute_get_their_common_axes():
    basis = np.linalg.qr(np.random.default_rng(5).normal(size=(4, 4)))[0]
    # The mixture from which the search starts cannot tell the first two axes apart.
    matrices = [basis * values @ basis.T for values in ([0.8, 0.4, 0, 0.2], [0.6, 0.3, 0.5, 0])]
    assert np.abs(basis.T @ common_axes(matrices)).max(axis=0) == pytest.approx(1, abs=1e-3)


def test_the_matrix_free_algebra_agrees_with_the_dense():
    rng = np.random.default_rng(3)
    basis, values = np.linalg.qr(rng.normal(size=(60, 60)))[0], np.r_[1e-3, 0.05, 30, np.ones(57)]
    matrix, b = basis * values @ basis.T, rng.normal(size=60)
    assert solve(matrix.dot, lambda r: r, b, 1e-9) == pytest.approx(np.linalg.solve(matrix, b))
    found, vectors = extreme_eigenpairs(lambda rows: rows @ matrix, 60, 3, rng)
    assert sorted(found) == pytest.approx(values[:3], rel=2e-3)
    assert vectors @ matrix == pytest.approx(found[:, None] * vectors, abs=1e-3)


def test_long_vectors_go_in_blocks_and_find_the_same():
    values = np.r_[0.002, 0.01, 0.01, 0.05, np.linspace(0.7, 1.4, 39_996)]
    found, vectors = extreme_eigenpairs(values.__mul__, 40_000, 4, np.random.default_rng(3))
    assert sorted(found) == pytest.approx(values[:4], rel=0.02)
    assert vectors[:, :4] @ vectors[:, :4].T == pytest.approx(np.eye(4), abs=1e-3)
