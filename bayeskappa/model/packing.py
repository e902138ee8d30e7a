"""The observations, laid out for the likelihood."""

from typing import Any, NamedTuple

import numpy as np

from bayeskappa.machine.rows import LANES
from bayeskappa.model.covariance import distinct_bands
from bayeskappa.physics.source import Array


class Packed(NamedTuple):
    """Frequencies are padded to whole `LANES`, in all but `frequency_hz`.

    A *band* is a pattern of usable frequencies that records share. A usable frequency is a *step*
    if its neighbour below is usable too, and otherwise a *start*.
    """

    frequency_hz: Array
    ln_fas: Array  # record x frequency; 0 where it is not usable
    event: Array  # this and the next three: by record
    station: Array
    band: Array
    size: Array  # the number of usable frequencies
    band_steps: Array  # band x frequency
    band_starts: Array
    band_kinds: Array  # those two side by side, in float64 and without padding
    band_records: Array  # how many records have each band
    size_records: Array  # and each size


def padded_rows(events: int, stations: int, records: int) -> list[np.ndarray]:
    """The rows of each, with the first repeated up to a round number: few where that costs time."""
    rows = []
    for count, least in ((events, 16), (stations, 16), (records, 256)):
        step = least if count <= 4 * least else 2 ** (count.bit_length() - 5)
        rows.append(np.pad(np.arange(count), (0, -count % step)))
    return rows


def pack(
    frequency_hz: np.ndarray,
    ln_fas: np.ndarray,
    indices: tuple[np.ndarray, ...],
    dtype: Any = np.float32,
) -> Packed:
    """Lay out ln amplitudes (NaN where unusable) and each record's event and station."""
    count = len(frequency_hz)
    ln_fas = np.pad(ln_fas, ((0, 0), (0, -count % LANES)), constant_values=np.nan)
    usable = np.isfinite(ln_fas)
    size, (example, band) = usable.sum(axis=1), distinct_bands(usable)
    # Spare room lets data sets of one size share a compiled program.
    room = min(max(2 ** len(example).bit_length(), 64), len(usable))
    bands = usable[np.pad(example, (0, max(room - len(example), 0)))]
    steps = bands & np.pad(bands[:, :-1], ((0, 0), (1, 0)))
    event, station = (index.astype(np.uint32) for index in indices)
    return Packed(
        frequency_hz=frequency_hz,
        ln_fas=np.where(usable, ln_fas, 0).astype(dtype),
        event=event,
        station=station,
        band=band.astype(np.uint32),
        size=size.astype(dtype),
        band_steps=steps.astype(dtype),
        band_starts=(starts := bands & ~steps).astype(dtype),
        band_kinds=np.hstack([steps[:, :count], starts[:, :count]]).astype(float),
        band_records=np.bincount(band, minlength=len(bands)).astype(float),
        size_records=np.bincount(size, minlength=count + 1).astype(float),
    )
