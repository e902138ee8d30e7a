"""From parameter values to spectra. The PyMC graph and the NumPy predictions both use this.

`values` holds one draw under the names of a run's variables, and `design` comes from
`design.design_arrays`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayeskappa.model.specification import Model
from bayeskappa.physics.path import ln_attenuation, quality_factor, spreading_segments
from bayeskappa.physics.source import Array, ln_moment_nm, ln_source_shape, spectral_constant

ROUGHNESS_PIVOT_HZ = 5.0


class Terms(NamedTuple):
    """The parts of ln U = source + site + spreading + travel time x decay.

    With Q by depth, the travel time is divided by Q at 1 Hz along the ray, and the decay is not.
    """

    source: Array  # event x frequency
    site: Array  # station x frequency
    spreading: Array  # record
    travel_time_s: Array  # record
    decay_per_s: Array  # region x frequency


class Scatter(NamedTuple):
    """The scales of a record's residual."""

    offset_sd: Array
    slope_sd_s: Array
    roughness_sd: Array  # frequency
    roughness_correlation: Array  # between neighbouring frequencies
    tail_dof: Array


def spectral_terms(
    values: Mapping[str, Array], design: Mapping[str, Array], model: Model, xp: Any = np
) -> Terms:
    """The median spectrum of every record, in parts."""
    f, source = design["frequency_hz"], model.source
    constant = spectral_constant(
        source.density_kg_m3,
        design["source_beta_m_s"],
        source.radiation,
        source.free_surface,
        source.partition,
    )
    plateau = xp.log(constant) + ln_moment_nm(values["mw"])
    shape = ln_source_shape(f, values["fc_hz"][:, None], values["falloff"], source.sharpness, xp)

    site = values["ln_reference"] + values["ln_amplification"][:, None] + values["site_shape"]
    kappa_s = values["delta_kappa_s" if model.path.by_depth else "kappa0_s"]
    site = site + ln_attenuation(f, kappa_s[:, None])

    segments = design.get("segments")
    if segments is None:
        hinges = [values["hinges_km"][k] for k in range(len(model.path.hinges_km))]
        segments = spreading_segments(design["distance_km"], hinges, xp).T
    spreading = -(xp.dot(values["spreading"], segments) * design["in_region"]).sum(axis=0)

    if model.path.by_depth:
        t_star_s = xp.dot(1 / values["q_by_depth"], design["node_times_s"])
        time_s = (t_star_s * design["in_region"]).sum(axis=0)
        q = quality_factor(f, 1.0, values["alpha"][:, None])
    else:
        time_s, floor = design["travel_time_s"], model.path.q_floor and values["q_floor"]
        q = quality_factor(f, values["q0"][:, None], values["alpha"][:, None], floor, xp)
    return Terms(plateau[:, None] + shape, site, spreading, time_s, ln_attenuation(f, 1 / q))


def record_scatter(values: Mapping[str, Array], frequency_hz: Array, xp: Any = np) -> Scatter:
    """The residual's scales. The roughness is an Ornstein-Uhlenbeck process in ln f."""
    x = xp.log(frequency_hz / ROUGHNESS_PIVOT_HZ)
    middle = (x[1:] + x[:-1]) / 2
    length = values["roughness_length"] * xp.exp(values["roughness_length_exponent"] * middle)
    return Scatter(
        offset_sd=values["record_offset_sd"],
        slope_sd_s=values["record_slope_sd_s"],
        roughness_sd=values["roughness_sd"] * xp.exp(values["roughness_sd_exponent"] * x),
        roughness_correlation=xp.exp(-(x[1:] - x[:-1]) / length),
        tail_dof=values["tail_dof"],
    )


def scale_matrix(scatter: Scatter, frequency_hz: Array, xp: Any = np) -> Array:
    """The scale matrix of a residual whose band has no gap."""
    links = xp.log(xp.maximum(scatter.roughness_correlation, 1e-99))
    reach = xp.concatenate([np.zeros(1), xp.cumsum(links)])
    sd, slope = scatter.roughness_sd, ln_attenuation(frequency_hz, scatter.slope_sd_s)
    roughness = xp.outer(sd, sd) * xp.exp(-xp.abs(reach[:, None] - reach))
    return scatter.offset_sd**2 + xp.outer(slope, slope) + roughness


def ln_median(terms: Terms, indices: tuple[np.ndarray, np.ndarray, np.ndarray]) -> np.ndarray:
    """The sum of the terms, by record and frequency."""
    event, station, region = indices
    path = terms.spreading[:, None] + terms.travel_time_s[:, None] * terms.decay_per_s[region]
    return terms.source[event] + path + terms.site[station]
