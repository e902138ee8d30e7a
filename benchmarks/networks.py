"""Fits of national networks as whole processes, beside the baseline."""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from bayeskappa.inference.convergence import MIN_ESS_BULK
from bayeskappa.simulate.network import simulate_network
from bayeskappa.simulate.settings import NETWORKS
from benchmarks.processes import BAYESKAPPA, timed, timed_fit
from benchmarks.running import kept

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), 1)


def spectra_file(out: Path, network: str) -> Path:
    """The simulated spectra, which are made once."""
    if not (file := out / f"{network}.nc").exists():
        simulate_network(network, seed=1).spectra().save(file)
    return file


def _module(name: str, spectra: Path, *arguments: str, **variables: object) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        answer = Path(scratch, "answer.json")
        command = (sys.executable, "-m", f"benchmarks.{name}", spectra, answer, *arguments)
        return timed(command, _ONE_THREAD | variables) | json.loads(answer.read_text())


def _fit(out: Path, network: str) -> dict[str, Any]:
    spectra = spectra_file(out, network)
    with tempfile.TemporaryDirectory() as cache:
        result = timed_fit(spectra, out / network, cache=Path(cache))
        gradient = _module("gradient", spectra, BAYESKAPPA_CACHE=cache)
        result |= {key: value for key, value in gradient.items() if key not in result}
        if network == "swiss":
            programs = set(Path(cache).rglob("*"))
            quick = ("--method", "laplace")
            result["laplace_compiled"] = timed_fit(
                spectra, out / "laplace", *quick, cache=Path(cache)
            )
            result["again"] = timed_fit(spectra, out / network, cache=Path(cache))
            result["again"]["new_programs"] = len(set(Path(cache).rglob("*")) - programs)
        if network in ("swiss", "continental"):
            result["report"] = timed((*BAYESKAPPA, "report", out / network))
            result["report"]["size_mb"] = (out / network / "report.html").stat().st_size / 1e6
    return result


def _baseline(out: Path, adaptation: str) -> dict[str, Any]:
    """Extrapolated to 400 effective draws, and then scaled by the number of records."""
    result = _module("baseline", spectra_file(out, "swiss-3000"), adaptation)
    total_s = result["wall_s"] + result["drawing_s"] * (MIN_ESS_BULK / result["min_ess_bulk"] - 1)
    scale = NETWORKS["swiss"].n_records / NETWORKS["swiss-3000"].n_records
    return result | {"to_400_draws_s": total_s, "swiss_lower_bound_s": scale * total_s}


def swiss_fit(out: Path) -> dict[str, Any]:
    """The default fit that the other benchmarks are held against. Its run is `out`/swiss."""
    out.mkdir(parents=True, exist_ok=True)
    return kept(out / "swiss.json", _fit, out, "swiss")


def measure(out: Path) -> dict[str, Any]:
    """All cases and their ratios. An interrupted benchmark goes on with the next case."""
    found = {"swiss": swiss_fit(out)}
    for name, compute in {
        "japan": _fit,
        "diag": _baseline,
        "low_rank": _baseline,
        "swiss-x10": _fit,
        "continental": _fit,
    }.items():
        found[name] = kept(out / f"{name}.json", compute, out, name)
    swiss, tenfold = found["swiss"], found["swiss-x10"]
    bound_s = min(found[name]["swiss_lower_bound_s"] for name in ("diag", "low_rank"))
    return found | {
        "swiss_sooner_than_lower_bound": bound_s / swiss["wall_s"],
        "japan_over_swiss": found["japan"]["wall_s"] / swiss["wall_s"],
        "continental_over_swiss": found["continental"]["wall_s"] / swiss["wall_s"],
        "tenfold_over_swiss": {
            k: tenfold[k] / swiss[k] for k in ("wall_s", "memory_gb", "gradient_ms")
        },
    }
