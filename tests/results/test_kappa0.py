import numpy as np
import pytest

import bayeskappa as bk
from bayeskappa.classical.linearity import amplification_bias_s
from bayeskappa.results.conditional import kappa0_given_q, ladder_table
from bayeskappa.results.kappa import apparent_kappa0, curvature


def true_kappa_s(network, low_hz, high_hz):
    """What the classical code finds as the slope of the true site terms."""
    curves = network.amplification(np.geomspace(0.2, 31, 400))
    bias = [amplification_bias_s(curves.columns, row, low_hz, high_hz) for row in curves.to_numpy()]
    return network.stations["kappa0_s"] + np.array(bias)


@pytest.fixture
def with_curve(small_run, remade):
    draws = small_run.draws
    return lambda curve: remade(
        draws.assign(
            site_shape=draws["site_shape"] * 0 + curve, ln_reference=draws["ln_reference"] * 0
        )
    )


def test_a_rising_amplification_lowers_the_apparent_kappa0(small_run, with_curve):
    run = with_curve(np.pi * 0.004 * small_run.draws["frequency"])
    table = apparent_kappa0(run, (5, 100))
    assert np.allclose(table["apparent_kappa0_s"], table["kappa0_s"] - 0.004)
    assert np.allclose(table[["f1_hz", "f2_hz"]], [5, 30])
    assert np.allclose(curvature(run)["curvature_s"], 0)
    assert not run.stations["flags"].str.contains("kappa").any()


def test_a_bilinear_decay_fails_the_kappa_model(small_run, with_curve):
    f = small_run.draws["frequency"]
    knee_hz = float(f[24])
    run = with_curve(np.pi * 0.036 * np.maximum(f - knee_hz, 0))
    assert np.allclose(curvature(run, (knee_hz / 2, knee_hz * 2))["curvature_s"], 0.036)
    assert (run.stations["flags"] == "kappa_model_fails").all()


def test_apparent_kappa0_and_curvature_agree_with_the_truth(small_run, small_network):
    table = small_run.stations
    error = table["apparent_kappa0_s"] - true_kappa_s(small_network, 10, 30)
    assert np.sqrt(np.mean((error / table["apparent_kappa0_s_sd"]) ** 2)) < 1.5
    middle = np.sqrt(7 * 30)
    bend_s = true_kappa_s(small_network, 7, middle) - true_kappa_s(small_network, middle, 30)
    assert np.sqrt(np.mean(((table["curvature_s"] - bend_s) / table["curvature_s_sd"]) ** 2)) < 1.6
    is_flagged = table["flags"].str.contains("kappa_model_fails")
    assert is_flagged.any() and (bend_s[is_flagged].abs() > 0.02).all()


def test_a_band_that_was_not_recorded_gives_no_value(small_run):
    assert apparent_kappa0(small_run, (40, 80))["apparent_kappa0_s"].isna().all()
    for band in ((30, 10), (0, 10), 10, "high", (10, 11)):
        with pytest.raises(bk.InputError, match="band_hz"):
            apparent_kappa0(small_run, band)
    with pytest.raises(bk.InputError, match=r"1\.96 times"):
        curvature(small_run, (15, 25))


@pytest.fixture(scope="module")
def linear_run(small_run, remade):
    """kappa0 = 0.05 s - 20 s / Q, with a scatter of 0.001 s: a station 70 km from all events."""
    draws, rng = small_run.draws, np.random.default_rng(0)
    noise = rng.normal(0, 0.001, draws["kappa0_s"].shape)
    kappa0_s = (("sample", "station"), 0.05 - 20 / draws["q0"].values + noise)
    draws = draws.assign(kappa0_s=kappa0_s, alpha=draws["alpha"] * 0)
    return remade(draws, changes={"path.alpha": 0.0})


def test_kappa0_given_q_has_the_closed_form(linear_run):
    table = kappa0_given_q(linear_run, 800)
    assert np.allclose(table["kappa0_s"], 0.025, atol=2e-4)
    assert np.allclose(table["kappa0_s_sd"], 0.001, rtol=0.08)
    assert set(table["method"]) == {"conditional"}
    ladder = ladder_table(linear_run)
    assert len(ladder) == 30
    assert np.allclose(ladder["kappa0_s"], 0.05 - 20 / ladder["q0"], atol=3e-4)


def test_kappa0_given_q_follows_the_q_that_a_floor_leaves(linear_run, remade):
    draws = linear_run.draws
    floor = float(draws["q0"].median())
    q = np.maximum(draws["q0"].values, floor)
    draws = draws.assign(
        kappa0_s=draws["kappa0_s"] + 20 / draws["q0"].values - 20 / q,
        q_floor=draws["falloff"] * 0 + floor,
    )
    run = remade(draws, changes={"path.alpha": 0.0, "path.q_floor": floor})
    assert np.allclose(
        kappa0_given_q(run, 1.2 * floor)["kappa0_s"], 0.05 - 20 / 1.2 / floor, atol=3e-4
    )
    with pytest.raises(bk.InputError, match="keeps Q above"):
        kappa0_given_q(run, 0.9 * floor)


def test_a_q_far_from_the_posterior_is_called_extrapolated(linear_run):
    with pytest.warns(UserWarning, match='"path.q0": 100'):
        table = kappa0_given_q(linear_run, 100)
    assert set(table["method"]) == {"extrapolated"}
    assert ((table["kappa0_s"] + 0.15).abs() < 3 * table["kappa0_s_sd"]).all()


def test_kappa0_given_q_refuses_what_the_run_does_not_know(linear_run, small_run, remade):
    for arguments, message in (
        ((600, 0.3), "fixes alpha at 0"),
        ((-1,), "Give numbers"),
        (("600",), "Give numbers"),
        ((600, np.nan), "Give numbers"),
        ((600, 0.0, "alps"), "no region 'alps'"),
    ):
        with pytest.raises(bk.InputError, match=message):
            kappa0_given_q(linear_run, *arguments)
    with pytest.raises(bk.InputError, match="delta-kappa"):
        kappa0_given_q(remade(small_run.draws.rename(kappa0_s="delta_kappa_s")), 600)


def test_a_run_with_that_q_fixed_gives_its_own_kappa0(small_run, remade):
    draws = small_run.draws
    run = remade(draws.assign(q0=draws["q0"] * 0 + 1200, alpha=draws["alpha"] * 0))
    assert np.allclose(kappa0_given_q(run, 1200)["kappa0_s"], run.stations["kappa0_s"])


@pytest.mark.slow
def test_kappa0_given_q_agrees_with_a_fit_that_fixes_q(small_run):
    from bayeskappa.results.loo import compare

    model = small_run.model.with_changes({"path.q0": 1200.0, "path.alpha": 0.0})
    fixed = bk.fit(small_run.spectra, model, seed=1, progress=False)
    table = kappa0_given_q(small_run, 1200, 0.0)
    for name in ("kappa0_s", "apparent_kappa0_s"):
        sd = fixed.stations[f"{name}_sd"]
        assert ((table[name] - fixed.stations[name]).abs() < 0.4 * sd).all()
        assert np.allclose(table[f"{name}_sd"], sd, rtol=0.2)
    assert set(compare({"free": small_run, "fixed": fixed}).index) == {"free", "fixed"}
