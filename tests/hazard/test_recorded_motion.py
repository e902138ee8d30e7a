"""The stochastic model against the peaks that Ridgecrest's stations recorded."""

import numpy as np
import pytest

import bayeskappa as bk
from bayeskappa.hazard import Simulation, Target
from bayeskappa.hazard.calibration import calibration
from bayeskappa.hazard.fitted_records import fitted_records
from bayeskappa.hazard.motion import shaking
from bayeskappa.hazard.posterior import Member, site_draws
from bayeskappa.results.selection import thinned

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "limit"), [("ridgecrest_first_run", 0.15), ("ridgecrest_run", 0.25)]
)
def test_peaks_left_out_of_the_calibration_are_predicted(name, limit, request):
    """With a fall-off for each event, a stress drop no longer describes one. So the default is
    given just Mw, and its limit is about the standard error of six events."""
    whole = request.getfixturevalue(name)
    run = bk.Run(whole.idata)
    run.__dict__["draws"] = thinned(whole.draws, 40)
    member, simulation = Member("", run, 1), Simulation(saturation=False)
    records, largest = fitted_records(member), whole.events.nlargest(6, "mw")
    is_out = records.table["event_id"].isin(largest.index)
    others = records.table.assign(stray=records.table["stray"] | is_out)
    terms = {"": calibration(records._replace(table=others), simulation)[0]}
    residuals = {True: [], False: []}
    for station, own in records.table[is_out].groupby("station_id"):
        for is_calibrated, found in residuals.items():
            sets = site_draws([member], Target(station), 0, terms if is_calibrated else None)
            for record in own.itertuples():
                stress_mpa = largest["stress_drop_mpa"][record.event_id]
                its = sets if run.model.terms else sets.assign(stress_drop_mpa=stress_mpa)
                ln_peaks = shaking(its, record.mw, record.distance_km, simulation).ln_peaks()
                found.append(np.log([record.pga_g, record.pgv_cm_s]) - ln_peaks[:, :2].mean(axis=0))
    assert len(residuals[True]) > 100
    assert np.abs(np.nanmean(residuals[True], axis=0)).max() < limit
    assert np.nanmean(residuals[False], axis=0).min() > 0.2
