"""The records that a model fits, on its grid of frequencies."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayeskappa.errors import InputError, nearest_hint
from bayeskappa.model.cells import cell_means, equal_cells, in_cells, regridded, resolved_cells
from bayeskappa.model.noise import ln_signal, with_edges
from bayeskappa.model.record_columns import resolutions_hz, snr_margins
from bayeskappa.model.sections.data import Data
from bayeskappa.model.strays import stray_offsets
from bayeskappa.spectra.dataset import Spectra

FEWEST_FREQUENCIES = 3


@dataclass(frozen=True, eq=False)
class Observations:
    """`ln_fas` is by record of `spectra` and by frequency, and NaN outside the usable band.

    `stray_offset` has been taken out of it. That is by record, and 0 for all but the strays.
    """

    spectra: Spectra
    frequency_hz: np.ndarray
    ln_fas: np.ndarray
    stray_offset: np.ndarray | float = 0.0


def positions(ids: pd.Index, wanted: list[str], setting: str) -> np.ndarray:
    """Where the IDs that a setting of the model names are. An unknown one is refused."""
    found = ids.get_indexer(pd.Index(wanted, dtype=object))
    if (found < 0).any():
        name = wanted[int(found.argmin())]
        raise InputError(
            f"The model's {setting} names {name!r}, which has no record in the fit. "
            f"{nearest_hint(name, ids)}"
        )
    return found


def _exclusions(spectra: Spectra, data: Data) -> np.ndarray:
    """For each record, the setting that leaves it out, or an empty string."""
    records = spectra.records
    reasons = np.full(len(records), "", dtype=object)
    magnitude = spectra.events["magnitude"].to_numpy()[spectra.event_index]
    for name, values in (("magnitude", magnitude), ("distance_km", records["distance_km"])):
        for end, inside in (("min", np.greater_equal), ("max", np.less_equal)):
            if (limit := getattr(data, f"{end}_{name}")) is not None:
                reasons[~inside(np.asarray(values), limit)] = f"data.{end}_{name} = {limit:g}"
    for kind, table in (("event", spectra.events), ("station", spectra.stations)):
        listed = list(getattr(data, f"exclude_{kind}s"))
        skipped = set(spectra.skipped[f"{kind}_id"])
        positions(table.index, [x for x in listed if x not in skipped], f"data.exclude_{kind}s")
        reasons[records[f"{kind}_id"].isin(listed).to_numpy()] = f"data.exclude_{kind}s"
    return reasons


def on_grid(spectra: Spectra, frequency_hz: np.ndarray, name: str = "fas_m_s") -> np.ndarray:
    """ln of the usable amplitudes, or of the noise, on the grid of other spectra."""
    return regridded(np.log(spectra.frequency_hz), _ln_values(spectra, name), np.log(frequency_hz))


def in_fit_cells(spectra: Spectra, frequency_hz: np.ndarray) -> np.ndarray:
    """ln of the usable amplitudes, in the cells of an earlier fit to spectra on the same grid."""
    ln_fas = _ln_values(spectra, "fas_m_s")
    return in_cells(np.log(spectra.frequency_hz), ln_fas, np.log(frequency_hz))


def _ln_values(spectra: Spectra, name: str) -> np.ndarray:
    values = spectra.dataset[name].values.astype(float)
    keep = spectra.dataset["usable"].values if name == "fas_m_s" else values > 0
    return np.log(np.where(keep, values, np.nan))


def less_noise(
    spectra: Spectra, frequency_hz: np.ndarray, ln_fas: np.ndarray, data: Data
) -> np.ndarray:
    """`ln_fas`, where records with an `snr_margin` lose their noise and gain their bands' edges."""
    if not data.correct_snr_cut or not (is_cut := np.isfinite(snr_margins(spectra))).any():
        return ln_fas
    signal = in_cells(np.log(spectra.frequency_hz), ln_signal(spectra), np.log(frequency_hz))
    taken = is_cut[:, None] & with_edges(np.isfinite(ln_fas)) & np.isfinite(signal)
    return np.where(taken, signal, ln_fas)


def observe(spectra: Spectra, data: Data) -> Observations:
    """Select and coarsen. Each record left out joins the skipped ones, with its reason."""
    details = _exclusions(spectra, data)
    reasons = np.where(details == "", "", "excluded by the model").astype(object)
    frequency_hz, ln_fas = spectra.frequency_hz, _ln_values(spectra, "fas_m_s")
    wanted = np.isfinite(ln_fas[details == ""]).any(axis=0)
    wanted &= frequency_hz >= (data.min_frequency_hz or 0) * (1 - 1e-9)
    wanted &= frequency_hz <= (data.max_frequency_hz or np.inf) * (1 + 1e-9)
    frequency_hz, ln_fas = frequency_hz[wanted], ln_fas[:, wanted]
    first = equal_cells(np.log(frequency_hz), data.frequencies)
    if data.join_narrow_cells:
        usable = np.isfinite(ln_fas) & (details == "")[:, None]
        first = resolved_cells(first, frequency_hz, usable, resolutions_hz(spectra))
    ln_f, ln_fas = cell_means(np.log(frequency_hz), first), cell_means(ln_fas, first)
    narrow = (np.isfinite(ln_fas).sum(axis=1) < FEWEST_FREQUENCIES) & (details == "")
    reasons[narrow] = "band too narrow for the fit"
    details[narrow] = f"fewer than {FEWEST_FREQUENCIES} usable frequencies on the fit's grid"
    keep = details == ""
    if not keep.any():
        counts = ", ".join(f"{n}: {why}" for why, n in pd.Series(details).value_counts().items())
        raise InputError(
            f"No record is left to fit ({counts or 'the spectra are empty'}). "
            "Widen the limits under [data] in the model, or give other spectra."
        )
    if not keep.all():
        left_out = spectra.records[["event_id", "station_id"]].assign(
            reason=reasons, detail=details
        )[~keep]
        skipped = pd.concat([spectra.skipped, left_out.astype(str)], ignore_index=True)
        spectra = replace(spectra.select(keep), skipped=skipped)
    ln_fas = less_noise(spectra, np.exp(ln_f), ln_fas[keep], data)
    offset = stray_offsets(spectra, ln_fas, data.stray_factor)
    return Observations(spectra, np.exp(ln_f), ln_fas - offset[:, None], offset)
