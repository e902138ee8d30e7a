"""The optional columns of the records that tell the fit how the spectra were measured."""

import numpy as np
import pandas as pd

from bayeskappa.errors import InputError
from bayeskappa.spectra.dataset import Spectra


def snr_margins(spectra: Spectra) -> np.ndarray:
    """The factor by which each record could have been weaker and still be kept, or NaN."""
    meaning = "the factor by which a record could have been weaker and still be kept"
    return _numbers(spectra, "snr_margin", 1, meaning, "correct_snr_cut")


def resolutions_hz(spectra: Spectra) -> np.ndarray:
    """The half-width of the band over which each record's spectrum is smoothed, or NaN."""
    meaning = "the half-width of the band over which a spectrum is smoothed"
    return _numbers(spectra, "resolution_hz", 0, meaning, "join_narrow_cells")


def _numbers(spectra: Spectra, name: str, least: float, meaning: str, switch: str) -> np.ndarray:
    if name not in spectra.dataset:
        return np.full(len(spectra), np.nan)
    # A table's reader files a column under the events or stations where it is constant there.
    column = spectra.dataset[name]
    rows = {"event": spectra.event_index, "station": spectra.station_index}
    records = spectra.records.assign(
        **{name: column.values[rows.get(str(column.dims[0]), slice(None))]}
    )
    given = records[name].mask(records[name] == "")
    values = pd.to_numeric(given, errors="coerce").to_numpy(float)
    if (wrong := given.notna().to_numpy() & ~(values >= least)).any():
        event, station, value = records[["event_id", "station_id", name]][wrong].iloc[0]
        raise InputError(
            f"The {name} of {event} at {station} is {value}. It is {meaning}, so give {least} or "
            "more, or leave it empty. If the column means something else, set "
            f"data.{switch} = false in the model."
        )
    return values
