"""Fourier amplitudes of a transient, by multitapers or by Konno-Ohmachi smoothing."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import eigh_tridiagonal

from bayeskappa.physics.smoothing import konno_ohmachi_weights
from bayeskappa.waveforms.settings import WaveformSettings

TIME_BANDWIDTH = 3.0
TAPER_COUNT = 5
MIN_CYCLES = TIME_BANDWIDTH  # the tapers cannot tell a lower frequency from zero

_PILOT_BAND_RATIO = 1.3
_PILOT_MIN_BINS = 2.0


@dataclass(frozen=True)
class Window:
    """Samples `start` to `stop`, with a cosine ramp of `ramp` samples inside each end."""

    start: int
    stop: int
    ramp: int

    def __len__(self) -> int:
        return self.stop - self.start

    @property
    def shape(self) -> np.ndarray:
        """The weight of each sample."""
        shape, edge = np.ones(len(self)), min(self.ramp, (len(self) + 1) // 2)
        if edge > 0:
            shape[:edge] = np.sin(np.pi / 2 / self.ramp * np.arange(0.5, edge)) ** 2
            shape[: -edge - 1 : -1] = shape[:edge]
        return shape

    @property
    def effective_samples(self) -> float:
        """The length of a boxcar that lets as much noise through."""
        return len(self) - 1.25 * self.ramp

    def cut(self, data: np.ndarray) -> np.ndarray:
        """The rows of `data` in the window, without their offset, and ramped."""
        shape, rows = self.shape, data[:, self.start : self.stop]
        return (rows - (rows @ shape / shape.sum())[:, None]) * shape


def resolution_hz(window_s: float, settings: WaveformSettings) -> float:
    """The half-width of the main lobe of the tapers."""
    return (TIME_BANDWIDTH if settings.method == "multitaper" else 1.0) / window_s


def padded_length(count: int) -> int:
    """The next of eight lengths in each octave, so that many windows share one taper set."""
    step = 2 ** max(1, count.bit_length() - 4)
    return -(-count // step) * step


def slepian_tapers(length: int) -> np.ndarray:
    """The first five 3-pi prolate sequences, of unit energy (Slepian's tridiagonal form).

    `scipy.signal` has them too, but importing it would double a worker's start-up.
    """
    n = np.arange(length)
    diagonal = ((length - 1) / 2 - n) ** 2 * np.cos(2 * np.pi * TIME_BANDWIDTH / length)
    wanted = (length - TAPER_COUNT, length - 1)
    _, vectors = eigh_tridiagonal(diagonal, n[1:] * (length - n[1:]) / 2, False, "i", wanted)
    return vectors.T[::-1]


@lru_cache(maxsize=64)
def level_tapers(length: int) -> np.ndarray:
    """The prolate tapers, scaled so that their squares sum to one at every sample.

    Unscaled they weigh the window's ends down, and the direct S wave is at its start.
    """
    tapers = slepian_tapers(length)
    return tapers / np.sqrt(np.square(tapers).sum(axis=0))


@lru_cache(maxsize=32)
def _smoothing_weights(
    length: int, rate_hz: float, centres_hz: tuple[float, ...], bandwidth: float
) -> np.ndarray:
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    return konno_ohmachi_weights(frequency_hz, np.array(centres_hz), bandwidth).astype(np.float32)


def cell_means(values: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Means between fractional bin numbers, of rows that are linear from bin to bin."""
    last = values.shape[-1] - 1
    areas = np.cumsum((values[:, 1:] + values[:, :-1]) / 2, axis=-1)
    areas = np.concatenate([np.zeros((len(values), 1)), areas], axis=-1)

    def area_to(position: np.ndarray) -> np.ndarray:
        left = np.minimum(position.astype(int), last - 1)
        part, slope = position - left, values[:, left + 1] - values[:, left]
        return areas[:, left] + part * (values[:, left] + slope * part / 2)

    low, high = np.minimum(low, last - 1e-3), np.minimum(high, last)
    return np.maximum(area_to(high) - area_to(low), 0.0) / (high - low)


@lru_cache(maxsize=64)
def _pilot_bands(bins: int) -> tuple[np.ndarray, np.ndarray]:
    """The first bin of each band, and the log of its centre."""
    edges = [1, 2]
    while (edge := round(max(edges[-1] * _PILOT_BAND_RATIO, edges[-1] + _PILOT_MIN_BINS))) < bins:
        edges.append(edge)
    starts, stops = np.array(edges), np.array([*edges[1:], bins])
    return starts, np.log((starts + stops - 1) / 2)


def _ln_pilot(power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A broad outline of a power spectrum, as knots of ln bin number and ln power."""
    starts, ln_centres = _pilot_bands(len(power))
    means = np.add.reduceat(power, starts) / np.diff([*starts, len(power)])
    ln_power = np.log(means + 1e-30 * means.max() + 1e-300)
    if len(ln_power) > 2:
        # Halfway to the line through its neighbours: less scatter, and a power law is kept.
        share = (ln_centres[1:-1] - ln_centres[:-2]) / (ln_centres[2:] - ln_centres[:-2])
        ln_power[1:-1] = (ln_power[1:-1] + ln_power[:-2] * (1 - share) + ln_power[2:] * share) / 2
    return ln_centres, ln_power


def squared_amplitudes(
    rows: np.ndarray, rate_hz: float, centres_hz: np.ndarray, settings: WaveformSettings
) -> np.ndarray:
    """|integral of x(t) exp(-2 pi i f t) dt|^2 of each ramped row, averaged around each centre.

    The rows are prewhitened, so that smoothing neither leaks power down a steep spectrum nor
    bends it. They share one filter: the sum over two horizontals then ignores their orientation.
    """
    length = padded_length(rows.shape[1])
    transform = np.fft.rfft(rows, length)
    knots = _ln_pilot(np.square(np.abs(transform)).sum(axis=0))

    def pilot(bins: np.ndarray) -> np.ndarray:
        return np.exp(np.interp(np.log(np.maximum(bins, 0.5)), *knots))

    centres = centres_hz * length / rate_hz
    if settings.method == "multitaper":
        white = np.fft.irfft(transform / np.sqrt(pilot(np.arange(length // 2 + 1))), length)
        tapered = np.fft.rfft(white[:, None, :] * level_tapers(length))
        half_cell = 10 ** (0.5 / settings.points_per_decade)
        power = np.square(np.abs(tapered)).sum(axis=1)
        smooth = cell_means(power, centres / half_cell, centres * half_cell)
    else:
        # Four times as many bins, so that the narrow windows at low frequency hold some.
        power = np.square(np.abs(np.fft.rfft(rows, 4 * length)))
        power /= pilot(np.arange(power.shape[1]) / 4)
        key = (4 * length, rate_hz, tuple(centres_hz), settings.smoothing_bandwidth)
        smooth = power @ _smoothing_weights(*key).T
    return smooth * pilot(centres) / rate_hz**2
