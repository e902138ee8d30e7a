"""Inferred hinges and a floor of Q."""

import numpy as np
import pytest

import bayeskappa as bk
from bayeskappa.model.definition import Definition
from bayeskappa.model.graph import build_graph
from bayeskappa.model.observations import observe

HINGE = {"path.hinges_km": [bk.Prior("Uniform", lower=30, upper=90), 120]}
FLOOR = {"path.q_floor": bk.Prior("LogNormal", mu=7, sigma=0.5)}


def test_the_samplers_stations_hold_their_paths_and_keep_their_prior(small_network):
    """If a raw variable is the sum, the stations' own terms are still those of their population."""
    import pymc as pm
    from pytensor.compile.mode import Mode

    fixed = {"site.ln_amplification_sd": 0.4, "site.site_shape_sd": 0.3}
    model = bk.Model.load("default-1").with_changes(HINGE | FLOOR | fixed)
    observations = observe(small_network.spectra(), model.data)
    graph = build_graph(observations, Definition.of(model, observations.geometry), padded=True)
    names = ("raw_ln_amplification", "ln_amplification", "ln_amplification_mean", "site_shape")
    raw, level, mean, shape = pm.draw([graph[k] for k in names], 200, 1, mode=Mode("py", None))
    own = (level - mean[:, None])[:, :10]
    assert (own.mean(), own.std()) == pytest.approx((0, 0.4), abs=0.03)
    assert np.sqrt(np.mean(shape[:, :10] ** 2)) == pytest.approx(0.3, rel=0.05)
    ln_km = np.log(small_network.spectra().records["distance_km"]).mean()
    assert np.median(raw[:, :10]) == pytest.approx(-ln_km, rel=0.2)


@pytest.mark.slow
def test_a_quick_look_under_a_high_floor_stays_within_the_prior(ridgecrest_spectra):
    model = bk.Model.load("default-1").with_changes({"path.q_floor": 1000.0})
    run = bk.fit(ridgecrest_spectra, model, method="laplace", progress=False)
    low, high = run.path[["alpha_p05", "alpha_p95"]].iloc[0]
    # Four sd of the prior. At a kink the approximation changes with the seed.
    assert -0.9 < low < high < 1.5
    assert any("path.q_floor" in text for text in run.diagnostics.warnings)
