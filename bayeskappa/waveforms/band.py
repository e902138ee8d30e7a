"""The usable band of a spectrum (Edwards et al. 2011, section 2.1)."""

from functools import reduce
from typing import Any

import numpy as np

from bayeskappa.waveforms.rejection import RejectedError
from bayeskappa.waveforms.samples import runs
from bayeskappa.waveforms.settings import WaveformSettings


def clear_of_noise(fas: np.ndarray, noise: np.ndarray, min_snr: float) -> np.ndarray:
    """Where the signal is known and above the noise, or the record has no noise at all."""
    return fas > (0.0 if np.isnan(noise).all() else min_snr * noise)


def longest_run(clear: np.ndarray) -> np.ndarray:
    """A mask of the longest run of True."""
    start, stop = max(runs(clear), key=lambda run: run[1] - run[0], default=(0, 0))
    index = np.arange(len(clear))
    return (index >= start) & (index < stop)


def _faults(low_hz: Any, high_hz: Any, settings: WaveformSettings) -> dict[str, Any]:
    """Whether bands with these ends break each rule."""
    decades, by_hz = settings.min_decades, settings.band_starts_by_hz
    reach_hz = settings.band_reaches_hz
    return {
        f"spans less than {decades:g} decade": np.log10(high_hz / low_hz) < decades - 1e-9,
        f"starts above {by_hz:g} Hz": low_hz > by_hz * (1 + 1e-9),
        f"ends below {reach_hz:g} Hz": high_hz < reach_hz * (1 - 1e-9),
    }


def _shortfall(low_hz: float, high_hz: float, settings: WaveformSettings) -> str:
    return next((text for text, fails in _faults(low_hz, high_hz, settings).items() if fails), "")


def usable_band(
    frequency_hz: np.ndarray, fas: np.ndarray, noise: np.ndarray, settings: WaveformSettings
) -> np.ndarray:
    """The widest unbroken band above the noise that meets the settings."""
    known_hz = frequency_hz[np.isfinite(fas)]
    if not known_hz.size:
        raise RejectedError("narrow band", "the sampling and the window resolve none of the grid")
    if shortfall := _shortfall(known_hz[0], known_hz[-1], settings):
        raise RejectedError(
            "narrow band",
            f"the sampling, filters and window resolve {known_hz[0]:.3g} to {known_hz[-1]:.3g} Hz, "
            f"which {shortfall}",
        )
    clear = clear_of_noise(fas, noise, settings.min_snr)
    detail = ""
    while clear.any():
        band = longest_run(clear)
        low_hz, high_hz = frequency_hz[band][[0, -1]]
        if not (shortfall := _shortfall(low_hz, high_hz, settings)):
            return band
        detail = detail or f"from {low_hz:.3g} to {high_hz:.3g} Hz, which {shortfall}"
        clear &= ~band
    raise RejectedError("low SNR", f"SNR > {settings.min_snr:g} {detail or 'nowhere'}")


def snr_margin(
    frequency_hz: np.ndarray, fas: np.ndarray, noise: np.ndarray, settings: WaveformSettings
) -> float:
    """The factor by which a spectrum could be lower and still have a `usable_band`.

    It is infinite where the noise sets no limit.
    """
    clear = clear_of_noise(fas, noise, settings.min_snr)
    floor = np.nan_to_num(settings.min_snr * noise)
    ratio = np.divide(fas, floor, out=np.where(clear, np.inf, 0.0), where=clear & (floor > 0))
    low_hz, high_hz = frequency_hz[:, None], frequency_hz
    weakest = np.minimum.accumulate(np.where(high_hz >= low_hz, ratio, np.inf), axis=1)
    fails = reduce(np.logical_or, _faults(low_hz, high_hz, settings).values())
    return float(weakest[~fails].max())


def noise_raising(
    frequency_hz: np.ndarray, ends_hz: np.ndarray, ends_snr: np.ndarray
) -> np.ndarray:
    """The papers' factor that lifts the noise to the signal at both ends of the spectrum.

    They give no form for it in between; here it is a power law.
    """
    ln_ends = np.log(np.maximum(ends_snr, 1.0))
    return np.exp(np.interp(np.log(frequency_hz), np.log(ends_hz), ln_ends))
