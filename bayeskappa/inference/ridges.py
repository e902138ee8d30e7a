"""The curved trade-off within each event, for the ridges of a whitening.

A spectrum is linear in all of an event's parameters but one combination, its corner. With that
held, the others are normal about a mean that Newton's method finds, for all events at once.
"""

import numpy as np

from bayeskappa.inference.curvature import Map
from bayeskappa.inference.density import Density
from bayeskappa.inference.layout import Layout
from bayeskappa.inference.whitening import Ridges, Whitening, ridge_sizes

_PLACES = np.array([1.0, 2.0, 3.0])  # on each side, in posterior standard deviations
_STEPS = 2
_WIDEST = 0.6  # sd of a corner, in ln, beyond which the places lie no further apart


def _of_events(layout: Layout, vector: np.ndarray) -> np.ndarray:
    """A view, as event x parameter, of a vector with or without the spreads."""
    return layout.split(vector[len(vector) - layout.n_latent :])[1]


def _moved(layout: Layout, vector: np.ndarray, move: np.ndarray) -> np.ndarray:
    _of_events(layout, vector := vector.copy())[:] += move
    return vector


def _axis(
    density: Density, whitening: Whitening, rng: np.random.Generator, each: Map
) -> np.ndarray:
    """The combination of an event's parameters with which the curvature changes."""
    layout, x, root = density.layout, whitening.centre, whitening.of_members.blocks[0]
    held_sd = np.linalg.norm(np.linalg.inv(root), axis=1) ** -1.0
    probe = _moved(layout, np.zeros(layout.n_latent), held_sd * rng.normal(size=held_sd.shape))
    steps = held_sd.min(axis=0)

    def reply(move: np.ndarray) -> np.ndarray:
        product = density.curvature(_moved(layout, x, move))(probe)
        return (held_sd * _of_events(layout, product)).ravel()

    central, *others = each(reply, np.eye(len(steps) + 1, len(steps), -1) * steps)
    changes = np.nan_to_num(np.array(others) - central)
    axis = np.linalg.eigh(changes @ changes.T)[1][:, -1]
    axis = np.where(np.abs(axis) > 0.2, axis, 0) / steps
    return axis / np.abs(axis).max()


def with_ridges(
    density: Density, whitening: Whitening, rng: np.random.Generator, each: Map = map
) -> Whitening:
    """Follow each event's ridge, with the stations and the global parameters held."""
    layout, x, m = density.layout, whitening.centre, whitening.of_members
    if not (root := m.blocks[0].astype(float)).size:
        return whitening
    axis = _axis(density, whitening, rng, each)
    white, covariance = axis @ root, root @ root.mT
    variance, shared = (white**2).sum(axis=1), layout.members.split(m.regression)[0]
    sd = np.sqrt(variance + (np.einsum("gbj,bj->gb", shared, white) ** 2).sum(axis=0))
    sd, line = np.minimum(sd, _WIDEST)[:, None], covariance @ axis / variance[:, None]
    across = covariance - variance[:, None, None] * line[:, :, None] * line[:, None]
    central = _of_events(layout, density.value_and_gradient(x)[1])

    def pull(move: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Newton's step back to the ridge, and its squared length in sd."""
        gradient = _of_events(layout, density.value_and_gradient(_moved(layout, x, move))[1])
        gradient = gradient - central
        step = np.einsum("bij,bj->bi", across, gradient)
        return step, (step * gradient).sum(axis=1, keepdims=True)

    def side(sign: float) -> list[np.ndarray]:
        """An event keeps only steps that help, since a model may be curved in other ways too."""
        found = [0 * line]
        for place in sign * _PLACES:
            step, gap = pull(place * sd * line + (off := found[-1]))
            for _ in range(_STEPS):
                further, left = pull(place * sd * line + off + step)
                off = np.where(helps := left < gap, off + step, off)
                step, gap = np.where(helps, further, step / 3), np.where(helps, left, gap)
            found.append(off)
        return found[1:]

    weights = 1 / np.abs(places := np.r_[_PLACES, -_PLACES])
    fit = np.linalg.pinv(weights[:, None] * ridge_sizes(places)) * weights
    bends = np.einsum("kp,pbi->bki", fit, np.concatenate([*each(side, (1.0, -1.0))]))
    ridges = Ridges(*(np.asarray(part, m.share.dtype, order="C") for part in (axis / sd, bends)))
    return whitening._replace(ridges=ridges)
