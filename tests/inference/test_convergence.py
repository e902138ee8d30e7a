import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal

from bayeskappa.inference.convergence import assess, ess_and_rhat, suspects


def chains(correlation, count=4, draws=501, seed=0):
    noise = np.random.default_rng(seed).normal(size=(count, draws))
    return signal.lfilter([1], [1, -correlation], noise)


@pytest.mark.parametrize(
    "draws",
    [
        chains(0.0),
        chains(0.9),
        chains(-0.5),
        np.exp(2 * chains(0.6, count=2, draws=400)),
        chains(0.5) + np.arange(4)[:, None] / 2,
        chains(0.3) * np.arange(1, 5)[:, None],
        chains(0.7).round(),
    ],
)
def test_ess_and_rhat_are_those_of_arviz(draws):
    ess, rhat = ess_and_rhat(draws[..., None])
    axes = {"chain_axis": 0, "draw_axis": 1}
    assert ess[0] == pytest.approx(array_stats.ess(draws, method="bulk", **axes), rel=0.01)
    assert rhat[0] == pytest.approx(array_stats.rhat(draws, method="rank", **axes), abs=2e-4)


@pytest.mark.parametrize(("correlation", "count"), [(-0.3, 300), (0.3, 400), (0.9, 200), (0.0, 20)])
def test_the_quick_bounds_hide_neither_a_failure_nor_the_worst(correlation, count):
    draws = chains(correlation, count=1200, draws=count).reshape(300, 4, -1).transpose(1, 2, 0)
    (ess, rhat), (least, most) = ess_and_rhat(draws), ess_and_rhat(draws, only_worst=True)
    assert (least <= ess).all() and (most >= rhat).all() and np.abs(most - rhat).max() < 1e-4
    assert (least.min(), most.max()) == (ess.min(), rhat.max())
    assert ((least < 400) == (ess < 400)).all()


def test_an_event_is_allowed_a_higher_rhat_than_the_path():
    draws = chains(0.0, count=2, draws=20_000) + np.array([[0.0], [0.27]])
    assert 1.01 < ess_and_rhat(draws)[1] < 1.02
    limits = assess({"mw": draws[..., None], "q0": draws}, {"mw": ["event"]}).rhat_limit
    assert limits == {"mw": 1.02, "q0": 1.01}


def test_few_effective_draws_or_a_draw_that_is_no_number_is_not_mixed():
    good = chains(0.0)
    assert assess({"x": good, "fixed": np.ones_like(good)}, {}).is_mixed
    assert not assess({"x": chains(0.0, draws=80)}, {}).is_mixed
    assert not assess({"x": np.where(good == good.max(), np.nan, good)}, {}).is_mixed


def test_the_suspects_hold_the_worst_of_many_entries():
    draws = np.random.default_rng(1).normal(size=(2, 400, 500))
    draws[0, :, 7] += 0.5
    draws[1, :, 300] *= 1.6
    found, whole = (np.sort(ess_and_rhat(x)[1])[-2:] for x in (suspects(draws), draws))
    assert found == pytest.approx(whole)
    assert found.min() > 1.02
