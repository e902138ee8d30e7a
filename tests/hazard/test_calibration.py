from dataclasses import replace

import numpy as np
import pytest

from bayeskappa.hazard import Scenario, Simulation, Target, ground_motion, logic_tree
from bayeskappa.hazard.calibration import calibration
from bayeskappa.hazard.fitted_records import fitted_records
from bayeskappa.hazard.mixed_effects import fit_effects
from bayeskappa.hazard.motion import shaking
from bayeskappa.hazard.posterior import Member, site_draws
from bayeskappa.hazard.rvt import ln_peaks
from bayeskappa.hazard.variability import record_to_record_sd
from bayeskappa.report.logic_tree import logic_tree_page
from bayeskappa.spectra.intensity import PEAK_NAMES, PERIODS_S

RATIO, STRETCH = 1.6, 2.0
RECORDED = Simulation(periods_s=PERIODS_S)


def test_crossed_effects_are_those_of_generalised_least_squares():
    rng = np.random.default_rng(0)
    event, station = np.divmod(rng.choice(60 * 40, 1200, replace=False), 40)
    design = np.c_[np.ones(1200), rng.normal(size=1200)]
    y = design @ [0.5, -0.2] + rng.normal(0, 0.3, 60)[event] + rng.normal(0, 0.2, 40)[station]
    y += rng.normal(0, 0.4, 1200)
    found = fit_effects(y, design, np.array([1e3, 1e3]), event, station, 40)
    np.testing.assert_allclose(found.sd, [0.3, 0.2, 0.4], rtol=0.2)
    same = (event[:, None] == event, station[:, None] == station, np.eye(1200))
    weighted = np.linalg.solve(np.tensordot(found.sd**2, same, 1), design).T
    covariance = np.linalg.inv(weighted @ design)
    np.testing.assert_allclose(found.mean[:2], covariance @ weighted @ y, atol=1e-5)
    np.testing.assert_allclose(found.covariance[:2, :2], covariance, rtol=1e-3, atol=1e-8)


@pytest.fixture(scope="module")
def with_peaks(variant, small_run):
    """A run whose records peak at `ratio` times theory, and shake `STRETCH` times as long."""
    records = fitted_records(Member("", variant(), 1.0))
    r_km, mw, fc_hz = (records.table[[name]].to_numpy() for name in ("distance_km", "mw", "fc_hz"))
    duration_s = RECORDED.duration_s(fc_hz, r_km, STRETCH)
    own = records.ln_fas_m_s + np.nan_to_num(records.misfit).repeat(4, axis=1)
    rng = np.random.default_rng(0)
    peaks = np.exp(ln_peaks(own, duration_s, mw, r_km, RECORDED) + rng.normal(0, 0.1, mw.shape))

    def make(ratio=RATIO, keep=slice(None)):
        columns = dict(zip(PEAK_NAMES, ratio * peaks.T, strict=True))
        columns["d5_95_s"] = duration_s[:, 0] * rng.lognormal(0, 0.2, len(mw))
        known = np.full(len(mw), np.nan)
        known[keep] = 1
        spectra = small_run.spectra
        dataset = spectra.dataset.assign({k: ("record", v * known) for k, v in columns.items()})
        return variant(spectra=replace(spectra, dataset=dataset))

    return make


def test_duration_and_ratio_reach_the_branches(with_peaks, station):
    run, scenario = with_peaks(), Scenario(3.5, 40)
    tree = logic_tree(run, station, scenario=scenario)
    weights, case = tree.sets.weights, (scenario.mw, scenario.distance_km, tree.simulation)
    assert np.exp(weights @ tree.branches["ln_duration"]) == pytest.approx(STRETCH, rel=0.1)
    own = shaking(tree.sets, *case)
    # A rough spectrum has a little more power than its median, and the ratio holds that too.
    excess = np.exp(weights @ own.ln_ratio[:, :14]) / RATIO
    assert excess.mean() == pytest.approx(1.07, abs=0.03)
    np.testing.assert_allclose(excess, 1.07, atol=0.09)
    assert 0.005 < own.ln_ratio[:, 0].std() < 0.1
    # A peak falls by a little less than the root of the duration.
    plain = logic_tree(run, station, scenario=scenario, calibrate=False)
    gain = tree.motion["median"]["PGA"] / plain.motion["median"]["PGA"]
    assert RATIO / STRETCH**0.5 < gain < 1.25 * RATIO / STRETCH**0.5
    # These peaks scatter as their spectra do, and by a little more.
    assert 0.85 < tree.motion["phi"]["PGA"] / plain.motion["phi"]["PGA"] < 1.3
    assert "calibrated on" in tree.summary()
    assert "Mean, by theory" in logic_tree_page(tree)
    assert plain.recorded is None
    assert "level is that of theory" in plain.summary()


def test_a_new_site_is_less_sure_of_its_terms_and_trends_stop_at_the_data(with_peaks, station):
    member = Member("", with_peaks(), 1.0)
    terms = {"": calibration(fitted_records(member), Simulation())[0]}
    here, new = (
        site_draws([member], t, 0, terms) for t in (Target(station), Target(new_site=True))
    )
    assert new.table["ln_duration"].std() > here.table["ln_duration"].std()
    large, larger = (shaking(here, mw, 900.0, Simulation()).ln_ratio for mw in (7.0, 8.0))
    np.testing.assert_array_equal(large, larger)
    assert record_to_record_sd(here, 6.0, np.array([5.0, 50.0]), Simulation()).shape == (2, 400, 24)


def test_a_stated_duration_stays_and_the_ratio_makes_up_for_it(with_peaks, station):
    member, stated = Member("", with_peaks(), 1.0), Simulation(duration_s_per_km=0.05)
    medians = []
    for simulation in (stated, Simulation()):
        terms = {"": calibration(fitted_records(member), simulation)[0]}
        sets = site_draws([member], Target(station), 0, terms)
        assert ("ln_duration" in sets.table) == (simulation is not stated)
        medians.append(ground_motion(sets, Scenario(3.5, 40), simulation)["PGA"].median())
    assert medians[0] == pytest.approx(medians[1], rel=0.12)


@pytest.mark.parametrize(
    ("options", "words"), [({"ratio": 100.0}, "Check their units"), ({"keep": slice(20)}, "Fewer")]
)
def test_peaks_that_cannot_serve_are_named_and_left_out(with_peaks, station, options, words):
    tree = logic_tree(with_peaks(**options), station, vary=["kappa0_s"], branches=3)
    assert any(words in text for text in tree.warnings)
    assert np.ndim(shaking(tree.sets, 5.0, 20.0, tree.simulation).ln_ratio) == 0
    assert "level is that of theory" in tree.summary()
    assert "Recorded motion" in logic_tree_page(tree)
