"""One gradient of the whole log density, against one pass over the data, on one core."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import bayeskappa as bk
from bayeskappa.inference.density import Density
from bayeskappa.model.observations import observe


def _median_s(call: Callable[[], object]) -> float:
    times = []
    for _ in range(101):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def cost(spectra: bk.Spectra) -> dict[str, float]:
    """The pass is a dot product of the float32 amplitudes with themselves."""
    observations = observe(spectra, bk.Model().data)
    density = Density.of(bk.build_model(spectra, bk.Model.load("default-1")))
    points = np.nan_to_num(observations.ln_fas).astype(np.float32).ravel()
    with threadpool_limits(1):
        gradient_s = _median_s(lambda: density.value_and_gradient(density.start))
        stream_s = _median_s(lambda: points @ points)
    return {
        "gradient_ms": 1e3 * gradient_s,
        "gradient_ns_per_point": 1e9 * gradient_s / points.size,
        "stream_ns_per_point": 1e9 * stream_s / points.size,
    }


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(json.dumps(cost(bk.read_spectra(sys.argv[1]))))
