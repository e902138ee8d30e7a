"""How the mean path departs from the hinged law and from Q0 f^alpha."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from bayeskappa.model.effects import ByPath
from bayeskappa.model.priors import Positive, PositiveParameter, Prior, log_normal
from bayeskappa.model.shapes import mode_sd
from bayeskappa.model.terms.base import Arrays, Term
from bayeskappa.model.terms.near_source import near_km
from bayeskappa.physics.path import spreading_segments

if TYPE_CHECKING:
    from bayeskappa.model.geometry import Geometry
    from bayeskappa.model.parameters import Parameters

_SMOOTHNESS = 1.5
_SHARES = np.array([1.0, 0.5, 0.5])  # of the sd: the level, and each of the two smooth curves


class SmoothPath(Term):
    """A smooth departure, in distance and frequency, from the hinged spreading and from Q(f), such
    as a reflection from the Moho. It is zero at the nearest records, and holds nothing that those
    two laws can say themselves."""

    kind: Literal["smooth_path"] = "smooth_path"
    sd: PositiveParameter = log_normal(0.15, 0.7)
    length: Positive = 0.4  # in ln r
    modes: int = Field(default=8, ge=2, le=40, strict=True)

    def _shapes(self, bound: Arrays, distance_km: np.ndarray) -> tuple[np.ndarray, ...]:
        """The sines, and what the spreading and Q span, each as record x column and 0 nearby."""
        near, far = bound["ends_km"]
        r = np.r_[near, np.clip(distance_km, near, far)]
        sines = np.sqrt(2) * np.sin(np.log(r / near)[:, None] * bound["wavenumber"])
        laws = spreading_segments(r, list(bound["hinges_km"])), r[:, None]
        return tuple(columns[1:] - columns[0] for columns in (sines, *laws))

    def bind(self, data: Geometry) -> Arrays:
        near = near_km(data)
        # It goes on past the farthest record, so that doubt grows in an extrapolation.
        span = max(np.log(data.distance_km.max() / near), 0) + self.length
        hinges = [h.at_score(0.0) if isinstance(h, Prior) else h for h in data.model.path.hinges_km]
        bound = {
            "ends_km": [near, near * np.exp(span)],
            "wavenumber": np.pi * (np.arange(self.modes) + 0.5) / span,
            "hinges_km": np.maximum.accumulate(np.array(hinges, dtype=float)),
        }
        sines, *laws = self._shapes(bound, data.distance_km)
        # A segment that few records reach spans little, and so takes little.
        centred = [law - law.mean(axis=0) for law in laws]
        shares = [np.linalg.solve(x.T @ x + np.eye(len(x.T)), x.T @ sines) for x in centred]
        return bound | {"of_spreading": shares[0], "of_q": shares[1]}

    def design(self, bound: Arrays, at: Geometry) -> Arrays:
        sines, segments, r = self._shapes(bound, at.distance_km)
        return {
            "flat": (sines - segments @ bound["of_spreading"]).T,
            "curved": (sines - r @ bound["of_q"]).T,
            "curves": at.smooth_curves,
            "sd": _SHARES[:, None] * mode_sd(bound["wavenumber"], 1.0, self.length, _SMOOTHNESS),
        }

    def parameters(self, p: Parameters, design: Arrays) -> None:
        p.axis("path_curve", np.arange(len(_SHARES)))
        p.axis("path_mode", np.arange(self.modes))
        sd = p.spread("smooth_path_sd", self.sd) * design["sd"]
        p.normal("smooth_path_coefficients", 0.0, sd, "path_curve", "path_mode")

    def effect(self, values: Arrays, design: Arrays, xp: Any) -> list[Any]:
        modes = values["smooth_path_coefficients"]
        # Two rows apart are quicker than a matrix of them.
        loadings = xp.stack([xp.dot(modes[k], design["curved"]) for k in (1, 2)])
        return [ByPath(xp.dot(modes[0], design["flat"])), ByPath(loadings, design["curves"])]
