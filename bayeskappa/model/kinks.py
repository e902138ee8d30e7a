"""Coordinates in which an inferred hinge, or a floor of Q, leaves the posterior nearly straight.

Records fix the sum of a station's own terms and of the path to it. A kink moves that path along a
curve, which the station would have to follow on a thin ridge. So the sum is sampled instead, and
only the wide prior of the stations is curved. The posterior stays the same.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayeskappa.model.definition import Design
from bayeskappa.model.shapes import cosine_basis


def station_offsets(
    design: Design, values: Mapping[str, Any], is_real: np.ndarray
) -> dict[str, Callable[[], Any]]:
    """By variable, what to add to it. Each is asked for once the path is among the `values`."""
    at, path = design.at, design.at.model.path
    has_hinge = path.has_inferred_hinge
    has_floor = path.q_floor is not None and not path.by_depth
    weights = is_real / np.bincount(at.station, is_real).clip(1)[at.station]

    def means(by_record: Any) -> Any:
        return pt.zeros((len(at.stations), *by_record.type.shape[1:]))[at.station].inc(by_record)

    @cache
    def of_floor() -> Any:
        without = {name: value for name, value in values.items() if name != "q_floor"}
        (floored,), (plain,) = (design.effects(v, pt, ["attenuation"]) for v in (values, without))
        return pt.dot(means(pt.as_tensor((weights * floored[0]).T)), floored[-1] - plain[-1])

    def level() -> Any:
        found = of_floor().mean(axis=1) if has_floor else 0.0
        if has_hinge:
            found += means(weights * design.effects(values, pt, ["spreading"])[0][0])
        return found

    def modes() -> Any:
        return pt.dot(of_floor(), np.linalg.pinv(cosine_basis(at.fitted_hz)[0]))

    offsets = {"raw_site_modes": modes} if has_floor else {}
    return offsets | ({"raw_ln_amplification": level} if has_hinge or has_floor else {})
