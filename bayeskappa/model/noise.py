"""What noise does to the amplitudes of records that were chosen by their signal-to-noise ratio."""

import numpy as np

from bayeskappa.spectra.dataset import Spectra

_LEAST_SIGNAL_POWER = 0.25  # of the recorded power, however high the noise is thought to be


def ln_signal(spectra: Spectra) -> np.ndarray:
    """ln of every known amplitude, usable or not, less the power of its noise."""
    fas, noise = (spectra.dataset[name].values.astype(float) for name in ("fas_m_s", "noise_m_s"))
    fas = np.where(np.isfinite(fas) & (fas > 0), fas, np.nan)
    share = np.maximum(1 - np.nan_to_num(noise / fas) ** 2, _LEAST_SIGNAL_POWER)
    return np.log(fas) + np.log(share) / 2


def with_edges(usable: np.ndarray) -> np.ndarray:
    """Bands with the cell at each end in which the signal first fails the cut.

    A band that stops short of it holds only amplitudes that happened to be high. With that cell,
    each is in or out for what came before it, which does not bias a likelihood.
    """
    padded = np.pad(usable, ((0, 0), (1, 1)))
    return usable | padded[:, 2:] | padded[:, :-2]
