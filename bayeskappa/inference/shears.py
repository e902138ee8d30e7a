"""The curved trade-offs of a posterior, for the shears of a whitening."""

import numpy as np

from bayeskappa.inference.density import Density
from bayeskappa.inference.whitening import (
    Whitening,
    axis_pairs,
    colour_transposed,
    whitened_gradient,
)

_AXES = 3
_CANDIDATES = 24  # the first global parameters, which are those of the path
_REACH, _TRIAL_REACH = 1.2, 2.0  # in posterior standard deviations
_MOST_LOSS = 1.0  # in the mean log density of a bend's trial


def no_shears(n_latent: int) -> tuple[np.ndarray, np.ndarray]:
    """Axes and bends that change nothing."""
    return np.zeros((_AXES, n_latent)), np.zeros((len(axis_pairs(_AXES)[0]), n_latent))


def _outside(vector: np.ndarray, axes: np.ndarray) -> np.ndarray:
    return vector - (axes @ vector) @ axes


def _borne_out(density: Density, whitening: Whitening) -> Whitening:
    """Without the bends that miss the ridge further out than they were measured.

    A floor of Q or an inferred hinge puts a kink in the ridge, which no parabola follows.
    """
    spreads, kept = np.zeros(density.layout.n_spreads), np.zeros_like(whitening.bends)

    def height(bends: np.ndarray, points: list[np.ndarray]) -> float:
        trial = whitening._replace(bends=bends)
        values = [whitened_gradient(density, trial, np.r_[spreads, u])[0] for u in points]
        return float(np.nan_to_num(np.mean(values), nan=-np.inf))

    later, earlier = axis_pairs(_AXES)
    for k in np.argsort(later != earlier, kind="stable"):
        a, b = whitening.axes[later[k]], whitening.axes[earlier[k]]
        lines = [a] if later[k] == earlier[k] else [(a + b) / 2**0.5, (a - b) / 2**0.5]
        points = [sign * _TRIAL_REACH * line for line in lines for sign in (1, -1)]
        bent = kept.copy()
        bent[k] = whitening.bends[k]
        if height(bent, points) > height(kept, points) - _MOST_LOSS:
            kept = bent
    return whitening._replace(bends=kept)


def with_shears(density: Density, whitening: Whitening) -> Whitening:
    """Follow the ridge along the global parameters for which it leaves a straight line most."""
    layout, n = density.layout, density.layout.n_spreads

    def pull(u: np.ndarray) -> np.ndarray:
        value, gradient = whitened_gradient(density, whitening, np.concatenate([np.zeros(n), u]))
        return gradient[n:] if np.isfinite(value) else np.zeros_like(u)

    central = pull(np.zeros(layout.n_latent))

    def bend(line: np.ndarray) -> np.ndarray:
        # With unit curvature, the pull at a point is its way back to the ridge.
        return (pull(_REACH * line) + pull(-_REACH * line) - 2 * central) / (2 * _REACH**2)

    units = np.eye(min(layout.groups[0][1], _CANDIDATES), layout.n_latent)
    lines = [colour_transposed(whitening, layout, unit) for unit in units]
    lines = [line / np.linalg.norm(line) for line in lines]
    axes, bends = no_shears(layout.n_latent)
    for axis in axes:
        lines = [_outside(line, axes) for line in lines]
        lines = [line / size for line in lines if (size := np.linalg.norm(line)) > 1e-3]
        if lines:
            axis[:] = max(lines, key=lambda line: np.linalg.norm(_outside(bend(line), line[None])))
    for row, later, earlier in zip(bends, *axis_pairs(_AXES), strict=True):
        a, b = axes[later], axes[earlier]
        whole = bend(a) if later == earlier else 2 * (bend((a + b) / 2) - bend((a - b) / 2))
        row[:] = _outside(whole, axes[: later + 1])
    return _borne_out(density, whitening._replace(axes=axes, bends=bends))
