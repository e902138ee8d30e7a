"""The quantities that models are compared by, and their summary over weighted draws."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayeskappa.results.kappa import apparent_draws, kappa_name
from bayeskappa.results.network import q_draws
from bayeskappa.results.run import Run

OF_STATIONS = (
    *("kappa0_s", "delta_kappa_s", "ln_amplification"),
    *("apparent_kappa0_s", "apparent_delta_kappa_s"),
)
OF_EVENTS = ("mw", "m0_nm", "fc_hz", "stress_drop_mpa")
OF_REGIONS = ("q0", "alpha", "q_10hz", "spreading_1")
OF_THE_NETWORK = ("kappa0_mean_s", "kappa0_sd_s", "stress_drop_median_mpa")
# Their spreads and shifts are those of the logarithm.
POSITIVE = ("m0_nm", "fc_hz", "stress_drop_mpa", "q0", "q_10hz", "stress_drop_median_mpa")
KEYS = ["quantity", "id"]


def quantities_of(run: Run) -> xr.Dataset:
    """A run's draws of the quantities that mean the same in any model."""
    draws = run.draws
    names = (*OF_STATIONS, *OF_EVENTS, *OF_REGIONS, *OF_THE_NETWORK)
    found = draws[[name for name in names if name in draws]]
    found[f"apparent_{kappa_name(run)}"] = (("sample", "station"), apparent_draws(run))
    found["spreading_1"] = draws["spreading"].isel(segment=0, drop=True)
    if "q0" in draws:
        found["q_10hz"] = (("sample", "region"), q_draws(draws, np.array([10.0]))[..., 0])
    return found[[name for name in names if name in found]]


def as_columns(quantities: xr.Dataset) -> pd.DataFrame:
    """Draws by `quantity` and `id`, with `ln_` for a positive quantity. Moment is there as Mw."""
    keys, blocks = [], []
    for name, item in quantities.drop_vars("m0_nm").items():
        ids = item[item.dims[1]].values if item.ndim > 1 else [""]
        keys += [(f"ln_{name}" if name in POSITIVE else name, str(one)) for one in ids]
        values = item.values.reshape(len(item), -1).astype(float)
        blocks.append(np.log(values) if name in POSITIVE else values)
    table = pd.DataFrame(np.hstack(blocks), columns=pd.MultiIndex.from_tuples(keys, names=KEYS))
    return table.loc[:, table.iloc[0].notna()]


def _mixture(draws: Sequence[np.ndarray], weights: Sequence[float]) -> list[float]:
    """The median, sd, 5th and 95th percentiles of a mixture of samples."""
    values = np.concatenate(draws)
    shares = np.concatenate(
        [np.full(len(d), w / len(d)) for d, w in zip(draws, weights, strict=True)]
    )
    order = np.argsort(values)
    values, shares = values[order].astype(float), shares[order] / shares.sum()
    median, low, high = np.interp([0.5, 0.05, 0.95], np.cumsum(shares) - shares / 2, values)
    centred = values - median
    return [median, np.sqrt(shares @ (centred - shares @ centred) ** 2), low, high]


def pooled_table(
    members: Sequence[tuple[xr.Dataset, float]], dim: str, names: Sequence[str]
) -> pd.DataFrame:
    """`x`, `x_sd`, `x_p05` and `x_p95` along `dim`, each over the members that have it."""
    labels = [[str(one) for one in draws[dim].values] for draws, _ in members]
    ids = sorted(set().union(*labels))
    columns: dict[str, np.ndarray] = {}
    for name in names:
        parts: dict[str, list[tuple[np.ndarray, float]]] = {one: [] for one in ids}
        for (draws, weight), own in zip(members, labels, strict=True):
            for one, values in zip(own, draws[name].values.T, strict=True) if name in draws else ():
                if np.isfinite(values[0]):
                    parts[one].append((values, weight))
        if any(parts.values()):
            rows = [_mixture(*zip(*p, strict=True)) if p else [np.nan] * 4 for p in parts.values()]
            ends = ("", "_sd", "_p05", "_p95")
            columns |= {name + end: v for end, v in zip(ends, np.transpose(rows), strict=True)}
    index = pd.Index(ids, name=dim if dim == "region" else f"{dim}_id")
    counts = pd.Series([one for own in labels for one in own]).value_counts()
    return pd.DataFrame(columns, index).assign(n_members=counts)
