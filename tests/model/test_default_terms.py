"""The default's further terms, each against its closed form, and on a rough Earth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayeskappa as bk
from bayeskappa.model.definition import Definition
from bayeskappa.model.observations import observe
from bayeskappa.results.lateral_q import lateral_q_map
from bayeskappa.results.selection import each_draw
from bayeskappa.simulate.rough import rough_network
from bayeskappa.studies.sensitivity import Sensitivity
from bayeskappa.terms import Geometry

PLACES = ["event_latitude", "event_longitude", "station_latitude", "station_longitude"]


def drawn(spectra, model=None):
    """The model at the records, and a draw from its prior."""
    model = model or bk.Model()
    at = observe(spectra, model.data).geometry
    design, rng = (definition := Definition.of(model, at)).at(at), np.random.default_rng(0)
    scores = {name: rng.normal(size=free.shape) for name, free in design.replay().free.items()}
    return definition, design, design.replay({}, scores).reported


@pytest.fixture(scope="module")
def rough():
    return rough_network(3)


@pytest.fixture(scope="module")
def prior(rough):
    return drawn(rough.spectra)


def at_distances(definition, distance_km, frequency_hz):
    records = pd.DataFrame({"event_id": "e", "station_id": "s", "distance_km": distance_km})
    tables = pd.DataFrame(index=["e"]), pd.DataFrame(index=["s"]), records
    return definition.at(Geometry.from_tables(frequency_hz, *tables))


def test_near_the_source_the_spreading_is_one_over_r_whatever_the_exponent(prior):
    definition, _, values = prior
    near_km = definition.bound["near_source"]["near_km"]
    r = np.array([1, 3, near_km, 1.01 * near_km])
    values = values | {"spreading": np.array([[1.6, 0.5, 0.5]])}
    kinds = ["spreading", "near_source", "smooth_path"]
    ln_g = at_distances(definition, r, [1, 10]).parts(values, kinds=kinds).path()
    assert ln_g[:3] == pytest.approx(np.c_[values["near_source_level"] - np.log(r[:3])] * [1, 1])
    law = at_distances(definition, r, [1]).parts(values, kinds=kinds[:2]).level
    assert (law[3] - law[2]) / np.log(1.01) == pytest.approx(-1.6)


def test_an_exponent_that_the_model_fixes_holds_down_to_the_source(rough):
    changes = {"path.spreading": 1.3, "terms.near_source.exponent_sd": 0.0}
    definition, _, values = drawn(rough.spectra, bk.Model().with_changes(changes))
    level = at_distances(definition, [2, 30], [1]).parts(values, kinds=["spreading", "near_source"])
    assert level.level == pytest.approx(-1.3 * np.log([2, 30]))


def test_the_departures_leave_the_exponent_and_q_their_meaning(prior):
    _, design, values = prior
    r = design.at.distance_km
    smooth, lateral = (design.parts(values, kinds=[k]) for k in ("smooth_path", "lateral_q"))
    beyond = np.maximum(r, np.quantile(r, 0.05))
    assert abs(np.corrcoef(smooth.level, np.log(np.minimum(beyond, 70)))[0, 1]) < 0.03
    assert abs(np.corrcoef(smooth.loadings[0], beyond)[0, 1]) < 1e-3 < smooth.loadings[0].std()
    assert abs(lateral.level @ r) < 1e-9 * np.abs(lateral.level) @ r


def test_lateral_q_is_the_integral_of_its_map_along_each_path(rough_run):
    from scipy.interpolate import RegularGridInterpolator

    field, at = lateral_q_map(rough_run), rough_run.design.at
    grid = RegularGridInterpolator(
        (field["latitude"], field["longitude"]), field["inverse_q_anomaly"].values
    )
    start, end = at.ends_degrees
    mean = np.mean(
        [grid((start + k * (end - start)).T) for k in np.linspace(0.01, 0.99, 50)], axis=0
    )
    expected = -np.pi * 10 * at.distance_km / 3.5 * mean
    values = {
        "lateral_q_coefficients": rough_run.draws["lateral_q_coefficients"].values.mean(axis=0)
    }
    path = rough_run.design.parts(values, kinds=["lateral_q"]).path()
    found = np.array([np.interp(10, at.frequency_hz, row) for row in path])
    known = np.isfinite(expected)
    assert known.mean() > 0.9
    assert (found - expected)[known].std() < 0.05 * expected[known].std()


def test_an_events_fall_off_is_the_slope_far_above_its_corner_and_spares_its_plateau(prior):
    definition, design, values = prior
    ripples = 0 * values["event_ripple_coefficients"]
    steeper = values | {
        "event_falloff": np.full(30, 0.3),
        "event_ripple_coefficients": ripples,
        "event_corner_shift": np.zeros(30),
    }
    largest, f = definition.bound["event_shape"]["mw"].argmax(), design.at.frequency_hz
    source = design.parts(steeper, kinds=["event_shape"]).source[largest]
    assert np.diff(source[-2:]) / np.diff(np.log(f[-2:])) == pytest.approx(-0.3, abs=0.04)
    plateau = definition.at(replace(design.at, frequency_hz=np.array([0.001])))
    assert np.abs(plateau.parts(steeper, kinds=["event_shape"]).source).max() < 1e-3


def test_an_events_curve_has_the_stated_rms_on_the_plateau_too_and_no_level():
    changes = {"terms.event_shape.ripple_sd": 0.2}
    many = rough_network(3, n_events=400, n_stations=4).spectra
    _, design, values = drawn(many, bk.Model().with_changes(changes))
    alone = values | {k: 0 * values[k] for k in ("event_falloff", "event_corner_shift")}
    curves = design.parts(alone, kinds=["event_shape"]).source
    assert curves.std() == pytest.approx(0.2, rel=0.1)
    assert curves[:, 0].std() == pytest.approx(curves[:, -1].std(), rel=0.15)
    assert np.abs(np.trapezoid(curves)).max() < 1e-9


def test_a_larger_scenario_departs_no_further_than_the_largest_fitted_event(prior):
    definition, design, values = prior
    events = design.at.events.drop(columns="rough_mw").rename(index="new {}".format)
    scenario = definition.at(replace(design.at, events=events), ["event_shape"])
    steeper = values | {
        "mw": np.full(30, 7.5),
        "event_falloff": np.full(30, 0.3),
        "event_ripple_coefficients": 0 * values["event_ripple_coefficients"],
        "event_corner_shift": np.zeros(30),
    }
    fitted = design.parts(steeper, kinds=["event_shape"]).source
    assert scenario.parts(steeper).source.min() == pytest.approx(fitted.min())


def test_directivity_is_a_corner_that_moves_with_azimuth(prior):
    definition, design, values = prior
    at, towards = design.at, np.tile([0.05, 0.0], (30, 1))
    found = design.parts(values | {"directivity": towards}, kinds=["directivity"]).path()
    (_, west), (_, east) = at.ends_degrees
    across_km = np.sqrt(at.distance_km**2 - at.events["depth_km"].to_numpy()[at.event] ** 2)
    mw = definition.bound["directivity"]["mw"][at.event, None]
    ratio = at.frequency_hz / (0.4906 * 3500 * (3e6 / 10 ** (1.5 * mw + 9.1)) ** (1 / 3))
    seen = ratio / np.exp(0.05 * 111.2 * (east - west) / across_km)[:, None]
    expected = np.log((1 + ratio**2) / (1 + seen**2))
    assert (found - expected).std() < 0.2 * expected.std()


def test_the_first_guess_of_mw_is_near_the_truth(prior, rough):
    error = prior[0].bound["event_shape"]["mw"] - rough.events["mw"]
    assert abs(error.mean()) < 0.25 and error.std() < 0.15


def test_a_table_without_coordinates_keeps_a_slope_for_each_station(rough):
    blank = {name: rough.spectra.dataset[name] * np.nan for name in [*PLACES, "depth_km"]}
    dataset = rough.spectra.dataset.assign(blank).drop_vars("azimuth_deg", errors="ignore")
    _, design, values = drawn(replace(rough.spectra, dataset=dataset))
    assert not {"directivity", "lateral_q_sd"} & values.keys()
    level, own = design.parts(values, kinds=["station_paths"]).level, design.at.station == 2
    x = np.log(design.at.distance_km[own])
    assert level[own] == pytest.approx(
        values["station_path_coefficients"][2, 0, 0] * (x - x.mean())
    )


def test_the_fit_finds_a_rough_earth(rough_run, rough):
    assert rough_run.diagnostics.converged
    for table, truth, name in (
        (rough_run.events, rough.events, "mw"),
        (rough_run.events, rough.events, "fc_hz"),
        (rough_run.stations, rough.stations, "kappa0_s"),
    ):
        z = ((table[name] - truth[name]) / table[f"{name}_sd"]).dropna()
        assert np.sqrt(np.mean(z**2)) < 1.6, name
    assert rough_run.events["mw_sd"].median() < 0.15
    # The simulated offsets have an sd of 0.15. Without the terms, they would take in all else.
    assert rough_run.population.loc["record_offset_sd", "value"] < 0.25
    assert np.abs(next(each_draw(rough_run.draws))["ln_scatter"].mean()) < 1e-9


def test_the_default_is_updated_and_its_sensitivity_found(rough_run, rough):
    name = rough_run.events["n_records"].idxmax()
    dataset = rough.spectra.select(rough.spectra.records["event_id"] == name).dataset
    ids = np.full(dataset.sizes["record"], "twin", object)
    twin = dataset.assign(event_id=("record", ids), fas_m_s=1.5 * dataset["fas_m_s"])
    updated = bk.update(
        rough_run, replace(rough.spectra, dataset=twin.assign_coords(event=ids[:1]))
    )
    gap = updated.draws["mw"].sel(event="twin") - updated.draws["mw"].sel(event=name)
    assert gap.mean() == pytest.approx(np.log10(1.5) / 1.5, abs=0.02)
    assert updated.events.loc["twin", "mw_sd"] == pytest.approx(
        rough_run.events.loc[name, "mw_sd"], rel=0.15
    )
    diagnosis = Sensitivity(rough_run).diagnosis
    assert diagnosis.loc["mw", "data_share"].max() < 0.5  # the level near the source has no data


def test_the_first_default_and_its_files_have_none_of_the_terms():
    first = bk.Model.load("default-1")
    assert (
        first.terms == () and len(bk.Model().terms) == len(bk.Model(path={"alpha": 0.0}).terms) == 7
    )
    written = first.to_mapping()
    del written["default_terms"], written["terms"], written["measurements"]
    assert bk.Model.from_mapping(written) == first
    assert [t.kind for t in bk.Model(terms=[{"kind": "directivity", "use": False}]).terms][-2:] == [
        "event_shape",
        "station_scatter",
    ]
