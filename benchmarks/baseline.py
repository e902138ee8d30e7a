"""The same model in plain PyMC, sampled by nutpie: `python -m benchmarks.baseline SPECTRA OUT`.

It has the same priors and variables. Its likelihood also integrates the record terms out, with the
tridiagonal precision, but in ordinary PyTensor code with automatic gradients, compiled by Numba.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

import bayeskappa as bk
from bayeskappa.inference.convergence import ess_and_rhat
from bayeskappa.inference.density import reported_variables
from bayeskappa.model.graph import LIKELIHOOD, likelihood_arguments
from bayeskappa.model.observations import observe

TUNE, DRAWS = 300, 300


def plain_model(spectra: bk.Spectra, model: bk.Model) -> pm.Model:
    """`build_model` with the plain likelihood in place of the one in JAX."""
    graph, observations = bk.build_model(spectra, model), observe(spectra, model.data)
    terms, scatter, _ = likelihood_arguments(graph[LIKELIHOOD])
    event, station = observations.geometry.event, observations.geometry.station
    usable, f = np.isfinite(observations.ln_fas), observations.frequency_hz
    step = (usable & np.pad(usable[:, :-1], ((0, 0), (1, 0)))).astype(float)
    start, size = usable - step, usable.sum(axis=1)
    sd, dof = scatter.roughness_sd, scatter.tail_dof
    rho = pt.concatenate([[0.0], scatter.roughness_correlation])

    def innovations(values: Any) -> Any:
        before = pt.concatenate([values[..., :1], values[..., :-1]], axis=-1)
        return (values - rho * before) / pt.sqrt(1 - rho**2)

    median = terms.source[event] + terms.site[station] + terms.level[:, None]
    median += pt.dot(terms.loadings.T, terms.curves)
    residual = (np.nan_to_num(observations.ln_fas) - median) / sd
    steps, starts = step * innovations(residual), start * residual
    u, v = scatter.offset_sd / sd, np.pi * f * scatter.slope_sd_s / sd

    def product(x: Any, y: Any) -> Any:
        return pt.dot(step, innovations(x) * innovations(y)) + pt.dot(start, x * y)

    a, b, c = 1 + product(u, u), product(u, v), 1 + product(v, v)
    p, q = (pt.dot(steps, innovations(x)) + pt.dot(starts, x) for x in (u, v))
    det = a * c - b**2
    misfit = (steps**2 + starts**2).sum(axis=1) - (c * p**2 - 2 * b * p * q + a * q**2) / det
    ln_det = pt.dot(step, pt.log1p(-(rho**2))) + 2 * pt.dot(step + start, pt.log(sd)) + pt.log(det)
    density = pt.gammaln((dof + size) / 2) - pt.gammaln(dof / 2) - size / 2 * pt.log(dof * np.pi)
    density -= (ln_det + (dof + size) * pt.log1p(misfit * pt.exp(-2 * terms.ln_scale) / dof)) / 2
    density -= size * terms.ln_scale
    graph.potentials.clear()
    with graph:
        pm.Potential("plain_spectra", density.sum())
    return graph


def sample(spectra: bk.Spectra, adaptation: str) -> dict[str, Any]:
    """Two chains on two cores, and what the worst reported quantity got from the draws."""
    graph = plain_model(spectra, bk.Model.load("default-1"))
    names = [variable.name for variable in reported_variables(graph)]
    compiled = nutpie.compile_pymc_model(graph, backend="numba")
    start = time.perf_counter()
    trace = nutpie.sample(
        compiled,
        draws=DRAWS,
        tune=TUNE,
        chains=2,
        cores=2,
        seed=1,
        adaptation=adaptation,
        progress_bar=False,
    )
    seconds = time.perf_counter() - start
    warm, kept = (int(trace[k]["n_steps"].sum()) for k in ("warmup_sample_stats", "sample_stats"))
    ess = {name: ess_and_rhat(trace["posterior"][name].values)[0] for name in names}
    lowest = {name: np.nanmin(values, initial=np.inf) for name, values in ess.items()}
    worst = min(lowest, key=lowest.get)
    return {
        "drawing_s": seconds * kept / (warm + kept),
        "gradients_per_draw": kept / (2 * DRAWS),
        "gradient_ms": 2e3 * seconds / (warm + kept),
        "worst": worst,
        "min_ess_bulk": float(lowest[worst]),
    }


if __name__ == "__main__":
    source, output, adaptation = sys.argv[1:]
    Path(output).write_text(json.dumps(sample(bk.read_spectra(source), adaptation)))
