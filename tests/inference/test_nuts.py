import jax
import jax.numpy as jnp
import numpy as np
import pytest
from blackjax.mcmc import integrators
from scipy import stats

from bayeskappa.inference.nuts import STATISTICS, Tuning, state_at, transition, two_stage
from bayeskappa.inference.whitening import Point

jax.config.update("jax_enable_x64", True)
POSITION, MOMENTUM = np.random.default_rng(0).normal(size=(2, 500))


def kinetic(momentum):
    return momentum @ momentum / 2


def height_of(value_and_gradient):
    def height(z):
        value, gradient = value_and_gradient(z)
        return Point(z, value, np.asarray(gradient), z, value)

    return height


def ours(log_density, length, steps):
    height = height_of(jax.value_and_grad(log_density))
    state = state_at(height(POSITION), MOMENTUM)
    for _ in range(steps):
        state = two_stage(height, state, length)
    return np.array([state.point.z, state.momentum])


def blackjaxs(integrator, log_density, length, steps):
    state = integrators.new_integrator_state(log_density, POSITION, MOMENTUM)
    step = jax.jit(integrator(log_density, kinetic))
    for _ in range(steps):
        state = step(state, length)
    return np.array([state.position, state.momentum])


def test_a_step_is_blackjaxs_symplectic_scheme_of_the_same_coefficients():
    def log_density(x):
        return -jnp.log(jnp.cosh(x)).sum() - x[0] * x[1] / 4

    kick = 0.190983
    scheme = integrators.generate_euclidean_integrator([kick, 0.5, 1 - 2 * kick, 0.5, kick])
    expected = blackjaxs(scheme, log_density, 0.6, 3)
    assert ours(log_density, 0.6, 3) == pytest.approx(expected, abs=1e-5)


def test_on_a_normal_it_keeps_the_energy_better_than_leapfrog_for_the_same_work():
    def error(state):
        return np.std((state**2).sum(axis=0) - POSITION**2 - MOMENTUM**2)

    leapfrog = blackjaxs(integrators.velocity_verlet, lambda x: -kinetic(x), 0.35, 4)
    assert error(ours(lambda x: -kinetic(x), 0.7, 2)) < error(leapfrog) / 10


def ln_gammas(z):
    """Logarithms of gamma variables of the shapes 1 and 6: skewed, and of unlike widths."""
    return ([1, 6] * z - np.exp(z)).sum(), [1, 6] - np.exp(z)


@pytest.mark.parametrize(
    ("step_size", "angle", "shortest"),
    [(0.2, 2.2, 0), (0.5, 1.2, 3), (1.0, np.pi, 0), (2.0, 1.2, 0)],
)
def test_transitions_leave_exact_draws_exact(step_size, angle, shortest):
    """The long steps have large errors of energy, or must be taken in parts."""
    tuning = Tuning(step_size, np.array([1.5, 1.0]), angle, shortest)
    rng, height = np.random.default_rng(1), height_of(ln_gammas)
    before = np.log(rng.gamma([1, 6], size=(4000, 2)))
    after = []
    for point in map(height, before):
        for _ in range(2):
            point, _ = transition(height, point, tuning, rng)
        after.append(point.z)
    for shape, old, new in zip((1, 6), before.T, np.transpose(after), strict=True):
        assert stats.kstest(np.exp(new), stats.gamma(shape).cdf).pvalue > 0.003
        assert abs(np.corrcoef(old, new)[0, 1]) < 0.75


def test_it_goes_down_neals_funnel_with_a_step_that_suits_the_mouth():
    """ln sd is normal with an sd of 1.2. Whole steps are unstable below an sd of about 0.3."""

    def funnel(z):
        squares = z[1:] ** 2 * np.exp(-2 * z[0])
        value = -(z[0] ** 2) / 2.88 - 2 * z[0] - squares.sum() / 2
        return value, np.r_[squares.sum() - 2 - z[0] / 1.44, -z[1:] * np.exp(-2 * z[0])]

    rng, height = np.random.default_rng(3), height_of(funnel)
    ln_sd = rng.normal(0, 1.2, 3000)
    starts = np.c_[ln_sd, np.exp(ln_sd)[:, None] * rng.normal(size=(3000, 2))]
    moves = [transition(height, height(z), Tuning(0.8, np.ones(3), 2.2), rng) for z in starts]
    after = np.array([point.z[0] for point, _ in moves])
    assert stats.kstest(after, stats.norm(0, 1.2).cdf).pvalue > 0.003
    assert np.mean((after != ln_sd)[ln_sd < -1.5]) > 0.4
    assert sum(row[STATISTICS.index("diverging")] for _, row in moves) < 5


def test_a_wall_is_a_divergence_and_is_never_crossed():
    height = height_of(lambda z: (-z @ z / 2 if z[0] > 0 else np.nan, -z))
    rng, point, rows, places = np.random.default_rng(2), height(np.ones(2)), [], []
    for _ in range(3000):
        point, row = transition(height, point, Tuning(0.3, np.ones(2), 1.2), rng)
        rows.append(row)
        places.append(point.z[0])
    found = dict(zip(STATISTICS, np.transpose(rows), strict=True))
    assert min(places) > 0
    assert np.mean(places) == pytest.approx(np.sqrt(2 / np.pi), abs=0.07)
    assert 0.1 < found["diverging"].mean() < 0.9
    assert (found["energy"] >= -found["lp"]).all()
