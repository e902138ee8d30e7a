import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayeskappa as bk
from bayeskappa.results.population import new_site_draws
from bayeskappa.results.prior import prior_draws

COUNT = 1500
VARIANTS = {
    "default": {},
    "everything else": {
        "source.falloff": bk.Prior("Uniform", lower=1.5, upper=2.5),
        "source.stress_drop_per_mw": bk.Prior("Normal", mu=0.5, sigma=0.2),
        "source.stress_drop_per_km": 0.1,
        "source.mw": {"ev0001": bk.Prior("Normal", mu=3, sigma=0.1)},
        "source.fc_hz": {"ev0001": bk.Prior("Gamma", alpha=9, beta=2)},
        "source.crack": "madariaga",
        "path.hinges_km": [bk.Prior("Uniform", lower=40, upper=130), 120],
        "path.q_floor": bk.Prior("HalfNormal", sigma=300),
        "site.reference_amplification": "swiss-rock",
        "site.reference_level_sd": 0.3,
        "site.kappa0_distribution": "lognormal",
        "site.kappa0_per_ln_vs30": bk.Prior("Normal", mu=-0.5, sigma=0.2),
        "site.anchor": "stations",
        "site.reference_stations": ["XX.S001", "XX.S002"],
    },
    "known stations": {
        "site.known_stations": {
            "stations": {
                "XX.S001": {
                    "frequency_hz": [1, 10],
                    "amplification": [1, 3],
                    "amplification_ln_sd": [0.1, 0.2],
                    "kappa0_s": 0.05,
                    "kappa0_s_sd": 0.002,
                }
            }
        },
    },
}


@pytest.mark.parametrize(
    "name", [pytest.param(k, marks=[] if k == "default" else pytest.mark.slow) for k in VARIANTS]
)
def test_prior_draws_are_those_of_the_pymc_model(small_run, remade, name):
    import pymc as pm

    model = small_run.model.with_changes(VARIANTS[name])
    graph = bk.build_model(small_run.spectra, model)
    names = [v.name for v in graph.free_RVs + graph.deterministics if v.name[:4] != "raw_"]
    drawn = pm.draw([graph[k] for k in names], COUNT, random_seed=1, mode="FAST_COMPILE")
    dims = graph.named_vars_to_dims
    expected = xr.Dataset(
        {k: (("sample", *dims.get(k, ())), v) for k, v in zip(names, drawn, strict=True)},
        small_run.draws.coords,
    )
    found = prior_draws(remade(expected, changes=VARIANTS[name]), COUNT)
    assert set(found) == set(expected)

    def contrasts(draws):
        """Each variable at its ends, and differences, which show what its members share."""
        for key, item in draws.items():
            flat = item.values.reshape(COUNT, -1)
            flat = np.log(flat) if key in ("fc_hz", "stress_drop_mpa") else flat
            for values in (flat[:, 0], flat[:, -1], flat[:, -1] - flat[:, flat.shape[1] // 2]):
                yield key, np.round(values, 9)

    pairs = zip(contrasts(found[names]), contrasts(expected), strict=True)
    worst = dict.fromkeys(names, 0.0)
    for (key, ours), (_, theirs) in pairs:
        worst[key] = max(worst[key], stats.ks_2samp(ours, theirs, method="asymp").statistic)
    assert max(worst.values()) < 0.08, worst


def test_contraction_against_the_stated_priors(small_run):
    table = small_run.contraction.set_index(["quantity", "member"])
    draws, path = small_run.draws, small_run.model.path
    for name, values in (("alpha", draws["alpha"].values), ("q0", np.log(draws["q0"].values))):
        variance = getattr(path, name).arguments["sigma"] ** 2
        found = table.loc[(name, "all"), "contraction"]
        assert found == pytest.approx(1 - values.var() / variance, abs=0.01)
    assert "falloff" not in table.index
    assert len(table.loc["site_shape"]) == 10
    # A station's kappa0 trades with its curve, so it learns less than its level does.
    own = table["own_contraction"]
    assert 0.3 < own["kappa0_s"].median() < own["ln_amplification"].median() < 1


def test_a_posterior_that_is_the_prior_has_not_contracted(small_run, remade):
    table = remade(prior_draws(small_run, seed=7)).contraction
    assert table["contraction"].abs().max() < 0.3
    assert abs(table["contraction"].median()) < 0.03
    assert table.groupby("quantity")["own_contraction"].mean().abs().max() < 0.15


def test_a_new_site_is_drawn_from_the_population(small_run):
    site, draws = new_site_draws(small_run), small_run.draws
    z = (site["kappa0_s"] - draws["kappa0_mean_s"]) / draws["kappa0_sd_s"]
    assert stats.kstest(z, "norm").pvalue > 0.01
    z = (site["ln_amplification"] - draws["ln_amplification_mean"]) / draws["ln_amplification_sd"]
    assert stats.kstest(z, "norm").pvalue > 0.01
    assert (site["site_shape"] / draws["site_shape_sd"]).std() == pytest.approx(1, abs=0.05)
    assert np.allclose(site["site_shape"].mean("frequency"), 0)
    assert site.identical(new_site_draws(small_run))


def test_a_new_site_follows_the_regression_on_vs30(small_run, remade):
    draws = small_run.draws.assign(kappa0_per_ln_vs30=small_run.draws["falloff"] * 0 - 0.01)
    run = remade(draws, changes={"site.kappa0_per_ln_vs30": -0.01})
    soft, hard = (new_site_draws(run, vs30)["kappa0_s"].mean() for vs30 in (760 / np.e, 760))
    assert soft - hard == pytest.approx(0.01)
    assert hard == pytest.approx(float(draws["kappa0_mean_s"].mean()), abs=1e-3)
    assert new_site_draws(run)["kappa0_s"].std() > new_site_draws(run, 760)["kappa0_s"].std()
    assert "mean kappa0 at 760 m/s" in run.summary()
    with pytest.warns(UserWarning, match="5900 m/s is extrapolated"):
        new_site_draws(run, 5900)


def test_a_new_site_is_refused_where_the_run_cannot_give_it(small_run, remade):
    with pytest.raises(bk.InputError, match="model kappa0-vs30"):
        new_site_draws(small_run, 800)
    for vs30 in (-1, 0.76, "760"):
        with pytest.raises(bk.InputError, match="m/s"):
            new_site_draws(small_run, vs30)
    with pytest.raises(bk.InputError, match="delta-kappa"):
        new_site_draws(remade(small_run.draws.rename(kappa0_s="delta_kappa_s")))
