"""An event's Mw and fc given all else. The spectra are far from linear in an fc beyond the band."""

import numpy as np

from bayeskappa.fitting.updating.coordinates import Values
from bayeskappa.fitting.updating.evidence import Problem
from bayeskappa.fitting.updating.records import Records, summed
from bayeskappa.model.sections.source import Source
from bayeskappa.physics.source import ln_moment_nm, ln_source_shape

_TRIAL_FC_HZ = np.geomspace(0.01, 300.0, 80)
_STEPS = 30
_STRIDE = 1.7  # in sd: the best for a random walk in two dimensions


class Sources:
    """The conditional density of each event of some records, for each of several draws."""

    def __init__(self, problem: Problem, source: Source, records: Records, x: np.ndarray) -> None:
        values = problem.values(x)
        self._problem, self._source, self._records = problem, source, records
        self._single = {name: array for name, array in values.items() if array.ndim == 1}
        self._scales = problem.event_priors.scales({k: v[0] for k, v in self._single.items()})
        self._start = problem.coordinates.split(x).event[:, records.events].copy()
        self._precision = records.precision_by(records.event)
        self._pull = summed(records.event, len(records.events), records.gradient(values))
        self._at_start = [self._curve(self._start[:, n]) for n in range(len(records.events))]

    def _curve(self, own: np.ndarray) -> np.ndarray:
        f, falloff = self._records.frequency_hz, self._single["falloff"][:, None]
        falloff = falloff[0, 0] if np.ptp(falloff) == 0 else falloff
        shape = ln_source_shape(f, np.exp(own[:, 1:]), falloff, self._source.sharpness)
        return ln_moment_nm(own[:, :1]) + shape

    def _scores(self, n: int, own: np.ndarray) -> np.ndarray:
        which = self._records.events[n : n + 1]
        values: Values = self._single | {"mw": own[:, :1], "fc_hz": np.exp(own[:, 1:])}
        return self._problem.event_priors.departures(values, which)[:, 0] / self._scales[which]

    def _cost(self, n: int, own: np.ndarray) -> np.ndarray:
        change = self._curve(own) - self._at_start[n]
        of_data = (change * (change @ self._precision[n] / 2 - self._pull[n])).sum(axis=1)
        return of_data + (self._scores(n, own) ** 2).sum(axis=1) / 2

    def best(self, n: int) -> np.ndarray:
        """For a single draw, the best of a ladder of fc, each with the Mw that the records ask."""
        own = np.c_[np.full(len(_TRIAL_FC_HZ), self._start[0, n, 0]), np.log(_TRIAL_FC_HZ)]
        left = self._pull[n] - (self._curve(own) - self._at_start[n]) @ self._precision[n]
        own[:, 0] += (
            left.sum(axis=1) / self._precision[n].sum() / np.ptp(ln_moment_nm(np.arange(2)))
        )
        change = self._curve(own) - self._at_start[n]
        cost = (change * (change @ self._precision[n] / 2 - self._pull[n])).sum(axis=1)
        # Capped, as no rung of the ladder meets a value that the model fixes.
        cost += np.minimum(self._scores(n, own) ** 2 / 2, 50).sum(axis=1)
        return own[np.nanargmin(cost)]

    def redrawn(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Mw and ln fc after Metropolis steps, with one chain for each draw."""
        own = self._start[:, n].copy()
        points = [np.broadcast_to(own.mean(axis=0) + h, own.shape) for h in 1e-5 * np.eye(3, 2, -1)]
        curves = np.array([self._curve(point)[0] for point in points])
        scores = np.array([self._scores(n, point)[0] for point in points])
        curves, scores = ((part[1:] - part[0]) / 1e-5 for part in (curves, scores))
        curvature = curves @ self._precision[n] @ curves.T + scores @ scores.T
        stride = _STRIDE * np.linalg.inv(np.linalg.cholesky(curvature))
        cost = self._cost(n, own)
        for _ in range(_STEPS):
            trial = own + rng.standard_normal(own.shape) @ stride
            trial_cost = self._cost(n, trial)
            accepted = trial_cost < cost + rng.exponential(size=len(cost))
            own[accepted], cost[accepted] = trial[accepted], trial_cost[accepted]
        return own
