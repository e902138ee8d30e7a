"""What the records of neighbouring events at one station have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from bayeskappa.model.effects import ByPath
from bayeskappa.model.priors import PositiveParameter, log_normal
from bayeskappa.model.terms.base import Arrays, Term

if TYPE_CHECKING:
    from bayeskappa.model.geometry import Geometry
    from bayeskappa.model.parameters import Parameters

_FEATURES = ("ln distance", "east", "north", "down", "cos 2 azimuth", "sin 2 azimuth")
_SHARES = np.array([1.0, 1.0, 1.0, 1.0, 0.5, 0.5])


def _features(at: Geometry) -> np.ndarray:
    """Where each event lies as its station sees it, as record x feature. NaN where unknown."""
    down = np.clip(at.events["depth_km"].to_numpy(float)[at.event] / at.distance_km, -1, 1)
    across, angle = np.sqrt(1 - np.nan_to_num(down) ** 2), at.azimuth_rad
    first, second = across * np.exp(1j * angle), across**2 * np.exp(2j * angle)
    return np.c_[np.log(at.distance_km), first.imag, first.real, down, second.real, second.imag]


def _means(features: np.ndarray, at: Geometry) -> np.ndarray:
    total, count = np.zeros((2, len(at.stations), features.shape[1]))
    np.add.at(total, at.station, np.nan_to_num(features))
    np.add.at(count, at.station, np.isfinite(features))
    return total / np.where(count > 0, count, np.nan)


class StationPaths(Term):
    """Each station's amplitude and decay change smoothly with the distance and the direction of
    the event, in a way of its own. So records of neighbouring events are not independent evidence
    on the spreading or on Q. Without coordinates, only the distance and the depth count."""

    kind: Literal["station_paths"] = "station_paths"
    level_sd: PositiveParameter = log_normal(0.2, 0.8)
    decay_sd: PositiveParameter = log_normal(0.1, 0.8)

    def bind(self, data: Geometry) -> Arrays:
        """The term is zero on average over each station's records, so that the station's own
        terms keep their meaning."""
        return {
            "stations": list(data.stations.index),
            "means": _means(_features(data), data),
            "has_azimuths": bool(np.isfinite(data.azimuth_rad).any()),
        }

    def extend(self, bound: Arrays, data: Geometry) -> Arrays:
        return {**bound, "stations": list(data.stations.index), "means": self._centres(bound, data)}

    def _centres(self, bound: Arrays, at: Geometry) -> np.ndarray:
        rows = {name: k for k, name in enumerate(bound["stations"].tolist())}
        row = np.array([rows.get(name, -1) for name in at.stations.index])
        return np.where((row >= 0)[:, None], bound["means"][row], _means(_features(at), at))

    def design(self, bound: Arrays, at: Geometry) -> Arrays:
        features = np.nan_to_num(_features(at) - self._centres(bound, at)[at.station])
        # A scenario in no direction stands for all of them.
        if bound["has_azimuths"]:
            features[np.isnan(at.azimuth_rad)] = 0
        return {"features": features, "station": at.station, "curves": at.smooth_curves}

    def parameters(self, p: Parameters, design: Arrays) -> None:
        p.axis("path_part", ["level", "decay"])
        p.axis("direction", _FEATURES)
        sds = [p.spread(f"station_path_{k}", getattr(self, k)) for k in ("level_sd", "decay_sd")]
        sd = p.xp.stack(sds)[:, None] * _SHARES
        p.normal("station_path_coefficients", 0.0, sd, "station", "path_part", "direction")

    def effect(self, values: Arrays, design: Arrays, xp: Any) -> list[Any]:
        own, station = values["station_path_coefficients"], design["station"]
        level, decay = ((own[:, k][station] * design["features"]).sum(axis=1) for k in (0, 1))
        return [ByPath(level), ByPath(decay * np.eye(2, 1), design["curves"])]
