"""What new records say about the spreads of the populations and of the residuals.

By Fisher's identity, the gradient of their evidence is the mean gradient of the log density over
the draws after the update, less that over the draws before it.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from bayeskappa.fitting.updating.coordinates import POPULATION_SPREADS, Values, from_score
from bayeskappa.fitting.updating.evidence import Problem
from bayeskappa.fitting.updating.records import Records
from bayeskappa.model.forward import record_scatter
from bayeskappa.results.pointwise import Bands

_LONGEST_STEP_SD = 2.0
_MOST_STEPS = 8
_RESIDUALS_USED = 3000

LogDensity = Callable[[Values], float]


def of_members(
    problem: Problem, before: Values, after: Values, new: tuple[np.ndarray, np.ndarray]
) -> LogDensity:
    """The gain in the events' and stations' log density, as a function of the spreads."""
    parts = []
    for prior, which in zip(problem.priors, new, strict=True):
        was, now = ((prior.departures(values) ** 2).mean(axis=0) for values in (before, after))
        was[which] = 0
        parts.append((prior, which, now - was))

    def log_density(values: Values) -> float:
        total = 0.0
        for prior, which, gain in parts:
            scales = prior.scales(values)
            total -= (gain / scales**2).sum() / 2 + np.log(scales[which]).sum()
        return total

    return log_density


def of_records(records: Records, after: Values) -> LogDensity:
    """The new records' mean log density, as a function of the spreads."""
    count = int(np.clip(_RESIDUALS_USED // len(records.weight), 2, len(after["mw"])))
    residuals = records.residuals({name: array[:count] for name, array in after.items()})
    f = records.frequency_hz
    rows, cut = np.arange(len(records.weight)).repeat(count), records.bands.cut
    bands = Bands(f, records.bands.usable[rows], cut and cut.of(rows))
    stacked = residuals.reshape(-1, len(f))
    return lambda values: bands.log_density(stacked, record_scatter(values, f)).sum() / count


def of_old_records(records: Records, ends: Values) -> LogDensity:
    """The gain in the old records' log density along the move of the mean, to first order.

    `ends` lie half of that move ahead and behind. The second order is offset by the narrowing.
    """
    ahead, behind = np.ascontiguousarray(records.residuals(ends).swapaxes(0, 1))

    def log_density(values: Values) -> float:
        scatter, density = record_scatter(values, records.frequency_hz), records.bands.log_density
        return (density(ahead, scatter) - density(behind, scatter)).sum()

    return log_density


def _derivatives(
    function: Callable[[np.ndarray], float], at: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and minus the Hessian, in those coordinates whose step is not 0."""
    gradient, curvature = np.zeros(len(at)), np.zeros((len(at), len(at)))
    middle, nudges = function(at), np.diag(steps)
    up = {k: function(at + nudges[k]) for k in np.flatnonzero(steps)}
    for k in up:
        down = function(at - nudges[k])
        gradient[k] = (up[k] - down) / (2 * steps[k])
        curvature[k, k] = (2 * middle - up[k] - down) / steps[k] ** 2
    for j, k in combinations(up, 2):
        mixed = up[j] + up[k] - middle - function(at + nudges[j] + nudges[k])
        curvature[j, k] = curvature[k, j] = mixed / (steps[j] * steps[k])
    return gradient, curvature


def tilt(
    problem: Problem,
    typical: Values,
    densities: tuple[LogDensity, LogDensity, LogDensity],
    x: np.ndarray,
    spreads: np.ndarray,
) -> None:
    """Shift and narrow the draws of the spreads, and move all else along its regression on them.

    `densities` are `of_members`, `of_records` and `of_old_records`.
    """
    slots = problem.coordinates.spreads
    if not slots or len(spreads) < 5 * len(slots):
        return
    root = np.linalg.cholesky(np.atleast_2d(np.cov(spreads.T)))
    white = np.linalg.solve(root, (spreads - problem.spreads).T).T
    is_of_members = np.array([slot.name in POPULATION_SPREADS for slot in slots])
    steps = 0.05 * spreads.std(axis=0)

    def at(density: LogDensity) -> Callable[[np.ndarray], float]:
        return lambda scores: density(
            typical | {s.name: from_score(s.prior, z) for s, z in zip(slots, scores, strict=True)}
        )

    members, records, old_records = map(at, densities)
    shift, g0, unmoved = np.zeros(len(slots)), np.zeros(len(slots)), old_records(problem.spreads)
    for k in np.flatnonzero(~is_of_members):
        g0[k] = (old_records(problem.spreads + np.diag(steps)[k]) - unmoved) / steps[k]
    for _ in range(_MOST_STEPS):
        point = problem.spreads + root @ shift
        g1, h1 = _derivatives(members, point, steps * is_of_members)
        g2, h2 = _derivatives(records, point, steps * ~is_of_members)
        gains, axes = np.linalg.eigh(root.T @ (h1 + h2) @ root)
        precision = 1 + np.maximum(gains, 0)
        step = axes @ (axes.T @ (root.T @ (g0 + g1 + g2) - shift) / precision)
        length = np.abs(step).max()
        shift += step * min(1, _LONGEST_STEP_SD / max(length, 1e-12))
        if length < 0.5:
            break
    move = shift + white @ (axes / np.sqrt(precision)) @ axes.T - white
    spreads += move @ root.T
    x += move @ (white.T @ x / (len(white) - 1))
