"""How each event's spectrum departs from the model's shape."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from bayeskappa.model.effects import ByEvent
from bayeskappa.model.priors import (
    Parameter,
    Positive,
    PositiveParameter,
    log_normal,
    normal,
)
from bayeskappa.model.shapes import mode_sd
from bayeskappa.model.terms.base import Arrays
from bayeskappa.model.terms.usual_corner import AboutTheCorner, usual_corner_hz
from bayeskappa.physics.source import ln_source_shape

if TYPE_CHECKING:
    from bayeskappa.model.geometry import Geometry
    from bayeskappa.model.parameters import Parameters

_LENGTH, _SMOOTHNESS = 1.5, 1.5  # of the ripples, in ln f


def _steeper(at: Geometry, mw: np.ndarray, largest_mw: float) -> np.ndarray:
    """By event and frequency: a fall-off that is steeper by 1."""
    corner_hz = usual_corner_hz(mw)[:, None]
    # No record has seen a fall-off go on beyond the band, nor further above a corner.
    reach = np.minimum(corner_hz / usual_corner_hz(np.array(largest_mw)), 1)
    held_hz = np.minimum(at.frequency_hz, reach * at.fitted_hz[-1])
    # It sets in at the corner. Otherwise, in a band that lies above the corners, only a false fc
    # could give an event a slope of its own.
    return ln_source_shape(held_hz, corner_hz) / 2


class EventShape(AboutTheCorner):
    """Each event has a smooth curve of its own across the band, with no mean level, and its own
    fall-off. The curve reaches the plateau too, where mechanism and depth make events differ. A
    departure such as a second corner can also look just like another fc. No spectrum can show
    that, so it has a stated sd, which is part of every fc."""

    kind: Literal["event_shape"] = "event_shape"
    corner_ln_sd: Positive = 0.1
    falloff_mean: Parameter = normal(0.0, 0.1)
    falloff_sd: PositiveParameter = log_normal(0.15, 0.5)
    ripple_sd: PositiveParameter = log_normal(0.15, 0.7)
    modes: int = Field(default=8, ge=1, le=20, strict=True)

    def design(self, bound: Arrays, at: Geometry) -> Arrays:
        mw, x = self.sizes(bound, at), np.log(at.fitted_hz / at.fitted_hz[0])
        wavenumber = np.pi * (1 + np.arange(self.modes)) / x[-1]
        return {
            "at": at,
            "steeper": None if mw is None else _steeper(at, mw, max(*mw, *bound["mw"])),
            "largest_mw": bound["mw"].max(),
            "basis": at.held(np.sqrt(2) * np.cos(wavenumber[:, None] * x)),
            "sd": mode_sd(wavenumber, 1.0, _LENGTH, _SMOOTHNESS),
        }

    def parameters(self, p: Parameters, design: Arrays) -> None:
        # The events of one region may all depart alike.
        key = "terms.event_shape.corner_ln_sd"
        shared = p.normal("event_corner_shift_mean", 0.0, self.corner_ln_sd, key=key)
        p.normal("event_corner_shift", shared, self.corner_ln_sd, "event")
        mean = p.parameter("event_falloff_mean", self.falloff_mean)
        p.normal("event_falloff", mean, p.spread("event_falloff_sd", self.falloff_sd), "event")
        p.axis("ripple", np.arange(self.modes))
        sd = p.spread("event_ripple_sd", self.ripple_sd) * design["sd"]
        p.normal("event_ripple_coefficients", 0.0, sd, "event", "ripple")

    def effect(self, values: Arrays, design: Arrays, xp: Any) -> ByEvent:
        at, fc_hz = design["at"], values["fc_hz"][:, None]
        steeper = design["steeper"]
        if steeper is None:
            steeper = _steeper(at, values["mw"], design["largest_mw"])
        ripples = xp.dot(values["event_ripple_coefficients"], design["basis"])
        seen, plain = (
            ln_source_shape(at.frequency_hz, hz, values["falloff"], at.model.source.sharpness, xp)
            for hz in (fc_hz * xp.exp(values["event_corner_shift"][:, None]), fc_hz)
        )
        return ByEvent(seen - plain + ripples + values["event_falloff"][:, None] * steeper)
