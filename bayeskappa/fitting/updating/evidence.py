"""Some records, with the priors of some events and stations, linearised at one point."""

from dataclasses import dataclass

import numpy as np

from bayeskappa.fitting.updating.coordinates import Coordinates, Values
from bayeskappa.fitting.updating.populations import EventPriors, StationPriors
from bayeskappa.fitting.updating.records import Records, each, summed
from bayeskappa.fitting.updating.system import Curvature

_NUDGE = 1e-5


@dataclass(frozen=True, eq=False)
class Problem:
    """What the steps of an update share. `spreads` is the posterior mean before it."""

    coordinates: Coordinates
    event_priors: EventPriors
    station_priors: StationPriors
    spreads: np.ndarray

    @property
    def priors(self) -> list[EventPriors | StationPriors]:
        """Those of the events, and then those of the stations."""
        return [self.event_priors, self.station_priors]

    def values(self, x: np.ndarray) -> Values:
        """The variables at the mean spreads."""
        return self.coordinates.decode(x, self.spreads)

    def scores(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """For draws, the events' and the stations' departures from their priors, in sd."""
        first = next(each(values))
        event, station = self.event_priors, self.station_priors
        return (
            event.departures(values) / event.scales(first),
            station.departures(values) / station.scales(first),
        )


def centred_noise(rng: np.random.Generator, shape: tuple[int, ...], axis: int = 0) -> np.ndarray:
    """Standard normal noise whose mean over the draws is 0, so that it moves no posterior mean."""
    noise, count = rng.standard_normal(shape), shape[axis]
    noise -= noise.mean(axis=axis, keepdims=True)
    return noise * np.sqrt(count / max(count - 1, 1))


class Evidence:
    """Slopes are finite differences of `model.forward`, all events or all stations at once."""

    def __init__(
        self,
        problem: Problem,
        records: Records,
        members: tuple[np.ndarray, np.ndarray],
        centre: np.ndarray,
    ) -> None:
        self._problem, self._records, self._members = problem, records, members
        parts = problem.coordinates.split(centre)
        g, k = len(parts.shared), parts.station.shape[1]
        points = np.tile(centre, (1 + g + 2 + k, 1))
        shared, event, station = problem.coordinates.split(points[1:])
        for n in range(g):
            shared[n, n] += _NUDGE
        for n in range(2):
            event[g + n, :, n] += _NUDGE
        for n in range(k):
            station[g + 2 + n, :, n] += _NUDGE
        values = problem.values(points)

        def slopes(by_point: np.ndarray, nudged: slice) -> np.ndarray:
            return (by_point[:, 1:][:, nudged] - by_point[:, :1]) / _NUDGE

        of_shared, of_event, of_station = slice(g), slice(g, g + 2), slice(g + 2, None)
        first = {name: array[: 1 + g] for name, array in values.items()}
        self._by_shared = -slopes(records.residuals(first), of_shared)
        terms = [records.terms(one)[:2] for one in each(records.own(values))]
        source, site = (np.stack(tables, axis=1) for tables in zip(*terms, strict=True))
        self._by_event, self._by_station = slopes(source, of_event), slopes(site, of_station)
        self._prior_slopes = []
        for scores, which, own in zip(
            problem.scores(values), members, (of_event, of_station), strict=True
        ):
            by_member = scores[:, which].swapaxes(0, 1)
            self._prior_slopes.append((slopes(by_member, of_shared), slopes(by_member, own)))

    def add_curvature(self, h: Curvature) -> None:
        """Add the Gauss-Newton curvature, with the records' present weights."""
        r, shared, g = self._records, self._by_shared, len(h.shared)
        pulled = r.pull(shared)
        h.shared[...] += (shared @ pulled.mT).sum(axis=0) if g else 0
        for index, which, slopes, own, ties in (
            (r.event, r.events, self._by_event, h.event, h.event_shared),
            (r.station, r.stations, self._by_station, h.station, h.station_shared),
        ):
            own[which] += slopes @ r.precision_by(index) @ slopes.mT
            ties[which] += slopes @ summed(index, len(which), pulled).mT
        by_record = r.pull(self._by_event[r.event])
        for n, station in enumerate(r.stations):
            rows = np.flatnonzero(r.station == n)
            ties = by_record[rows] @ self._by_station[n].T
            h.cross[station][:, r.events[r.event[rows]]] += ties.transpose(2, 0, 1)
        blocks = ((h.event, h.event_shared), (h.station, h.station_shared))
        for (of_shared, of_own), which, (own, ties) in zip(
            self._prior_slopes, self._members, blocks, strict=True
        ):
            h.shared[...] += (of_shared @ of_shared.mT).sum(axis=0)
            own[which] += of_own @ of_own.mT
            ties[which] += of_own @ of_shared.mT

    def corner_softening(self, centre: np.ndarray) -> np.ndarray:
        """By event, the part of the curvature in ln fc that Gauss and Newton leave out.

        It is the misfit times the bend of the source's shape. Real sources misfit alike, and
        without it the variance of their mean fc is only half of what the draws show.
        """
        r, step = self._records, 0.01
        points = np.tile(centre, (3, 1))
        self._problem.coordinates.split(points).event[:, :, 1] += np.c_[[0, -step, step]]
        values = self._problem.values(points)
        middle, below, above = (r.terms(one).source for one in each(r.own(values)))
        pulled = r.gradient({name: array[:1] for name, array in values.items()})
        by_event = summed(r.event, len(r.events), pulled[:, 0])
        return (by_event * (below + above - 2 * middle)).sum(axis=1) / step**2

    def gradients(self, x: np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
        """The gradient of the log density at each row of x, with the residuals of that row.

        With `rng`, each row sees the records and the priors with its own random errors.
        """
        r, values = self._records, self._problem.values(x)
        pulled = r.gradient(values)
        if rng is not None:
            pulled += r.random_pull(centred_noise(rng, pulled.shape, axis=1))
        found = np.zeros(x.shape)
        shared, event, station = self._problem.coordinates.split(found)
        shared += np.tensordot(pulled, self._by_shared, ([0, 2], [0, 2]))
        for index, which, slopes, own in (
            (r.event, r.events, self._by_event, event),
            (r.station, r.stations, self._by_station, station),
        ):
            own[:, which] += (summed(index, len(which), pulled) @ slopes.mT).swapaxes(0, 1)
        priors = self._problem.priors
        for prior, (of_shared, of_own), which, own in zip(
            priors, self._prior_slopes, self._members, (event, station), strict=True
        ):
            if not len(which):
                continue
            scores = prior.departures(values)[:, which] / prior.scales(next(each(values)))[which]
            if rng is not None:
                scores += centred_noise(rng, scores.shape)
            shared -= np.tensordot(scores, of_shared, ([1, 2], [0, 2]))
            own[:, which] -= (scores.swapaxes(0, 1) @ of_own.mT).swapaxes(0, 1)
        return found
