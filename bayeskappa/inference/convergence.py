"""Bulk ESS and rank-normalised split R-hat (Vehtari et al. 2021), by ArviZ, for many quantities."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

MIN_ESS_BULK = 400.0
MAX_RHAT_GLOBAL = 1.01
MAX_RHAT_MEMBER = 1.02  # for each event and station
MAX_DIVERGENT_SHARE = 0.001

_BATCH = 256
_WATCHED = 24
_LAGS = 24
_ROUNDING = 1e-5  # of an R-hat in float32


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """ArviZ ranks one quantity at a time, which would take most of the time. Ties share a rank."""
    from scipy.special import ndtri

    flat = values.reshape(len(values), -1)
    size, order = flat.shape[1], np.argsort(flat, axis=1)
    order += size * np.arange(len(flat))[:, None]
    is_new = np.diff(flat.take(order), axis=1, prepend=np.nan) != 0
    first = np.flatnonzero(is_new)
    repeats = np.diff(first, append=flat.size)
    table = ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4)).astype(np.float32)
    scores = np.empty(flat.size, np.float32)
    scores[order.ravel()] = table[2 * (first % size) + repeats - 1].repeat(repeats)
    return scores.reshape(values.shape)


def _variances(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Within the chains, and pooled. Scores are by quantity, chain and draw."""
    within = scores.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (1 - 1 / scores.shape[2]) + scores.mean(axis=2).var(axis=1, ddof=1)


def _most_rhat(scores: np.ndarray) -> np.ndarray:
    within, pooled = _variances(scores)
    return np.sqrt(pooled / within, dtype=float) + _ROUNDING


def _least_ess(scores: np.ndarray) -> np.ndarray:
    """Geyer's sum ends in the first pair of lags that is not positive. A long one gives 0 here."""
    (within, pooled), size = _variances(scores), scores[0].size
    centred = scores - scores.mean(axis=2, keepdims=True)
    rho = np.ones((min(_LAGS, scores.shape[2] - 3) // 2 * 2, len(scores)))
    for lag in range(1, len(rho)):
        covariance = np.einsum("qcd,qcd->q", centred[..., lag:], centred[..., :-lag]) / size
        rho[lag] = 1 - (within - covariance) / pooled
    goes_on = np.logical_and.accumulate((pairs := rho[::2] + rho[1::2]) > 0)
    last = np.take_along_axis(rho[::2], goes_on.argmin(axis=0)[None], axis=0)[0]
    time = 2 * (goes_on * pairs).sum(axis=0) + last.clip(0) - 1
    return np.where(goes_on[-1], 0, 0.999 * size / time.clip(1))


def _ess_and_rhat(draws: np.ndarray, only_worst: bool) -> tuple[np.ndarray, np.ndarray]:
    from arviz_stats.base import array_stats

    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]]).transpose(2, 0, 1).copy()
    bulk = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))

    def exact_ess(some: np.ndarray) -> np.ndarray:
        return array_stats.ess(bulk[some], method="identity")

    def exact_rhat(some: np.ndarray) -> np.ndarray:
        found = np.fmax(*(array_stats.rhat(z[some], method="identity") for z in (bulk, folded)))
        return np.minimum(found, 1e9)

    with np.errstate(all="ignore"):
        if not only_worst:
            return exact_ess(every := np.arange(len(bulk))), exact_rhat(every)
        ess, rhat = _least_ess(bulk), np.fmax(_most_rhat(bulk), _most_rhat(folded))
        low = ~(ess > max(exact_ess(ess.argsort()[:3]).min(), MIN_ESS_BULK))
        high = ~(rhat < rhat.max() - 2 * _ROUNDING)
        ess[low], rhat[high] = exact_ess(low), exact_rhat(high)
    return ess, np.minimum(rhat, 1e9)


def ess_and_rhat(
    draws: np.ndarray, workers: int = 1, *, only_worst: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Both for draws as chain x draw x any axes. A quantity that never changes gives NaN.

    ArviZ is slow over thousands. With `only_worst` it is spared those that pass by a quick bound
    and cannot be the worst. They get that bound.
    """
    flat = draws.reshape(*draws.shape[:2], -1)
    ess, rhat = np.full((2, flat.shape[2]), np.nan)
    low, high = flat.min(axis=(0, 1)), flat.max(axis=(0, 1))
    is_finite = np.isfinite(low + high)
    ess[~is_finite], rhat[~is_finite] = 0, np.inf
    varying = np.flatnonzero(is_finite & (high - low > 1e-12 * (1 + np.abs(high))))

    def fill(start: int) -> None:
        some = varying[start : start + _BATCH]
        ess[some], rhat[some] = _ess_and_rhat(flat[:, :, some], only_worst)

    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(fill, range(0, len(varying), _BATCH)))
    return ess.reshape(draws.shape[2:]), rhat.reshape(draws.shape[2:])


@dataclass(frozen=True)
class Convergence:
    """ESS and R-hat in each variable's shape, and the R-hat that each may reach."""

    ess: Mapping[str, np.ndarray]
    rhat: Mapping[str, np.ndarray]
    rhat_limit: Mapping[str, float]

    def shortfall(self, name: str) -> np.ndarray:
        """Above 1 where a criterion is missed: about the factor by which draws are lacking."""
        by_ess = MIN_ESS_BULK / np.maximum(self.ess[name], 1.0)
        return np.nan_to_num(
            np.maximum(by_ess, (self.rhat[name] - 1) / (self.rhat_limit[name] - 1))
        )

    @property
    def least_ess(self) -> float:
        """Of all quantities that vary."""
        return float(min(np.nanmin(ess, initial=1e9) for ess in self.ess.values()))

    @property
    def is_mixed(self) -> bool:
        """Whether every quantity meets both criteria."""
        return all((self.shortfall(name) <= 1).all() for name in self.ess)


def suspects(draws: np.ndarray) -> np.ndarray:
    """Of draws as chain x draw x any axes, those of the few entries whose halves differ most.

    They are a quick test of convergence, which fails about as often as the whole one.
    """
    flat, half = draws.reshape(*draws.shape[:2], -1), draws.shape[1] // 2
    if flat.shape[2] <= _WATCHED:
        return flat

    def gap(start: int) -> np.ndarray:
        halves = flat[:, : 2 * half, start : start + _BATCH].astype(np.float32)
        halves = halves.reshape(-1, half, halves.shape[2])
        with np.errstate(all="ignore"):
            halves -= (means := halves.mean(axis=1)).mean(axis=0)
            sizes = np.abs(halves, out=halves).mean(axis=1)
            # On a normal, a size varies by 0.6 of what the number itself does.
            return np.maximum(means.std(axis=0), sizes.std(axis=0) / 0.6) / sizes.mean(axis=0)

    gaps = np.concatenate([*map(gap, range(0, flat.shape[2], _BATCH))])
    return flat[:, :, np.argsort(-np.nan_to_num(gaps))[:_WATCHED]]


def assess(
    draws: Mapping[str, np.ndarray], dims: Mapping[str, Sequence[str]], workers: int = 1
) -> Convergence:
    """The convergence of variables, each as chain x draw x its `dims`."""
    found = {name: ess_and_rhat(values, workers, only_worst=True) for name, values in draws.items()}
    members = {name for name in draws if {"event", "station"} & set(dims.get(name, ()))}
    return Convergence(
        ess={name: pair[0] for name, pair in found.items()},
        rhat={name: pair[1] for name, pair in found.items()},
        rhat_limit={
            name: MAX_RHAT_MEMBER if name in members else MAX_RHAT_GLOBAL for name in draws
        },
    )
