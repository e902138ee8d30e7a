import numpy as np
import pandas as pd
import pytest

import bayeskappa as bk
from bayeskappa.model.cells import cell_means, equal_cells, in_cells, resolved_cells
from bayeskappa.model.observations import in_fit_cells, observe
from bayeskappa.model.shapes import cosine_basis, mode_sd

F = np.geomspace(0.1, 30, 100)


def flat_spectra(resolution_hz):
    records = pd.DataFrame(
        {"event_id": list("aabb"), "station_id": list("xyxy"), "distance_km": 20.0}
    )
    fas = np.random.default_rng(0).lognormal(-12, 0.3, (4, len(F)))
    return bk.Spectra.from_arrays(F, fas, records.assign(resolution_hz=resolution_hz))


def test_cells_are_joined_until_they_are_resolved():
    f = np.array([1.0, 1.2, 1.4, 1.7, 2.0, 2.4, 3.0, 3.6, 4.3])
    first = resolved_cells(np.arange(9), f, np.ones((3, 9), bool), np.array([0.1, 0.5, 9.0]))
    assert list(f[first]) == [1.0, 1.7, 2.4, 3.0, 3.6, 4.3]


def test_short_windows_do_not_coarsen_frequencies_that_they_do_not_reach():
    usable = np.array([F > 0, F > 3, F > 3])
    first = resolved_cells(equal_cells(np.log(F), 30), F, usable, np.array([0.01, 0.3, 0.3]))
    assert len(first) == 30


@pytest.mark.parametrize("most", [7, 25, 30, 33, 60, 200])
@pytest.mark.parametrize("resolution_hz", [0.0, 0.2, 1.0])
def test_the_cells_are_found_again_from_their_centres(most, resolution_hz):
    values, band = np.random.default_rng(most).normal(size=(2, 100)), slice(4, 93)
    ln_f = np.log(F[band])
    first = resolved_cells(
        equal_cells(ln_f, most), F[band], np.ones((1, 89), bool), np.array([resolution_hz])
    )
    found = in_cells(np.log(F), values, cell_means(ln_f, first))
    np.testing.assert_allclose(found, cell_means(values[:, band], first))


def test_the_fit_joins_cells_unless_told_not_to_or_the_resolution_is_unknown():
    data, spectra = bk.Model().data, flat_spectra(0.3)
    joined = observe(spectra, data)
    assert np.diff(joined.frequency_hz).min() > 0.3
    np.testing.assert_allclose(in_fit_cells(spectra, joined.frequency_hz), joined.ln_fas)
    apart = bk.Model().with_changes({"data.join_narrow_cells": False}).data
    assert len(observe(spectra, apart).frequency_hz) == 30
    assert len(observe(flat_spectra(np.nan), data).frequency_hz) == 30


def test_a_negative_resolution_is_refused():
    with pytest.raises(bk.InputError, match=r"resolution_hz of a at x is -1.*join_narrow_cells"):
        observe(flat_spectra(-1.0), bk.Model().data)


def test_the_site_prior_on_joined_cells_is_that_on_even_ones():
    """The variance of a(f1) - a(f2), which does not depend on where the mean is taken."""
    even = np.geomspace(0.15, 30, 31)
    kept = np.r_[0, 4, 7, 9, 11:31]

    def spread(f):
        basis, wavenumber = cosine_basis(f)
        curves = basis * mode_sd(wavenumber, 1.0, 0.8, 1.0)[:, None]
        return np.linalg.norm(curves[:, :, None] - curves[:, None, :], axis=0)

    found, expected = spread(even[kept]), spread(even)[np.ix_(kept, kept)]
    np.testing.assert_allclose(found[4:, 4:], expected[4:, 4:], rtol=0.1)
    np.testing.assert_allclose(found, expected, rtol=0.25)
    assert np.linalg.cond(cosine_basis(even[kept])[0]) < 3


@pytest.mark.parametrize("resolution_hz", [0.3, [0.3, 0.4, 0.3, 0.4], [0.2, 0.3, 0.4, 0.5]])
def test_a_table_gives_the_same_cells(resolution_hz, tmp_path):
    spectra, data = flat_spectra(resolution_hz), bk.Model().data
    spectra.save(tmp_path / "spectra.csv")
    found = observe(bk.read_spectra(tmp_path / "spectra.csv"), data).frequency_hz
    np.testing.assert_allclose(found, observe(spectra, data).frequency_hz, rtol=1e-5)
