"""The mode, and the Gaussian approximation around it that whitens the posterior.

The joint mode of a spread can collapse to zero. So Gauss-Newton steps move all other parameters
with the spreads held, and the spreads move towards the peak of their marginal density.
"""

from collections.abc import Callable

import numpy as np

from bayeskappa.errors import InputError
from bayeskappa.inference.curvature import Map, Product, diagonal_blocks, inverse_root, solve
from bayeskappa.inference.density import Density
from bayeskappa.inference.factorisation import NUDGE, covariance, whitening_at
from bayeskappa.inference.ridges import with_ridges
from bayeskappa.inference.shears import with_shears
from bayeskappa.inference.whitening import Whitening, through_blocks, unwhiten

_LONGEST_STEP, _FURTHEST_SHIFT = 0.7, 1.4  # of a spread: at once, and with one whitening
_NEAR_ENOUGH = 0.4, 2.0  # a shift that needs no new whitening: as it is, and in sd
_SMALL_SHIFT = 0.12  # however many sd it is
_MOST_ROUNDS, _MOST_STEPS = 8, 4


def _block_inverse(density: Density, x: np.ndarray, each: Map) -> Product:
    blocks = tuple(map(inverse_root, diagonal_blocks(density.curvature(x), density.layout, each)))
    return lambda g: through_blocks(blocks, through_blocks(blocks, g, True))


def _climb(density: Density, x: np.ndarray, precondition: Product, steps: int) -> np.ndarray:
    """Gauss-Newton steps with the spreads held, until they gain little."""
    n = density.layout.n_spreads
    value, gradient = density.value_and_gradient(x)
    for _ in range(steps):
        step = solve(density.curvature(x), precondition, gradient[n:], 0.05)
        for length in 0.5 ** np.arange(12):
            trial = np.concatenate([x[:n], x[n:] + length * step])
            trial_value, trial_gradient = density.value_and_gradient(trial)
            if trial_value > value + 0.1 * length * (gradient[n:] @ step):
                break
        else:
            break
        gain = trial_value - value
        x, value, gradient = trial, trial_value, trial_gradient
        if gain < 0.5:
            break
    return x


def _spread_gradients(
    density: Density, whitening: Whitening, shifts: np.ndarray, noise: np.ndarray, each: Map
) -> np.ndarray:
    """At each shift, the whitened density's gradient in the spreads, averaged over +- noise."""
    points = [np.concatenate([shift, z]) for shift in shifts for z in (*noise, *-noise)]

    def gradient_at(z: np.ndarray) -> np.ndarray:
        point = density.whitened(whitening, z)
        return point.gradient[: shifts.shape[1]] + (0 if point.is_finite else np.nan)

    found = np.reshape(list(each(gradient_at, points)), (len(shifts), -1, shifts.shape[1]))
    return np.nansum(found, axis=1) / np.maximum(np.isfinite(found).sum(axis=1), 1)


def _with_spreads(
    density: Density, whitening: Whitening, noise: np.ndarray, each: Map
) -> Whitening:
    """Newton's steps to the peak of the spreads' marginal density, and its curvature there."""
    n, few = density.layout.n_spreads, noise[: len(noise) // 3]
    shift, factor = np.zeros(n), np.eye(n)
    for _ in range(_MOST_STEPS if n else 0):
        nudged = shift + NUDGE * np.eye(n + 1, n, -1)
        central, *others = _spread_gradients(density, whitening, nudged, few, each)
        hessian = (central - np.array(others)) / NUDGE
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        factor = vectors / np.sqrt(np.maximum(np.abs(values), 1.0))
        pull = _spread_gradients(density, whitening, shift[None], noise, each)[0] @ factor
        reach = _LONGEST_STEP / np.linalg.norm(factor, axis=0)
        shift = shift + factor @ np.clip(pull, -reach, reach)
        if np.abs(pull).max() < 1 or np.abs(shift).max() > _FURTHEST_SHIFT:
            break
    return whitening._replace(shift=shift, factor=factor)


def _is_near(whitening: Whitening) -> bool:
    size, sd = np.abs(whitening.shift), np.linalg.norm(whitening.factor, axis=1)
    limit = np.clip(_NEAR_ENOUGH[1] * sd, _SMALL_SHIFT, _NEAR_ENOUGH[0])
    return bool((size < limit).all())


def approximate(
    density: Density, seed: int, advance: Callable[[], None], each: Map = map
) -> Whitening:
    """The whitening at the mode. `advance` is called after each round of the search."""
    layout, x = density.layout, density.start
    if not np.isfinite(density.value_and_gradient(x)[0]):
        raise InputError(
            "The model gives these spectra no finite density at the centre of its priors. "
            "Look for a prior or a fixed value that is in the wrong unit."
        )
    rng = np.random.default_rng([seed, 0])
    noise = rng.normal(size=(int(np.clip(8000 // max(layout.n_latent, 1), 3, 6)), layout.n_latent))
    for steps in (2, 3):
        x = _climb(density, x, _block_inverse(density, x, each), steps)
        advance()
    whitening = whitening_at(density, x, None, rng, each)
    for count in range(1, _MOST_ROUNDS + 1):
        whitening = _with_spreads(density, with_ridges(density, whitening, rng, each), noise, each)
        advance()
        if _is_near(whitening) or count == _MOST_ROUNDS:
            break
        moved = unwhiten(whitening, layout, np.zeros(len(x)))[0]
        x = _climb(density, moved, covariance(whitening), 6)
        whitening = whitening_at(density, x, whitening, rng, each)
    return with_shears(density, whitening, each)
