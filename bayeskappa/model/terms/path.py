"""Geometrical spreading, and attenuation by a Q that has no depth. Both may differ by region."""

from __future__ import annotations

from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeskappa.model.effects import ByPath
from bayeskappa.model.parameters import Parameters
from bayeskappa.model.priors import Prior
from bayeskappa.model.sections.path import Path
from bayeskappa.model.terms.base import Arrays, Declaration, key_in
from bayeskappa.physics.path import (
    ln_attenuation,
    quality_factor,
    spreading_segments,
    travel_time_s,
)
from bayeskappa.physics.source import Array

if TYPE_CHECKING:
    from bayeskappa.model.geometry import Geometry

_LN_ENDS_HZ = np.log([3.0, 20.0])
# Below these values of 1/Q, where its prior falls steeply, it is sampled on a log scale.
_LINEAR_ABOVE = np.array([2e-3, 4e-4])


class OfThePath(Declaration):
    """A term whose settings are under `[path]`."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def _regional(self, p: Parameters, name: str, setting: float | Prior, sd_name: str) -> Array:
        """A value for each region. Several scatter about a common one, which has the prior."""
        if self._path.regions is None or not isinstance(setting, Prior):
            return p.parameter(name, setting, "region")
        if sd_name not in p.values:
            p.spread(sd_name, getattr(self._path, sd_name))
        common = p.parameter(f"raw_common_{name}", setting)
        if name == "q0":
            return p.log_normal(name, p.xp.log(common), p.values[sd_name], "region")
        return p.normal(name, common, p.values[sd_name], "region")

    def key_of(self, name: str, setting: Any) -> str:
        return key_in(self._path, "path", name, setting)


def law_design(path: Path, distance_km: np.ndarray, in_region: np.ndarray) -> dict[str, Any]:
    """What `ln_law` needs. Fixed hinges are worked out once."""
    segments = (
        None if path.has_inferred_hinge else spreading_segments(distance_km, path.hinges_km).T
    )
    known = {"distance_km": distance_km, "in_region": in_region, "hinges": len(path.hinges_km)}
    return known | {"segments": segments}


def ln_law(values: Arrays, design: Arrays, xp: Any) -> Array:
    """ln of the hinged power law, by record."""
    if (segments := design["segments"]) is None:
        hinges = [values["hinges_km"][k] for k in range(design["hinges"])]
        segments = spreading_segments(design["distance_km"], hinges, xp).T
    return -(xp.dot(values["spreading"], segments) * design["in_region"]).sum(axis=0)


class Spreading(OfThePath):
    """A continuous hinged power law of distance."""

    kind = "spreading"

    def design(self, bound: Arrays, at: Geometry) -> Arrays:
        return law_design(self._path, at.distance_km, at.in_region)

    def parameters(self, p: Parameters, design: Arrays) -> None:
        path, xp = self._path, p.xp
        p.axis("segment", np.arange(1, len(path.exponents) + 1))
        p.axis("hinge", np.arange(1, len(path.hinges_km) + 1))
        exponents = [
            self._regional(p, f"raw_spreading_{k}", exponent, "region_spreading_sd")
            for k, exponent in enumerate(path.exponents, 1)
        ]
        p.report("spreading", xp.stack(exponents, axis=1), "region", "segment")
        if hinges := [p.parameter(f"raw_hinge_{k}", h) for k, h in enumerate(path.hinges_km, 1)]:
            # A hinge that falls short of the one before it leaves its segment empty.
            p.report("hinges_km", xp.stack(list(accumulate(hinges, xp.maximum))), "hinge")

    def effect(self, values: Arrays, design: Arrays, xp: Any) -> ByPath:
        return ByPath(ln_law(values, design, xp))

    def recover(self, draws: Arrays, design: Arrays) -> Arrays:
        found = {}
        for k, exponent in enumerate(np.moveaxis(draws["spreading"], -1, 0), 1):
            found[f"raw_spreading_{k}"] = exponent
            found[f"raw_common_raw_spreading_{k}"] = exponent.mean(axis=1)
        hinges = draws["hinges_km"].T if design["hinges"] else []
        return found | {f"raw_hinge_{k}": hinge for k, hinge in enumerate(hinges, 1)}


class Attenuation(OfThePath):
    """-pi f T / Q(f) along a straight ray."""

    kind = "attenuation"

    def design(self, bound: Arrays, at: Geometry) -> Arrays:
        times_s = at.in_region * travel_time_s(at.distance_km, self._path.beta_m_s)
        q0 = self._path.q0
        is_loose = bool(at.model.terms) and isinstance(q0, Prior) and q0.dist == "LogNormal"
        return {"frequency_hz": at.frequency_hz, "times_s": times_s, "is_loose": is_loose}

    def parameters(self, p: Parameters, design: Arrays) -> None:
        path = self._path
        if design["is_loose"]:
            self._by_decay(p)
        else:
            self._regional(p, "q0", path.q0, "region_q_ln_sd")
            self._regional(p, "alpha", path.alpha, "region_alpha_sd")
        if path.q_floor is not None:
            p.parameter("q_floor", path.q_floor)

    def _normal_prior(self, p: Parameters, name: str, sd_name: str) -> tuple[Array, Array]:
        """The mean and sd of each region's ln Q0 or alpha."""
        prior = getattr(self._path, name)
        if self._path.regions is None:
            return p.known(prior.arguments["mu"]), p.known(prior.arguments["sigma"])
        common = p.parameter(f"raw_common_{name}", prior)
        sd = p.spread(sd_name, getattr(self._path, sd_name))
        return p.xp.log(common) if name == "q0" else common, sd

    def _by_decay(self, p: Parameters) -> None:
        """The same priors, sampled as 1/Q at two frequencies, in which the spectra are linear.
        Further terms leave Q so loose that its ridges would be curves in Q0 and alpha."""
        path, (low, high), xp = self._path, _LN_ENDS_HZ, p.xp
        each = xp.zeros(regions := p.shape(("region",)))
        low_scale, scale = np.outer(_LINEAR_ABOVE, np.ones(regions))
        centre, sd = self._normal_prior(p, "q0", "region_q_ln_sd")
        if isinstance(path.alpha, Prior) and path.alpha.dist == "Normal":
            slope, slope_sd = self._normal_prior(p, "alpha", "region_alpha_sd")
            mean, variance = centre + high * slope + each, sd**2 + (high * slope_sd) ** 2
            ln_q = p.ln_q_normal("raw_ln_q_high", mean, xp.sqrt(variance), scale)
            slope = slope + high * slope_sd**2 / variance * (ln_q - mean)
            given = ln_q - (high - low) * slope, (high - low) * slope_sd * sd / xp.sqrt(variance)
            alpha = (ln_q - p.ln_q_normal("raw_ln_q_low", *given, low_scale)) / (high - low)
            alpha, implied = p.report("alpha", alpha, "region"), ["q0", "alpha"]
        else:
            alpha, implied = self._regional(p, "alpha", path.alpha, "region_alpha_sd"), ["q0"]
            ln_q = p.ln_q_normal("raw_ln_q_high", centre + high * alpha, sd, scale)
        p.report("q0", xp.exp(ln_q - high * alpha), "region")
        if path.regions is None:
            p.implied |= {name: (f"path.{name}", getattr(path, name)) for name in implied}

    def effect(self, values: Arrays, design: Arrays, xp: Any) -> ByPath:
        f = design["frequency_hz"]
        return ByPath(design["times_s"], ln_attenuation(f, 1 / regional_q(values, f, xp)))

    def recover(self, draws: Arrays, design: Arrays) -> Arrays:
        ln_q0, alpha = np.log(draws["q0"]), draws["alpha"]
        return {
            "raw_ln_q_low": ln_q0 + _LN_ENDS_HZ[0] * alpha,
            "raw_ln_q_high": ln_q0 + _LN_ENDS_HZ[1] * alpha,
            "raw_common_q0": np.exp(ln_q0.mean(axis=1)),
            "raw_common_alpha": alpha.mean(axis=1),
        }


def regional_q(values: Arrays, frequency_hz: Array, xp: Any = np) -> Array:
    """Q by region and frequency, after any axes of draws, with its floor if it has one."""
    floor = values["q_floor"][..., None, None] if "q_floor" in values else None
    q0, alpha = values["q0"][..., None], values["alpha"][..., None]
    return quality_factor(frequency_hz, q0, alpha, floor, xp)
