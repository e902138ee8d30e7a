"""The draws that Ridgecrest needs with an inferred hinge, or with a floor of Q."""

from pathlib import Path
from typing import Any

import bayeskappa as bk
from benchmarks.processes import timed_fit
from benchmarks.running import kept

CHANGES: dict[str, dict[str, Any]] = {
    "hinge": {"path.hinges_km": [bk.Prior("Uniform", lower=30, upper=90), 120]},
    "inferred_floor": {"path.q_floor": bk.Prior("LogNormal", mu=5.7, sigma=0.5)},
    "fixed_floor": {"path.q_floor": 300},
    "two_hinges": {
        "path.hinges_km": [
            bk.Prior("Uniform", lower=20, upper=60),
            bk.Prior("Uniform", lower=60, upper=150),
        ]
    },
}


def _fit(out: Path, name: str) -> dict[str, Any]:
    (model := out / f"{name}.toml").write_text(bk.Model().with_changes(CHANGES[name]).to_toml())
    return timed_fit(out / "ridgecrest.nc", out / name, "--model", model)


def measure(out: Path) -> dict[str, Any]:
    """Each fit has the default budget. An interrupted benchmark goes on with the next."""
    bk.load_example("ridgecrest").save(out / "ridgecrest.nc", force=True)
    return {name: kept(out / f"{name}.json", _fit, out, name) for name in CHANGES}
