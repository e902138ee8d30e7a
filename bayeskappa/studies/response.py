"""How a posterior answers to more or less of its data, in the Gaussian about its mean.

Reweighting the draws cannot tell: an event or a station holds dozens of parameters, and the whole
likelihood a thousand. The model's curvature can. The spreads of the populations and of the
residuals stay at their posterior means.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from bayeskappa.errors import InputError
from bayeskappa.fitting.updating.coordinates import Coordinates
from bayeskappa.fitting.updating.evidence import Evidence, Problem
from bayeskappa.fitting.updating.limits import check_run, check_size
from bayeskappa.fitting.updating.populations import EventPriors, StationPriors
from bayeskappa.fitting.updating.records import Records
from bayeskappa.fitting.updating.system import Curvature, Solver
from bayeskappa.model.forward import record_scatter
from bayeskappa.model.known_stations import anchor_weights
from bayeskappa.results.run import Run
from bayeskappa.results.selection import sample_positions, varies
from bayeskappa.studies.quantities import as_columns, quantities_of

_NOBODY = np.empty(0, int), np.empty(0, int)
_DRAWS_FOR_WEIGHTS = 32
_NUDGE = 1e-5
_ROWS_AT_ONCE = 500


class Information(NamedTuple):
    """What some records say: the curvature and the gradient of their log likelihood."""

    curvature: Curvature
    gradient: np.ndarray


def free_columns(run: Run) -> pd.DataFrame:
    """The draws of the quantities that the model does not fix."""
    if not isinstance(run, Run):
        raise InputError(f"Sensitivity needs a Run, not {type(run).__name__}. Use load_run first.")
    columns = as_columns(quantities_of(run))
    return columns.loc[:, varies(columns.to_numpy())]


def obstacle(run: Run) -> str | None:
    """Why a run has no linear response, if it has none."""
    try:
        check_run(run)
        check_size(run.observations)
    except InputError as error:
        reason = str(error).split(". ")[0].replace("an update", "a linear response")
        return (
            f"{reason.replace('no update', 'no linear response')}. Fit again instead, with "
            "data.exclude_events or data.exclude_stations in the model."
        )
    return None


class Response:
    """`index` names the quantities, and `mean` and `sd` are those of their draws."""

    def __init__(self, run: Run) -> None:
        columns = free_columns(run)
        if reason := obstacle(run):
            raise InputError(reason)
        self.run, model, observations = run, run.model, run.observations
        draws = {str(name): item.values for name, item in run.draws.items()}
        shared = [str(k) for k, v in run.draws.items() if not {"event", "station"} & set(v.dims)]
        self._axes = axes = Coordinates(model, observations, {k: draws[k][0] for k in shared})
        everyone = np.arange(axes.n_events), np.arange(axes.n_stations)
        x, spreads = axes.encode(draws, *everyone)
        priors = EventPriors(model, run.spectra.events), StationPriors(model, observations)
        self._problem = problem = Problem(axes, *priors, spreads.mean(axis=0))
        self._centre = x.mean(axis=0)
        self._typical = problem.values(self._centre)

        records = Records(observations, model, np.ones(len(run.spectra), bool), self._typical)
        some = problem.values(x[sample_positions(len(x), _DRAWS_FOR_WEIGHTS)])
        records.reweigh(some, record_scatter(self._typical, observations.frequency_hz))
        self._weight, self._cut_pull = records.weight, records.cut_pull
        evidence = Evidence(problem, records, everyone, self._centre)
        self._whole = whole = self._information(evidence)
        whole.curvature.shared[...] += np.eye(len(axes.shared))
        axes.split(whole.gradient).shared[...] -= axes.split(self._centre).shared
        self._soften(evidence.corner_softening(self._centre), x)
        self._step = self._solver.solve(whole.gradient[None])[0]

        slopes, index = self._slopes()
        keep = index.isin(columns.columns) & (abs(slopes).sum(axis=1) > 0)
        self._jacobian, self.index = slopes[np.flatnonzero(keep)], index[keep]
        self.mean, self.sd = columns[self.index].mean(), columns[self.index].std(ddof=0)
        self._variance = np.full(len(self.index), np.nan)

    def _information(self, evidence: Evidence) -> Information:
        curvature = Curvature.zeros(self._axes.split(self._centre))
        evidence.add_curvature(curvature)
        return Information(curvature, evidence.gradients(self._centre[None])[0])

    def _solved(self, curvature: Curvature) -> Solver:
        site, held = self.run.model.site, None
        if site.anchor in ("network", "stations"):
            held = np.zeros(self._axes.size)
            self._axes.split(held).station[:, 0] = anchor_weights(
                site, self.run.spectra.stations.index
            )
        return Solver(curvature, self._axes, held)

    def _soften(self, softening: np.ndarray, x: np.ndarray) -> None:
        """Take as much of the corners' bend from the curvature as the draws bear out."""
        h, corners = self._whole.curvature, np.zeros(self._axes.size)
        self._axes.split(corners).event[:, 1] = 1
        stiff, most = h.event[:, 1, 1].copy(), 0.5 / np.linalg.inv(h.event)[:, 1, 1]
        for share in (1, 0.5, 0.25):
            self._softening = share * np.clip(softening, -most, most)
            h.event[:, 1, 1] = stiff - self._softening
            with suppress(np.linalg.LinAlgError):
                self._solver = self._solved(h)
                if self._solver.solve(corners[None])[0] @ corners <= 1.25 * np.var(x @ corners):
                    return
        h.event[:, 1, 1], self._softening = stiff, 0 * softening
        self._solver = self._solved(h)

    def _quantities(self, points: np.ndarray) -> pd.DataFrame:
        values = self._problem.values(points)
        values["stress_drop_mpa"] = self._problem.event_priors.stress_drop_mpa(values)
        posterior = self.run.idata["posterior"].to_dataset()
        like = posterior.isel(chain=[0], draw=np.zeros(len(points), int))
        tree = self.run.idata.copy()
        tree["posterior"] = like.assign(
            {k: (v.dims, values[str(k)][None]) for k, v in like.items() if k in values}
        )
        return as_columns(quantities_of(Run(tree)))

    def _slopes(self) -> tuple[sparse.csr_array, pd.Index]:
        """Of each quantity by each coordinate. All events, or all stations, are nudged at once."""
        places = self._axes.split(np.arange(self._axes.size))
        nudged = [*places.shared[:, None], *places.event.T, *places.station.T]
        points = np.tile(self._centre, (1 + len(nudged), 1))
        for point, which in zip(points[1:], nudged, strict=True):
            point[which] += _NUDGE
        found = self._quantities(points)
        slopes = (found.to_numpy()[1:] - found.to_numpy()[0]) / _NUDGE
        ids = found.columns.get_level_values("id")
        tables = self.run.spectra.events, self.run.spectra.stations
        event, station = (table.index.get_indexer(ids) for table in tables)
        owners = [0 * event] * len(places.shared) + [event] * 2 + [station] * len(places.station.T)
        columns = np.array([which[own] for which, own in zip(nudged, owners, strict=True)])
        step, row = np.nonzero(np.abs(slopes) > 1e-9)
        shape = (len(ids), self._axes.size)
        return sparse.csr_array(
            (slopes[step, row], (row, columns[step, row])), shape
        ), found.columns

    def _evidence(self, chosen: np.ndarray, distance_km: float | None = None) -> Evidence:
        observations = self.run.observations
        if distance_km is not None:
            dataset = observations.spectra.dataset
            moved = dataset.assign(distance_km=("record", np.full(len(chosen), distance_km)))
            observations = replace(observations, spectra=replace(self.run.spectra, dataset=moved))
        records = Records(observations, self.run.model, chosen, self._typical)
        records.weight, records.cut_pull = self._weight[chosen], self._cut_pull[chosen]
        return Evidence(self._problem, records, _NOBODY, self._centre)

    def of_records(self, chosen: np.ndarray) -> Information:
        """What the records of a mask say."""
        found, event = self._information(self._evidence(chosen)), self.run.spectra.event_index
        shares = np.bincount(event, chosen * self._weight) / np.bincount(event, self._weight)
        found.curvature.event[:, 1, 1] -= shares * self._softening
        return found

    def of_copies(self, chosen: np.ndarray, distance_km: float | None) -> Information:
        """What records like these would say that fit the model, perhaps at another distance."""
        found = self._information(self._evidence(chosen, distance_km))
        return found._replace(gradient=found.curvature.times(self._axes.split(self._step)))

    def first_order_shift(self, chosen: np.ndarray) -> np.ndarray:
        """A cheap and too small estimate of each shift, in sd, if these records are left out."""
        pull = self._evidence(chosen).gradients((self._centre + self._step)[None])
        return -(self._jacobian @ self._solver.solve(pull)[0]) / self.sd.to_numpy()

    def _variances(self, solver: Solver, rows: np.ndarray) -> np.ndarray:
        parts = np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE))
        blocks = (self._jacobian[part].toarray() for part in parts)
        return np.concatenate([(solver.solve(block) * block).sum(axis=1) for block in blocks])

    def with_more(
        self, information: Information, times: float, widths: np.ndarray | bool = True
    ) -> pd.DataFrame:
        """`shift_sd` and `sd_ratio` if so many times the information is added. -1 takes it out.

        The ratio costs far more than the shift, and `widths` masks the quantities that get one.
        """
        blocks = zip(self._whole.curvature, information.curvature, strict=True)
        try:
            solver = self._solved(Curvature(*(whole + times * own for whole, own in blocks)))
        except np.linalg.LinAlgError:
            return pd.DataFrame(np.nan, self.index, ["shift_sd", "sd_ratio"])
        step = solver.solve((self._whole.gradient + times * information.gradient)[None])[0]
        ratio = np.full(len(self.index), np.nan)
        if len(rows := np.flatnonzero(np.broadcast_to(widths, len(ratio)))):
            if len(new := rows[np.isnan(self._variance[rows])]):
                self._variance[new] = self._variances(self._solver, new)
            ratio[rows] = np.sqrt(self._variances(solver, rows) / self._variance[rows])
        shift = self._jacobian @ (step - self._step) / self.sd.to_numpy()
        return pd.DataFrame({"shift_sd": shift, "sd_ratio": ratio}, self.index)
