"""The single numbers of a run: their names in words, and their draws."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayeskappa.errors import InputError, nearest_hint
from bayeskappa.results.coverage import segment_names
from bayeskappa.results.kappa import kappa_name
from bayeskappa.results.run import Run
from bayeskappa.results.selection import varies

WORDS = {
    "q0": "Q₀",
    "alpha": "α",
    "site_alpha": "α of the sites",
    "q_floor": "Floor of Q",
    "q_by_depth": "Q at a depth",
    "q_depth_ln_sd": "Sd of ln Q over depth",
    "region_q_ln_sd": "Sd of ln Q over regions",
    "region_alpha_sd": "Sd of α over regions",
    "region_spreading_sd": "Sd of spreading over regions",
    "spreading": "Spreading exponent",
    "hinges_km": "Hinge (km)",
    "mw": "Mw",
    "fc_hz": "Corner frequency (Hz)",
    "stress_drop_mpa": "Stress drop (MPa)",
    "falloff": "Source fall-off",
    "stress_drop_median_mpa": "Median stress drop (MPa)",
    "stress_drop_ln_sd": "Sd of ln stress drop",
    "stress_drop_per_mw": "ln stress drop per unit of Mw",
    "stress_drop_per_km": "ln stress drop per km of depth",
    "stress_drop_field": "Field of stress drop at an event (ln)",
    "stress_drop_field_sd": "Rms of the field of stress drop (ln)",
    "stress_drop_range_km": "Range of the field of stress drop (km)",
    "stress_drop_coefficients": "Coefficients of the field of stress drop",
    "kappa0_s": "κ₀ (s)",
    "kappa0_mean_s": "Mean κ₀ (s)",
    "kappa0_sd_s": "Sd of κ₀ (s)",
    "kappa0_median_s": "Median κ₀ (s)",
    "kappa0_ln_sd": "Sd of ln κ₀",
    "kappa0_per_ln_vs30": "κ₀ per unit of ln Vs30",
    "delta_kappa_s": "Δκ (s)",
    "delta_kappa_mean_s": "Mean Δκ (s)",
    "delta_kappa_sd_s": "Sd of Δκ (s)",
    "reference_kappa_s": "κ of the reference (s)",
    "reference_level": "Error of the reference's ln level",
    "ln_reference": "ln amplification of the reference",
    "ln_amplification": "ln site level",
    "ln_amplification_mean": "Mean ln site level",
    "ln_amplification_sd": "Sd of ln site level",
    "site_shape": "Site curve (ln)",
    "site_shape_sd": "Sd of site curves (ln)",
    "site_shape_length": "Length of site curves (ln f)",
    "site_shape_smoothness": "Smoothness of site curves",
    "record_offset_sd": "Sd of a record's offset (ln)",
    "record_slope_sd_s": "Sd of a record's t* (s)",
    "roughness_sd": "Sd of a record's roughness (ln)",
    "roughness_sd_exponent": "Power of f in the sd of the roughness",
    "roughness_length": "Length of the roughness (ln f)",
    "roughness_length_exponent": "Power of f in the length of the roughness",
    "near_source_level": "ln level near the source, over 1/r",
    "smooth_path_sd": "Rms of the path's departure (ln)",
    "station_path_level_sd": "Sd of a station's change of level with direction (ln)",
    "station_path_decay_sd": "Sd of a station's change of decay with direction (ln)",
    "lateral_q_sd": "Rms of 1/Q at 10 Hz on the map",
    "event_falloff": "An event's extra fall-off",
    "event_falloff_mean": "Mean extra fall-off",
    "event_falloff_sd": "Sd of the fall-off",
    "event_corner_shift": "Departure that mimics another corner (ln fc)",
    "event_corner_shift_mean": "Mean departure that mimics another corner (ln fc)",
    "event_ripple_sd": "Rms of the sources' own curves (ln)",
    "directivity": "Directivity (ln fc)",
    "directivity_sd": "Sd of directivity (ln fc)",
    "ln_scatter": "ln factor on a station's scatter",
    "ln_scatter_sd": "Sd of the stations' ln scatter",
    "site_terms": "What your terms add to a station (ln)",
    "tail_dof": "Degrees of freedom of the tails",
}
_SYMBOLS = {"delta-kappa": "Δκ", "kappa0": "κ₀", "Q0": "Q₀", "alpha": "α"}
_LOGARITHMIC = ("q0", "q_floor", "stress_drop_median_mpa", "kappa0_median_s", "tail_dof")
_OF_POPULATIONS = ("stress_drop_median_mpa", "stress_drop_ln_sd", "kappa0_mean_s", "kappa0_sd_s")


class Parameter(NamedTuple):
    """A variable, and the place in it of one number."""

    variable: str
    place: dict[str, int]
    words: str

    @property
    def is_logarithmic(self) -> bool:
        """Whether it is read on a logarithmic axis."""
        return self.variable in _LOGARITHMIC

    def of(self, dataset: xr.Dataset) -> np.ndarray:
        """Its draws in `run.draws`, `run.prior` or the posterior by chain."""
        return dataset[self.variable].isel(self.place).values


def parameter(run: Run, name: str, region: str | None = None) -> Parameter:
    """By its name in `run.path` or `run.population`. The default region is the first."""
    draws, regions = run.draws, list(run.draws["region"].values)
    if region is not None and region not in regions:
        raise InputError(f"The run has no region {region!r}. {nearest_hint(region, regions)}")
    known = {
        str(key): Parameter(str(key), {}, WORDS.get(str(key), str(key)))
        for key, item in draws.items()
        if item.dims in (("sample",), ("sample", "region"))
    }
    for k, words in enumerate(segment_names(run)):
        short = re.sub(r"from (\d+) to ", r"\1–", sentence(words))
        known[f"spreading_{k + 1}"] = Parameter("spreading", {"segment": k}, short)
    for k in range(draws.sizes.get("hinge", 0)):
        known[f"hinge_{k + 1}_km"] = Parameter("hinges_km", {"hinge": k}, f"Hinge {k + 1} (km)")
    if name not in known:
        raise InputError(f"The run has no parameter {name!r}. {nearest_hint(name, known)}")
    variable, place, words = known[name]
    if "region" in draws[variable].dims:
        k = 0 if region is None else regions.index(region)
        place, words = place | {"region": k}, words + f", {regions[k]}" * (len(regions) > 1)
    return Parameter(variable, place, words)


def main_parameters(run: Run) -> list[tuple[str, str | None]]:
    """The name and region of each inferred parameter that a hazard study would take."""
    exponents = [f"spreading_{k}" for k in range(1, run.draws.sizes["segment"] + 1)]
    of_path = [name for name in ("q0", "alpha") if name in run.draws] + exponents
    wanted: list[tuple[str, str | None]] = [(n, r) for r in run.path.index for n in of_path]
    shared = (*_OF_POPULATIONS, "delta_kappa_mean_s", "delta_kappa_sd_s")
    wanted += [(name, None) for name in shared if name in run.population.index]
    return [key for key in wanted if varies(parameter(run, *key).of(run.draws))]


def kappa_symbol(run: Run) -> str:
    """κ₀, or Δκ in a run whose Q depends on depth."""
    return "κ₀" if kappa_name(run) == "kappa0_s" else "Δκ"


def _is_set_for_all(*settings: object) -> bool:
    return any(not (setting is None or isinstance(setting, dict)) for setting in settings)


def median_stress_drop_mpa(run: Run) -> np.ndarray:
    """Draws of the population's median, or of the events' if they follow no one population."""
    source, median = run.model.source, run.draws["stress_drop_median_mpa"]
    if median.ndim > 1 or _is_set_for_all(source.stress_drop_mpa, source.fc_hz):
        return np.median(run.draws["stress_drop_mpa"].values, axis=1)
    return median.values


def mean_kappa_s(run: Run) -> np.ndarray:
    """Draws of the population's mean, or of the stations' if they follow no one population."""
    name = kappa_name(run)
    mean = run.draws.get(name.replace("_s", "_mean_s"))
    if mean is None or mean.ndim > 1 or _is_set_for_all(run.model.site.kappa0_s):
        return run.draws[name].values.mean(axis=1)
    return mean.values


def sentence(text: str) -> str:
    """With a capital first letter, unless that is part of a symbol."""
    return text[:1].upper() + text[1:] if re.match(r"(?!fc\b|ln\b)[a-z]", text) else text


def with_symbols(run: Run, text: str) -> str:
    """Write kappa0 as κ₀, and so on, unless an event, station or region has that in its ID."""
    ids = "\n".join(str(x) for dim in ("event", "station", "region") for x in run.draws[dim].values)
    for word, symbol in _SYMBOLS.items():
        if word not in ids:
            text = re.sub(rf"\b{word}\b", symbol, text)
    return text
