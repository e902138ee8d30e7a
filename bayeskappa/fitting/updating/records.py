"""Some of a run's records: their residuals, their weights and their precision."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from bayeskappa.fitting.updating.coordinates import Values
from bayeskappa.model.design import design_arrays, record_indices
from bayeskappa.model.forward import Scatter, Terms, ln_median, record_scatter, spectral_terms
from bayeskappa.model.observations import Observations
from bayeskappa.model.specification import Model
from bayeskappa.model.truncation import snr_cut
from bayeskappa.physics.path import ln_attenuation
from bayeskappa.results.pointwise import Bands

_BY_EVENT = ("mw", "fc_hz")
_BY_STATION = ("ln_amplification", "kappa0_s", "site_shape")


def each(values: Values) -> Iterator[Values]:
    """One draw at a time."""
    for k in range(len(values["mw"])):
        yield {name: array[k] for name, array in values.items()}


def summed(index: np.ndarray, count: int, by_record: np.ndarray) -> np.ndarray:
    """Sums over the records, along the first axis, that have each index."""
    ones = sparse.csr_array(
        (np.ones(len(index)), (index, np.arange(len(index)))), (count, len(index))
    )
    return (ones @ by_record.reshape(len(index), -1)).reshape(count, *by_record.shape[1:])


def _scale_matrix(f: np.ndarray, usable: np.ndarray, scatter: Scatter) -> np.ndarray:
    """The residual's scale matrix for each band, with the identity where it is not usable."""
    reach = np.r_[0.0, np.cumsum(np.log(np.maximum(scatter.roughness_correlation, 1e-300)))]
    sd, slope = scatter.roughness_sd, ln_attenuation(f, scatter.slope_sd_s)
    roughness = np.outer(sd, sd) * np.exp(-np.abs(reach[:, None] - reach))
    stretch = np.cumsum(~usable, axis=1)
    whole = roughness * (stretch[:, :, None] == stretch[:, None]) + np.outer(slope, slope)
    both = usable[:, :, None] & usable[:, None]
    return np.where(both, whole + scatter.offset_sd**2, np.eye(len(f)))


class Records:
    """The records that a mask chooses. `event` and `station` index `events` and `stations`."""

    def __init__(
        self, observations: Observations, model: Model, chosen: np.ndarray, typical: Values
    ) -> None:
        self._model, self.frequency_hz = model, observations.frequency_hz
        event, station, self._region = (i[chosen] for i in record_indices(observations, model))
        self.events, self.event = np.unique(event, return_inverse=True)
        self.stations, self.station = np.unique(station, return_inverse=True)
        design = design_arrays(observations, model)
        self._design = {
            name: values
            if name == "frequency_hz"
            else values[self.events if name == "source_beta_m_s" else (..., chosen)]
            for name, values in design.items()
        }
        usable = np.isfinite(observations.ln_fas[chosen])
        self._observed = np.nan_to_num(observations.ln_fas[chosen])
        cut = snr_cut(observations, model.data)
        self.bands = Bands(self.frequency_hz, usable, cut and cut.of(chosen))
        _, example, band = np.unique(
            np.packbits(usable, axis=1), axis=0, return_index=True, return_inverse=True
        )
        self._band = band.ravel()
        self._rows = np.split(np.argsort(self._band), np.cumsum(np.bincount(self._band))[:-1])
        scale = _scale_matrix(
            self.frequency_hz, usable[example], record_scatter(typical, self.frequency_hz)
        )
        self._root = np.linalg.inv(np.linalg.cholesky(scale)) * usable[example][:, None]
        self._precision = self._root.mT @ self._root
        self.weight = np.ones(len(usable))
        self.cut_pull = np.zeros(usable.shape)

    def own(self, values: Values) -> Values:
        """Draws, along the first axis, with only the events and stations of these records."""
        chosen = dict.fromkeys(_BY_EVENT, self.events) | dict.fromkeys(_BY_STATION, self.stations)
        return values | {name: values[name][:, which] for name, which in chosen.items()}

    def terms(self, one: Values) -> Terms:
        """The parts of the median spectra, for one of the draws of `own`."""
        return spectral_terms(one, self._design, self._model)

    def residuals(self, values: Values) -> np.ndarray:
        """Observed less median, as record x draw x frequency. Unusable entries mean nothing."""
        found = np.empty((len(self.weight), len(values["mw"]), len(self.frequency_hz)))
        indices = self.event, self.station, self._region
        for k, one in enumerate(each(self.own(values))):
            found[:, k] = self._observed - ln_median(self.terms(one), indices)
        return found

    def reweigh(self, values: Values, scatter: Scatter) -> float:
        """Set each Student weight, and the pull of the SNR cut, to its mean over draws.

        Returns the largest change: of a weight in ln, or of a pull in sd of the records' offset.
        """
        residuals = self.residuals(values).swapaxes(0, 1)
        misfit = np.array([self.bands.solve(one, scatter).misfit for one in residuals])
        weight = ((scatter.tail_dof + self.bands.size) / (scatter.tail_dof + misfit)).mean(axis=0)
        change, self.weight = np.abs(np.log(weight / self.weight)).max(), weight
        return float(max(change, self._follow_cut(residuals, scatter)))

    def _follow_cut(self, residuals: np.ndarray, scatter: Scatter) -> float:
        if (cut := self.bands.cut) is None:
            return 0.0
        chance, nudge = self.bands.ln_chance_kept, 1e-5
        gains = [chance(one + nudge, scatter) - chance(one, scatter) for one in residuals]
        pull, column = np.mean(gains, axis=0) / nudge, np.arange(len(self.frequency_hz))
        change = np.abs(pull - self.cut_pull.sum(axis=1)).max() * scatter.offset_sd
        inside = (column >= cut.low[:, None]) & (column < cut.high[:, None])
        self.cut_pull = inside * (pull / (cut.high - cut.low))[:, None]
        return float(change)

    def _times(self, matrices: np.ndarray, factor: np.ndarray, curves: np.ndarray) -> np.ndarray:
        found = np.empty(curves.shape)
        for rows, matrix in zip(self._rows, matrices, strict=True):
            found[rows] = curves[rows] @ matrix
        found *= factor[:, None, None]
        return found

    def pull(self, curves: np.ndarray) -> np.ndarray:
        """Curves, as record x any x frequency, times each record's weighted precision."""
        return self._times(self._precision, self.weight, curves)

    def gradient(self, values: Values) -> np.ndarray:
        """Of the log likelihood in the median spectra, as record x draw x frequency."""
        return self.pull(self.residuals(values)) + self.cut_pull[:, None]

    def random_pull(self, noise: np.ndarray) -> np.ndarray:
        """The pull of residuals that are drawn from their own scatter, for white noise."""
        return self._times(self._root, np.sqrt(self.weight), noise)

    def precision_by(self, index: np.ndarray) -> np.ndarray:
        """The sum of the weighted precisions for each `event` or each `station`."""
        weights = np.zeros((index.max() + 1, len(self._precision)))
        np.add.at(weights, (index, self._band), self.weight)
        return np.tensordot(weights, self._precision, 1)
