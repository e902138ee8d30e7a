"""What wrong records and a wrong gain do to everything else."""

from typing import Any

import numpy as np

import bayeskappa as bk
from benchmarks.validation.comparing import QUANTITIES, shifts_sd, with_gains

RECORD_SHARE, RECORD_FACTOR, GAIN_FACTOR = 0.05, 10.0, 4.0


def _refit(clean: bk.Run, factors: np.ndarray, draws: int) -> bk.Run:
    spectra = with_gains(clean.spectra, factors)
    return bk.fit(spectra, clean.model, seed=2, draws=draws, progress=False)


def _moves(run: bk.Run, clean: bk.Run, without: str = "") -> dict[str, Any]:
    moves = {k: shifts_sd(run, clean, k).drop(without, errors="ignore").abs() for k in QUANTITIES}
    return {
        "largest_shift_sd": {name: move.max() for name, move in moves.items()},
        "rms_shift_sd": {name: np.sqrt((move**2).mean()) for name, move in moves.items()},
    }


def wrong_records(clean: bk.Run, draws: int = 1000, seed: int = 0) -> dict[str, Any]:
    """Make some records too large or too small, at random."""
    rng, count = np.random.default_rng(seed), len(clean.spectra)
    wrong = rng.permutation(count) < round(RECORD_SHARE * count)
    run = _refit(clean, RECORD_FACTOR ** (wrong * rng.choice([-1.0, 1.0], count)), draws)
    listed = run.records["outlier"].to_numpy()
    counts = {"wrong": wrong, "listed": listed & wrong, "listed_in_error": listed & ~wrong}
    return {name: int(mask.sum()) for name, mask in counts.items()} | _moves(run, clean)


def wrong_gain(clean: bk.Run, draws: int = 1000) -> dict[str, Any]:
    """Raise the gain of the station of median level."""
    station = clean.stations["ln_amplification"].sort_values().index[len(clean.stations) // 2]
    is_wrong = (clean.spectra.records["station_id"] == station).to_numpy()
    run = _refit(clean, GAIN_FACTOR**is_wrong, draws)
    listed = list(run.stations.index[run.stations["flags"].str.contains("gain")])
    return {"station": station, "listed": listed} | _moves(run, clean, without=station)
