import os
import sys

import numpy as np
import pymc as pm
import pytest

import bayeskappa as bk
from bayeskappa.inference import checkpoint, compilation, convergence, density, sampler
from bayeskappa.simulate.network import simulate_network
from bayeskappa.simulate.settings import NetworkSettings
from benchmarks.validation.comparing import QUANTITIES, draws_of, shifts_sd


def test_the_default_fit_converges_on_the_truth(small_run, small_network):
    assert small_run.diagnostics.converged
    assert small_run.diagnostics.min_ess_bulk >= 400
    for table, names in (
        ("events", ["mw", "fc_hz"]),
        ("stations", ["kappa0_s", "ln_amplification"]),
        ("path", ["q0", "alpha", "spreading_1", "spreading_2"]),
    ):
        found, true = getattr(small_run, table), getattr(small_network, table)
        for name in names:
            assert (abs(found[name] - true[name].values) < 3.5 * found[f"{name}_sd"]).all(), name
    assert small_run.events["mw_sd"].max() < 0.12
    assert small_run.stations["kappa0_s_sd"].max() < 0.007


def test_arviz_reads_a_run_with_its_ids(small_run):
    import arviz as az

    summary = az.summary(small_run.idata, var_names=["kappa0_s", "mw"])
    assert f"kappa0_s[{small_run.stations.index[0]}]" in summary.index
    assert f"mw[{small_run.events.index[0]}]" in summary.index
    assert summary["ess_bulk"].astype(float).min() >= 395
    if sys.version_info >= (3, 12):
        plot = az.plot_trace(small_run.idata, var_names=["q0", "alpha"], backend="matplotlib")
        assert sum(len(ax.lines) for ax in plot.viz["figure"].item().axes) >= 4


def test_a_seed_repeats_a_run_also_after_an_interruption(small_run, tmp_path, monkeypatch):
    options = {
        "model": "default-1",
        "seed": 1,
        "draws": 200,
        "progress": False,
        "checkpoint": tmp_path,
    }
    keep, computed = checkpoint.Checkpoint.keep, []

    def watched(self, stage, compute):
        def noted():
            computed.append(stage)
            if len(computed) == 4:
                raise KeyboardInterrupt
            return compute()

        return keep(self, stage, noted)

    monkeypatch.setattr(checkpoint.Checkpoint, "keep", watched)
    with pytest.raises(KeyboardInterrupt):
        bk.fit(small_run.spectra, **options)
    resumed = bk.fit(small_run.spectra, cores=1, **options)
    assert computed[3:] == ["draws-100-100"] * 2
    first = small_run.idata["posterior/mw"].values[:, :200]
    assert np.array_equal(resumed.idata["posterior/mw"].values, first)
    assert not resumed.diagnostics.converged
    assert "--max-draws" in resumed.diagnostics.warnings[0]


def test_only_slow_chains_get_longer_trajectories(small_run, monkeypatch):
    def steps(slow):
        monkeypatch.setattr(sampler, "_SLOW", slow)
        run = bk.fit(small_run.spectra, "default-1", seed=1, draws=150, progress=False)
        return run.idata["sample_stats/n_steps"].values

    monkeypatch.setattr(sampler, "_REVIEWS", (100,))
    usual = small_run.idata["sample_stats/n_steps"].values[:, :150]
    assert np.array_equal(steps(0.01), usual)
    assert (slow := steps(5.0))[:, 100:].mean() > 1.5 * usual[:, 100:].mean()
    assert np.array_equal(slow[:, :100], usual[:, :100])


@pytest.mark.parametrize("name", ["default", "default-1"])
def test_fewer_records_and_other_priors_compile_nothing(name, small_network, monkeypatch, tmp_path):
    options, model = {"draws": 20, "progress": False}, bk.Model.load(name)
    monkeypatch.setenv("BAYESKAPPA_CACHE", os.environ.get("BAYESKAPPA_CACHE") or str(tmp_path))
    first = bk.fit(small_network.spectra(), model, **options)
    # As in another process, which finds the programs on disk and cannot make any.
    monkeypatch.setattr(density, "_programs", {})
    monkeypatch.setattr(density, "_jaxified", None)
    spectra = small_network.spectra(seed=5)
    model = model.with_changes({"path.alpha": bk.Prior("Normal", mu=0.5, sigma=0.2)})
    second = bk.fit(spectra.select(spectra.station_index > 0), model, **options)
    assert not np.allclose(first.events["mw"], second.events["mw"], atol=0.02)
    with pytest.raises(TypeError, match="not callable"):
        bk.fit(spectra, model.with_changes({"path.alpha": 0.123}), **options)


@pytest.mark.slow
def test_xla_alone_finds_the_same_mode(small_network, monkeypatch):
    def quick_look():
        monkeypatch.setattr(density, "_programs", {})
        return bk.fit(small_network.spectra(), "default-1", method="laplace", progress=False).events

    def refuse(_):
        raise OSError

    by_tape = quick_look()
    monkeypatch.setattr(compilation, "Player", refuse)
    assert (abs(quick_look()["mw"] - by_tape["mw"]) < 0.3 * by_tape["mw_sd"]).all()


def test_a_pymc_model_of_other_spectra_is_refused(small_network):
    graph = bk.build_model(small_network.spectra(seed=5))
    with pytest.raises(bk.InputError, match="not built from these spectra"):
        bk.fit(small_network.spectra(), pymc_model=graph)


@pytest.mark.slow
def test_an_addition_to_the_pymc_model_is_sampled(small_run):
    with bk.build_model(small_run.spectra, small_run.model) as graph:
        pm.Normal("borehole", graph["kappa0_s"][0], 0.001, observed=0.02)
    run = bk.fit(small_run.spectra, small_run.model, pymc_model=graph, draws=300, progress=False)
    before = small_run.draws["kappa0_s"].values[:, 0]
    weight = np.exp(-(((before - 0.02) / 0.001) ** 2) / 2)
    after = run.draws["kappa0_s"].values[:, 0]
    assert after.mean() == pytest.approx(np.average(before, weights=weight), abs=4e-4)
    assert after.std() < 0.0012


@pytest.mark.slow
def test_the_tuned_sampler_and_pymc_s_own_give_one_posterior():
    settings = NetworkSettings(n_events=5, n_stations=4, n_frequencies=6)
    spectra = simulate_network(settings, seed=2).spectra()
    tuned = bk.fit(spectra, "default-1", seed=1, draws=2000, progress=False)
    plain = bk.fit(spectra, "default-1", seed=1, draws=500, method="pymc", progress=False)
    for name in (*QUANTITIES, "stress_drop_ln_sd", "kappa0_sd_s", "roughness_sd"):
        ess = convergence.ess_and_rhat(plain.idata["posterior"][name].values)[0].ravel()
        assert ess.min() > 60, name
        assert (shifts_sd(plain, tuned, name).abs() < 5 * np.sqrt(1 / ess + 1e-3)).all(), name
        ratio = draws_of(plain, name).std() / draws_of(tuned, name).std()
        assert ratio.between(0.75, 1.3).all(), name
