"""The optional columns of the records that tell the fit how the spectra were measured."""

import numpy as np
import pandas as pd

from bayeskappa.errors import InputError
from bayeskappa.spectra.dataset import Spectra


def snr_margins(spectra: Spectra) -> np.ndarray:
    """The factor by which each record could have been weaker and still be kept, or NaN."""
    meaning = "the factor by which a record could have been weaker and still be kept"
    return _numbers(spectra, "snr_margin", (1, np.inf), meaning, "correct_snr_cut")


def resolutions_hz(spectra: Spectra) -> np.ndarray:
    """The half-width of the band over which each record's spectrum is smoothed, or NaN."""
    meaning = "the half-width in Hz of the band over which a spectrum is smoothed"
    limits = (0, spectra.frequency_hz[-1])
    return _numbers(spectra, "resolution_hz", limits, meaning, "join_narrow_cells")


def _numbers(
    spectra: Spectra, name: str, limits: tuple[float, float], meaning: str, switch: str
) -> np.ndarray:
    if name not in spectra.dataset:
        return np.full(len(spectra), np.nan)
    # It may be a column of the events or of the stations.
    column = spectra.dataset[name]
    rows = {"event": spectra.event_index, "station": spectra.station_index}
    records = spectra.records.assign(
        **{name: column.values[rows.get(str(column.dims[0]), slice(None))]}
    )
    given = records[name].mask(records[name] == "")
    values = pd.to_numeric(given, errors="coerce").to_numpy(float)
    least, most = limits
    if (wrong := given.notna().to_numpy() & ~((values >= least) & (values <= most))).any():
        allowed = f"{least} or more" if np.isinf(most) else f"{least} to {most:.3g}"
        event, station, value = records[["event_id", "station_id", name]][wrong].iloc[0]
        raise InputError(
            f"The {name} of {event} at {station} is {value}. It is {meaning}, so give {allowed}, "
            "or leave it empty. If the column means something else, set "
            f"data.{switch} = false in the model."
        )
    return values
