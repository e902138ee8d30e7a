"""Simulation-based calibration (Talts et al. 2018): fit data that were drawn from the prior.

The parameters come from the model's declaration in NumPy, and the residuals from a dense covariance
matrix. So this tests the sampler and the fast likelihood, and not the model's formulas.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

import bayeskappa as bk
from bayeskappa.results.prediction import Predictor
from bayeskappa.results.prior import prior_draws
from bayeskappa.simulate.network import simulate_network
from bayeskappa.simulate.settings import NetworkSettings
from benchmarks.running import kept
from benchmarks.validation.comparing import with_amplitudes

NETWORK = NetworkSettings(n_events=10, n_stations=7, n_frequencies=12, length_km=240.0)
# The default prior reaches from Mw -1 to 8, where no corner would lie in the band.
CHANGES = {"source.mw": bk.Prior("Normal", mu=3.5, sigma=0.7)}
CHECKED = ("mw", "fc_hz", "kappa0_s", "q0", "alpha", "spreading_1", "spreading_2", "spreading_3")
DRAWS = 200


def drawn_spectra(template: bk.Run, truth: dict[str, Any], seed: int) -> bk.Spectra:
    """The template's records and bands, with amplitudes that the model gives for `truth`."""
    rng, predictor = np.random.default_rng([seed, 7]), Predictor(template)
    (median, ln_scale), f = predictor.at(truth), predictor.frequency_hz
    sd = truth["roughness_sd"] * (f / 5) ** truth["roughness_sd_exponent"]
    middle_hz = np.sqrt(f[1:] * f[:-1])
    length = truth["roughness_length"] * (middle_hz / 5) ** truth["roughness_length_exponent"]
    along = np.r_[0, np.cumsum(np.diff(np.log(f)) / length)]
    scale = np.outer(sd, sd) * np.exp(-np.abs(along - along[:, None]))
    scale += truth["record_offset_sd"] ** 2 + np.outer(
        *[np.pi * f * truth["record_slope_sd_s"]] * 2
    )
    residuals = stats.multivariate_t(shape=scale, df=truth["tail_dof"]).rvs(len(median), rng)
    return with_amplitudes(template.spectra, np.exp(median + np.exp(ln_scale)[:, None] * residuals))


def _checked(values: xr.Dataset, name: str) -> np.ndarray:
    if name.startswith("spreading"):
        return values["spreading"].sel(segment=int(name[-1])).values
    return values[name].values


def ranks(template: bk.Run, seed: int) -> dict[str, Any]:
    """For one network, the share of the posterior that lies below each true value."""
    # Prior draws are stratified, so one of many is a plain draw.
    truth = prior_draws(template, 1000, seed).isel(sample=0)
    spectra = drawn_spectra(template, {str(k): v.values for k, v in truth.items()}, seed)
    run = bk.fit(spectra, template.model, seed=seed, draws=DRAWS, cores=1, progress=False)
    below = {k: (_checked(run.draws, k) < _checked(truth, k)).mean(axis=0) for k in CHECKED}
    verdict = {k: getattr(run.diagnostics, k) for k in ("min_ess_bulk", "divergences")}
    return {name: shares.tolist() for name, shares in below.items()} | verdict


def template_run(name: str) -> bk.Run:
    """A quick run that holds the geometry, the bands and the model."""
    spectra = simulate_network(replace(NETWORK, mw_range=(3.0, 4.5)), seed=0).spectra()
    model = bk.Model.load(name).with_changes(CHANGES)
    return bk.fit(spectra, model, method="laplace", draws=20, progress=False)


def summarise(networks: list[dict[str, Any]]) -> dict[str, Any]:
    """Coverage over all members. The members of a network are not independent, so the test of
    uniform ranks takes just one of each."""
    result: dict[str, Any] = {"networks": len(networks)}
    for name in CHECKED:
        shares = np.array([network[name] for network in networks])
        one = shares[np.arange(len(shares)), np.arange(len(shares)) % shares.shape[1]]
        result[name] = {
            "coverage_90": ((shares > 0.05) & (shares <= 0.95)).mean(),
            "p_uniform": stats.kstest(one, "uniform").pvalue,
        }
    ess = [network["min_ess_bulk"] for network in networks]
    result["lowest_ess_p05_p50"] = np.quantile(ess, [0.05, 0.5]).tolist()
    result["divergent_share"] = np.mean([n["divergences"] for n in networks]) / (2 * DRAWS)
    return result


def measure(out: Path, networks: int = 100, model: str = "default") -> dict[str, Any]:
    """Every network counts, however its chains did. Finished ones are kept in `out`."""
    template, found = template_run(model), []
    for seed in range(networks):
        found.append(kept(out / f"{model}-{seed}.json", ranks, template, seed))
    return summarise(found)
