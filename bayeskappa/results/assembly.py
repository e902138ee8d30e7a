"""From draws to the DataTree of a run."""

import json
from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from bayeskappa import __version__
from bayeskappa.model.observations import Observations
from bayeskappa.model.specification import Model
from bayeskappa.results.diagnostics import Diagnostics
from bayeskappa.spectra.netcdf import to_tree

FORMAT = "bayeskappa run"
FORMAT_VERSION = 1
_PACKAGES = ("pymc", "pytensor", "jax", "numpy", "scipy", "xarray", "obspy")


def _dataset(variables: Mapping[str, Any], coords: Mapping[str, Any]) -> xr.Dataset:
    dataset = xr.Dataset(dict(variables))
    axes = {
        str(dim): np.asarray(coords.get(str(dim), range(n))) for dim, n in dataset.sizes.items()
    }
    return dataset.assign_coords(
        {dim: axis.astype(object) if axis.dtype.kind == "U" else axis for dim, axis in axes.items()}
    )


def posterior_groups(
    draws: Mapping[str, np.ndarray],
    statistics: Mapping[str, np.ndarray],
    dims: Mapping[str, Sequence[str]],
    coords: Mapping[str, Any],
) -> dict[str, xr.Dataset]:
    """The groups of the draws, each chain x draw x `dims`. What never varies is set apart."""
    varying, fixed = {}, {}
    for name, values in draws.items():
        own = tuple(dims.get(name) or (f"{name}_dim_{n}" for n in range(values.ndim - 2)))
        if np.allclose(values.min(axis=(0, 1)), values.max(axis=(0, 1)), rtol=1e-12, atol=1e-12):
            fixed[name] = (own, values[0, 0].copy())
        else:
            varying[name] = (("chain", "draw", *own), values)
    groups = {"posterior": _dataset(varying, coords), "constant_data": _dataset(fixed, coords)}
    if statistics:
        by_draw = {name: (("chain", "draw"), values) for name, values in statistics.items()}
        groups["sample_stats"] = _dataset(by_draw, coords)
    return groups


def run_tree(
    groups: Mapping[str, xr.Dataset],
    observations: Observations,
    model: Model,
    diagnostics: Diagnostics,
    seed: int,
    spectra_hash: str,
    **more: str,
) -> xr.DataTree:
    """The groups with the data and the provenance, of which `more` are further attributes."""
    observed = {
        "ln_fas": (("record", "frequency"), observations.ln_fas),
        "stray_offset": ("record", observations.stray_offset + np.zeros(len(observations.ln_fas))),
    }
    versions = {"bayeskappa": __version__} | {name: metadata.version(name) for name in _PACKAGES}
    attrs = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": json.dumps(versions),
        "model": model.to_toml(),
        "seed": int(seed),
        "spectra_hash": spectra_hash,
        "method": diagnostics.method + (" (approximate)" if diagnostics.approximate else ""),
        "diagnostics": diagnostics.to_json(),
        **more,
    }
    return xr.DataTree.from_dict(
        {
            "/": xr.Dataset(attrs=attrs),
            **groups,
            "observed_data": _dataset(observed, {"frequency": observations.frequency_hz}),
            "spectra": to_tree(observations.spectra).to_dataset(),
        }
    )
