from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayeskappa as bk
from bayeskappa.model.covariance import record_scatter
from bayeskappa.results.pointwise import log_likelihood
from bayeskappa.results.prediction import predicted_spectra, predictive_draws


def dense_scale(values, f, usable):
    """A record's scale matrix, written out."""
    scatter = record_scatter(values, f)
    depth = np.r_[0, np.cumsum(-np.log(scatter.roughness_correlation))]
    stretch = np.cumsum(~usable)
    rough = np.exp(-np.abs(depth[:, None] - depth)) * (stretch[:, None] == stretch)
    rough *= np.outer(scatter.roughness_sd, scatter.roughness_sd)
    slope = np.pi * f * scatter.slope_sd_s
    return (rough + scatter.offset_sd**2 + np.outer(slope, slope))[np.ix_(usable, usable)]


def draw(run, k):
    return {name: item.values[k] for name, item in run.draws.items()}


@pytest.fixture(scope="module")
def gapped(small_run, remade):
    spectra = small_run.spectra
    usable = spectra.dataset["usable"].copy()
    usable[::3, 15] = usable[::6, 18:20] = usable[::6, 21] = False
    return remade(spectra=replace(spectra, dataset=spectra.dataset.assign(usable=usable)))


def test_the_density_is_scipys_multivariate_t_also_across_gaps(gapped):
    records, f = np.arange(0, 200, 7), gapped.observations.frequency_hz
    found = log_likelihood(gapped, [3, 700], records)
    medians = predicted_spectra(gapped, [3, 700], records)
    for sample in (3, 700):
        values = draw(gapped, sample)
        for record in records:
            observed = gapped.observations.ln_fas[record]
            usable, where = np.isfinite(observed), {"sample": sample, "record": record}
            expected = stats.multivariate_t(
                medians.sel(where).values[usable],
                dense_scale(values, f, usable),
                values["tail_dof"],
            ).logpdf(observed[usable])
            assert found.sel(where) == pytest.approx(expected, abs=1e-8)


def test_a_records_own_terms_are_their_conditional_means(gapped):
    values = {k: np.median(v.values) for k, v in gapped.draws.items() if v.ndim == 1}
    f, misfit = gapped.observations.frequency_hz, gapped.residuals["misfit"].values[6]
    usable = np.isfinite(misfit)
    pull = np.linalg.solve(dense_scale(values, f, usable), misfit[usable])
    row = gapped.records.iloc[6]
    assert row["offset"] == pytest.approx(values["record_offset_sd"] ** 2 * pull.sum())
    assert row["slope_s"] == pytest.approx(
        -np.pi * values["record_slope_sd_s"] ** 2 * pull @ f[usable]
    )
    assert row["misfit"] == pytest.approx(np.sqrt(pull @ misfit[usable] / usable.sum()))


def test_predictions_are_near_the_true_spectra(small_run, small_network):
    predicted = predicted_spectra(small_run, 200)
    usable = np.isfinite(small_run.observations.ln_fas)
    low, high = np.quantile(predicted, [0.05, 0.95], axis=0)
    truth = small_network.ln_true_fas()
    assert 0.8 < ((low < truth) & (truth < high))[usable].mean() < 0.98
    assert list(predicted["station_id"].values) == list(small_network.records["station_id"])


def test_drawn_residuals_follow_the_likelihood(gapped):
    same = np.full(1000, 5)
    residual = predictive_draws(gapped, same, [6]) - predicted_spectra(gapped, [5], [6]).values
    usable, values = np.isfinite(gapped.observations.ln_fas[6]), draw(gapped, 5)
    assert np.array_equal(np.isfinite(residual[0, 0]), usable)
    scale = dense_scale(values, gapped.observations.frequency_hz, usable)
    white = np.linalg.solve(np.linalg.cholesky(scale), residual.values[:, 0, usable].T)
    ratio = stats.f(usable.sum(), values["tail_dof"])
    assert stats.kstest((white**2).mean(axis=0), ratio.cdf).pvalue > 0.001
    assert np.abs(np.corrcoef(white) - np.eye(len(white))).max() < 0.16


def test_the_posterior_predicts_the_data_and_the_prior_is_far_wider(small_run):
    observed = small_run.observations.ln_fas
    usable, widths = np.isfinite(observed), []
    for prior, least, most in ((False, 0.87, 0.95), (True, 0.9, 1.0)):
        drawn = predictive_draws(small_run, 200, prior=prior).values[:, usable]
        low, high = np.quantile(drawn, [0.05, 0.95], axis=0)
        assert least < ((low < observed[usable]) & (observed[usable] < high)).mean() <= most
        widths.append(np.median(high - low))
    assert widths[1] > 5 * widths[0]


@pytest.mark.parametrize(
    "choice",
    [
        {"samples": 0},
        {"samples": 2.5},
        {"samples": [10**6]},
        {"records": [-1]},
        {"records": []},
        {"records": ["ev0001"]},
        {"records": np.zeros(200, bool)},
        {"records": [True, False]},
    ],
)
def test_a_bad_choice_of_draws_or_records_is_refused(small_run, choice):
    with pytest.raises(bk.InputError, match=next(iter(choice))):
        predicted_spectra(small_run, **choice)


def test_some_records_are_predicted_as_they_are_among_all(rough_run):
    for predict in (predicted_spectra, log_likelihood):
        every, some = (predict(rough_run, 3, records) for records in (None, [40, 3, 40]))
        assert some.values == pytest.approx(every.values[:, [40, 3, 40]], abs=1e-9)
