"""How a record scatters about its median: an offset, a slope and a roughness, times one t scale."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayeskappa.physics.path import ln_attenuation
from bayeskappa.physics.source import Array

ROUGHNESS_PIVOT_HZ = 5.0


class Scatter(NamedTuple):
    """The scales of a record's residual."""

    offset_sd: Array
    slope_sd_s: Array
    roughness_sd: Array  # frequency
    roughness_correlation: Array  # between neighbouring frequencies
    tail_dof: Array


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


def sums_below(table: Array, xp: Any = np) -> Array:
    """Along the last axis: 0, and then the running sums. A tape has no `cumsum`."""
    count = (table if xp is np else table.type).shape[-1]
    return xp.dot(table, np.tri(count + 1, count, -1, table.dtype).T)


def scale_matrix(
    scatter: Scatter, frequency_hz: Array, xp: Any = np, usable: np.ndarray | None = None
) -> Array:
    """The residual's scale matrix, or one for each row of `usable`.

    There the roughness starts afresh after a gap, and what is not usable has the identity.
    """
    links = xp.log(xp.maximum(scatter.roughness_correlation, 1e-99))
    reach = sums_below(links, xp)
    sd, slope = scatter.roughness_sd, ln_attenuation(frequency_hz, scatter.slope_sd_s)
    roughness = xp.outer(sd, sd) * xp.exp(-xp.abs(reach[:, None] - reach))
    smooth = scatter.offset_sd**2 + xp.outer(slope, slope)
    if usable is None:
        return smooth + roughness
    stretch = np.cumsum(~usable, axis=1)
    whole = smooth + roughness * (stretch[:, :, None] == stretch[:, None])
    return np.where(usable[:, :, None] & usable[:, None], whole, np.eye(len(frequency_hz)))


def distinct_bands(usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row for each pattern of usable frequencies, and each row's pattern."""
    _, example, band = np.unique(
        np.packbits(usable, axis=1), axis=0, return_index=True, return_inverse=True
    )
    return example, band.ravel()


def scale_information(dof: Array, size: Array) -> Array:
    """Fisher's information on the ln scale of a record of `size` cells."""
    return 2 * size * dof / (size + dof + 2)
