import jax
import jax.numpy as jnp
import numpy as np
import pytest
from blackjax.mcmc import integrators

from bayeskappa.inference.nuts import two_stage

jax.config.update("jax_enable_x64", True)
POSITION, MOMENTUM = np.random.default_rng(0).normal(size=(2, 500))


def kinetic(momentum):
    return momentum @ momentum / 2


def moved(integrator, log_density, length, steps):
    state = integrators.new_integrator_state(log_density, POSITION, MOMENTUM)
    step = jax.jit(integrator(log_density, kinetic))
    for _ in range(steps):
        state = step(state, length)
    return state


def test_it_is_blackjaxs_symplectic_scheme_of_the_same_coefficients():
    def log_density(x):
        return -jnp.log(jnp.cosh(x)).sum() - x[0] * x[1] / 4

    kick = 0.190983
    theirs = integrators.generate_euclidean_integrator([kick, 0.5, 1 - 2 * kick, 0.5, kick])
    for found, expected in zip(
        *(moved(k, log_density, 0.6, 3) for k in (two_stage, theirs)), strict=True
    ):
        assert np.asarray(found) == pytest.approx(np.asarray(expected), abs=1e-5)


def test_on_a_normal_it_keeps_the_energy_better_than_leapfrog_for_the_same_work():
    def error(integrator, length, steps):
        state = moved(integrator, lambda x: -kinetic(x), length, steps)
        return np.std(state.position**2 + state.momentum**2 - POSITION**2 - MOMENTUM**2)

    assert error(two_stage, 0.7, 2) < error(integrators.velocity_verlet, 0.35, 4) / 10
