"""The curved trade-offs of a posterior, for the shears of a whitening."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from bayeskappa.inference.curvature import Map
from bayeskappa.inference.whitening import AXES, FOLLOWS, Target, Whitening, bend_sizes

_CANDIDATES = 12  # the first global parameters, which are those of the path
_REACH = 1.5  # in posterior standard deviations
_STRAIGHT = 0.1  # a ridge that strays less than this at that reach needs no shear
_POINTS, _MOST_STEPS = 72, 4
_DEEP = 10.0  # points further down, as beyond a kink or a wall, must not rule the others
_STIFFNESS = 0.3  # holds the bends down where there are few points

Height = Callable[[np.ndarray], tuple[float, np.ndarray]]


def _outside(vectors: np.ndarray, axes: np.ndarray) -> np.ndarray:
    return vectors - (vectors @ axes.T) @ axes


def _curved_axes(height: Height, lines: list[np.ndarray], size: int, each: Map) -> np.ndarray:
    """Those of the lines along which the ridge strays most, made orthonormal. The rest are zero."""
    axes, central = np.zeros((AXES, size)), height(np.zeros(size))[1]

    def straying(line: np.ndarray) -> float:
        # With unit curvature, the pull at a point is its way back to the ridge.
        pull = (height(_REACH * line)[1] + height(-_REACH * line)[1]) / 2 - central
        return float(np.linalg.norm(_outside(pull, line[None])))

    for axis in axes:
        lines = [_outside(line, axes) for line in lines]
        lines = [line / length for line in lines if (length := np.linalg.norm(line)) > 1e-3]
        if max(found := list(each(straying, lines)), default=0) < _STRAIGHT:
            break
        axis[:] = lines[np.argmax(found)]
    return axes


def _places() -> np.ndarray:
    """Evenly spread points of a normal that is wider than the posterior, in mirrored pairs."""
    steps = 1.2207440846 ** -np.arange(1.0, AXES + 1)  # the golden ratio's like in three dimensions
    half = _REACH * ndtri((0.5 + np.arange(1, _POINTS // 2 + 1)[:, None] * steps) % 1)
    return np.r_[half, -half]


def _bends(height: Height, axes: np.ndarray, each: Map) -> np.ndarray:
    """Those that raise the mean density of points along the axes most."""
    places = _places() * axes.any(axis=1)
    sizes, points = np.array([*map(bend_sizes, places)]), places @ axes

    def tried(bends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each point lies below a normal density, and its way back to the ridge."""
        values, pulls = map(np.array, zip(*each(height, points + sizes @ bends), strict=True))
        return np.clip(top - values - (places**2).sum(axis=1) / 2, 0, 1e9), _outside(pulls, axes)

    top, bends = height(0 * axes[0])[0], np.zeros((len(FOLLOWS), axes.shape[1]))
    depths, pulls = tried(bends)
    for _ in range(_MOST_STEPS):
        weighted = sizes.T / (1 + depths / _DEEP)
        step = np.linalg.solve(weighted @ sizes + _STIFFNESS * np.eye(len(bends)), weighted) @ pulls
        for length in (1.0, 0.3):
            trial, trial_pulls = tried(bends + length * step)
            if (gain := _DEEP * np.log((_DEEP + depths) / (_DEEP + trial)).mean()) > 0:
                bends, depths, pulls = bends + length * step, trial, trial_pulls
                break
        if gain < 0.25:
            break
    return bends


def with_shears(density: Target, whitening: Whitening, each: Map = map) -> Whitening:
    """Follow the ridge along the global parameters for which it leaves a straight line most."""
    layout, g, m = density.layout, whitening.of_globals, whitening.of_members
    n, unshifted = layout.n_spreads, whitening._replace(shift=0 * whitening.shift)

    def height(u: np.ndarray) -> tuple[float, np.ndarray]:
        point = density.whitened(unshifted, np.concatenate([np.zeros(n), u]))
        return (float(point.value), point.gradient[n:]) if point.is_finite else (-np.inf, -u)

    rows = np.pad(g.root[:_CANDIDATES], ((0, 0), (0, layout.members.n_latent)))
    axes = _curved_axes(height, [row / np.linalg.norm(row) for row in rows], layout.n_latent, each)
    if not axes.any():
        return whitening
    own, others = np.hsplit(_bends(height, axes, each), [layout.n_globals])
    g = g._replace(axes=axes[:, : layout.n_globals], bends=own)
    return whitening._replace(
        of_globals=g, of_members=m._replace(bends=others.astype(m.bends.dtype))
    )
