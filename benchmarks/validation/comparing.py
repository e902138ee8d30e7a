"""Runs against each other, and against the truth."""

from dataclasses import replace

import numpy as np
import pandas as pd

import bayeskappa as bk

QUANTITIES = ("mw", "fc_hz", "kappa0_s", "ln_amplification", "q0", "alpha", "spreading")


def draws_of(run: bk.Run, name: str) -> pd.DataFrame:
    """A column for each member of a quantity. Corner frequency and Q0 are taken as logarithms."""
    item = run.draws[name]
    values = item.values.reshape(len(item), -1)
    values = np.log(values) if name in ("fc_hz", "q0") else values
    return pd.DataFrame(values, columns=item[item.dims[-1]].values if item.ndim > 1 else [name])


def shifts_sd(run: bk.Run, before: bk.Run, name: str) -> pd.Series:
    """How far each median has moved, in posterior standard deviations of the earlier run."""
    old = draws_of(before, name)
    return ((draws_of(run, name).median() - old.median()) / old.std()).dropna()


def widths(run: bk.Run, name: str) -> pd.Series:
    """The width of each 90 % interval."""
    return draws_of(run, name).quantile([0.05, 0.95]).diff().iloc[1]


def with_amplitudes(spectra: bk.Spectra, fas_m_s: np.ndarray) -> bk.Spectra:
    """The same records and bands with other amplitudes."""
    dataset = spectra.dataset.assign(fas_m_s=spectra.dataset["fas_m_s"].copy(data=fas_m_s))
    return replace(spectra, dataset=dataset)


def with_gains(spectra: bk.Spectra, factors: np.ndarray) -> bk.Spectra:
    """Each record's signal and noise times its factor, as a wrong response leaves them."""
    scaled = {name: spectra.dataset[name] * factors[:, None] for name in ("fas_m_s", "noise_m_s")}
    return replace(spectra, dataset=spectra.dataset.assign(scaled))
