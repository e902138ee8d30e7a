"""The verdict on a run."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from bayeskappa.inference.convergence import MAX_DIVERGENT_SHARE, MIN_ESS_BULK, Convergence
from bayeskappa.model.priors import Prior
from bayeskappa.model.sections.path import Path

APPROXIMATE = (
    "APPROXIMATE: these are draws from a Gaussian around the mode, not from the posterior. "
    "Fit again without --method laplace before you use the intervals."
)


@dataclass(frozen=True)
class Diagnostics:
    """Whether the chains converged, and each warning in plain words with what to do about it."""

    converged: bool
    min_ess_bulk: float | None
    max_rhat: float | None
    divergences: int
    warnings: tuple[str, ...]
    approximate: bool = False
    method: str = "nuts"
    chains: int = 0
    draws: int = 0  # in each chain
    refit_due: bool = False  # only ever in an updated run

    def to_json(self) -> str:
        """The content of `diagnostics.json`."""
        return json.dumps(asdict(self), indent=2, allow_nan=False) + "\n"

    @classmethod
    def from_json(cls, text: str) -> Diagnostics:
        """The inverse of `to_json`."""
        values = json.loads(text)
        known = {field.name: values[field.name] for field in fields(cls) if field.name in values}
        known["warnings"] = tuple(values["warnings"])
        return cls(**known)

    @property
    def verdict(self) -> str:
        """One line for a reader."""
        is_update = self.method == "update"
        return "Updated without a refit. The last full fit: " * is_update + self._of_sampling

    @property
    def _of_sampling(self) -> str:
        if self.approximate:
            return "APPROXIMATE (Laplace): no chains were run, so convergence is not judged."
        return (
            f"{'Converged' if self.converged else 'NOT CONVERGED'}: {self.chains} chains of "
            f"{self.draws} draws, lowest bulk ESS {self.min_ess_bulk:.0f}, highest R-hat "
            f"{self.max_rhat:.3f}, {self.divergences} divergent transitions."
        )


def _mixing_warning(convergence: Convergence, labels: Mapping[str, Sequence[Any]]) -> str:
    shortfalls = {name: convergence.shortfall(name) for name in convergence.ess}
    name = max(shortfalls, key=lambda name: shortfalls[name].max(initial=0))
    where = np.unravel_index(shortfalls[name].argmax(), shortfalls[name].shape)
    parts = [axis[n] for axis, n in zip(labels[name], where, strict=True)]
    entry = ", ".join(f"{part:.3g}" if isinstance(part, float) else str(part) for part in parts)
    count = sum(int((values > 1).sum()) for values in shortfalls.values())
    return (
        f"The draws ran out before {count} quantities had converged. The worst is {name}"
        f"{f' [{entry}]' if entry else ''}, with a bulk ESS of {convergence.ess[name][where]:.0f} "
        f"(at least {MIN_ESS_BULK:.0f} needed) and an R-hat of {convergence.rhat[name][where]:.3f} "
        f"(at most {convergence.rhat_limit[name]}). Allow more draws (--max-draws), or fix or "
        "narrow the prior of what the data do not constrain."
    )


def kink_warnings(path: Path, approximate: bool) -> tuple[str, ...]:
    """For a run that has not converged: the choices of its path that are a likely cause."""
    kinks = {}
    if path.has_inferred_hinge:
        kinks["An inferred hinge (path.hinges_km)"] = "give the hinge a narrower prior"
    of_q = (path.q0, path.alpha, path.q_floor)
    if path.q_floor is not None and any(isinstance(setting, Prior) for setting in of_q):
        kinks["A floor of Q (path.q_floor)"] = "allow more draws (--max-draws)"
    effect = "no Gaussian follows" if approximate else "chains cross slowly"
    return tuple(
        f"{what} puts kinks in the posterior, which {effect}. It may have several modes. With "
        f"the default method, {cure}; or compare fixed values in a study."
        for what, cure in kinks.items()
    )


def diagnose(
    method: str,
    convergence: Convergence | None,
    diverging: np.ndarray,
    labels: Mapping[str, Sequence[Any]],
) -> Diagnostics:
    """Judge the chains. `diverging` is by chain and draw, and `labels` has each variable's axes."""
    if convergence is None:
        return Diagnostics(False, None, None, 0, (APPROXIMATE,), True, method, *diverging.shape)
    warnings = [] if convergence.is_mixed else [_mixing_warning(convergence, labels)]
    if diverging.mean() > MAX_DIVERGENT_SHARE:
        warnings.append(
            f"{diverging.sum()} of {diverging.size} transitions diverged, more than "
            f"{MAX_DIVERGENT_SHARE:.1%}, so part of the posterior may be missing. Fix or narrow "
            "the priors that the data barely constrain: often the spreads of a small network."
        )
    rhat = np.concatenate([np.ravel(values) for values in convergence.rhat.values()])
    return Diagnostics(
        converged=not warnings,
        min_ess_bulk=convergence.least_ess,
        max_rhat=float(min(np.nanmax(rhat, initial=0), 1e9)),
        divergences=int(diverging.sum()),
        warnings=tuple(warnings),
        method=method,
        chains=diverging.shape[0],
        draws=diverging.shape[1],
    )
