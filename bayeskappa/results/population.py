"""Draws from the population of sites, as for one that has no records."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayeskappa.errors import InputError
from bayeskappa.model.sections.site import Site
from bayeskappa.model.shapes import cosine_basis, mode_sd

if TYPE_CHECKING:
    from bayeskappa.results.run import Run

Values = Mapping[str, np.ndarray]

MIN_VS30_M_S, MAX_VS30_M_S = 10, 6000  # of a site that a user asks about


def ln_vs30(site: Site, vs30: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The mean and sd of each ln(Vs30 / pivot). An unknown one is like those that are known."""
    velocity = np.asarray(vs30, dtype=float)
    known = velocity > 0
    x = np.log(np.where(known, velocity, site.pivot_vs30) / site.pivot_vs30)
    mean, sd = (x[known].mean(), x[known].std()) if known.any() else (0.0, 0.0)
    return np.where(known, x, mean), np.where(known, 0.0, sd)


def drawn_kappa0_s(
    site: Site, values: Values, x: np.ndarray, x_sd: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """kappa0 by draw and site, for sites with the `ln_vs30` given."""
    slope = values["kappa0_per_ln_vs30"][:, None]
    trend = slope * rng.normal(x, x_sd, (len(slope), len(x)))
    if site.kappa0_distribution == "lognormal":
        ln_ratio = rng.normal(trend, values["kappa0_ln_sd"][:, None])
        return values["kappa0_median_s"][:, None] * np.exp(ln_ratio)
    return values["kappa0_mean_s"][:, None] + rng.normal(trend, values["kappa0_sd_s"][:, None])


def drawn_site_shapes(
    values: Values, frequency_hz: np.ndarray, sites: int, rng: np.random.Generator
) -> np.ndarray:
    """a(f) by draw, site and frequency."""
    basis, wavenumber = cosine_basis(frequency_hz)
    names = ("site_shape_sd", "site_shape_length", "site_shape_smoothness")
    sd = mode_sd(wavenumber, *(values[name][:, None, None] for name in names))
    return (sd * rng.standard_normal((len(sd), sites, len(basis)))) @ basis


def new_site_draws(run: Run, vs30: float | None = None, seed: int = 0) -> xr.Dataset:
    """`kappa0_s`, `ln_amplification` and `site_shape` of a new site, one for each of `run.draws`.

    Without `vs30` (m/s), the site's Vs30 is like that of the stations.
    """
    site, rng = run.model.site, np.random.default_rng([seed, 3])
    values = {str(name): item.values for name, item in run.draws.items()}
    if "kappa0_s" not in values:
        raise InputError("This run has delta-kappa, not kappa0. Fit with a Q that has no depth.")
    if vs30 is not None and not (isinstance(vs30, Real) and MIN_VS30_M_S <= vs30 <= MAX_VS30_M_S):
        raise InputError(
            f"vs30 is {vs30!r:.30}. Give the velocity in m/s, from {MIN_VS30_M_S} to "
            f"{MAX_VS30_M_S}."
        )
    if vs30 is not None and site.kappa0_per_ln_vs30 == 0:
        raise InputError(
            "This run does not relate kappa0 to Vs30. Fit with the model kappa0-vs30, which gives "
            "site.kappa0_per_ln_vs30 a prior, or leave vs30 out."
        )
    low, high = run.spectra.stations["vs30"].agg(["min", "max"])
    if vs30 is not None and (vs30 < low or vs30 > high):
        span = f"The stations' Vs30 runs from {low:.0f} to {high:.0f} m/s"
        warnings.warn(f"{span}, so kappa0 at {vs30:g} m/s is extrapolated.", stacklevel=2)
    x, x_sd = ln_vs30(site, np.r_[run.spectra.stations["vs30"], vs30 or np.nan])
    level = rng.normal(values["ln_amplification_mean"], values["ln_amplification_sd"])
    f = run.draws["frequency"].values
    return xr.Dataset(
        {
            "kappa0_s": ("sample", drawn_kappa0_s(site, values, x[-1:], x_sd[-1:], rng)[:, 0]),
            "ln_amplification": ("sample", level),
            "site_shape": (("sample", "frequency"), drawn_site_shapes(values, f, 1, rng)[:, 0]),
        },
        {"frequency": f},
    )
