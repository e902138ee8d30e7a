import pytest

import bayeskappa as bk
from benchmarks.validation.plateau import without_plateau
from benchmarks.validation.ridgecrest import against_published


@pytest.fixture(scope="module")
def gaps(ridgecrest_run, real_data):
    return against_published(ridgecrest_run, real_data / "ridgecrest")


def test_ridgecrest_converges_and_agrees_with_the_published_values(ridgecrest_run, gaps):
    assert ridgecrest_run.diagnostics.converged
    assert list(gaps.count()) == [28, 28]
    assert abs(gaps["mw"].mean()) <= 0.35
    assert abs(gaps["log10_fc"].mean()) <= 0.15
    # The published corners are those of a fixed fall-off, where ours is each event's own.
    assert gaps["log10_fc"].std() <= 0.16


@pytest.mark.slow
def test_with_brune_sources_it_agrees_more_closely(ridgecrest_first_run, real_data):
    gaps = against_published(ridgecrest_first_run, real_data / "ridgecrest")
    assert gaps["log10_fc"].std() <= 0.15
    assert gaps["mw"].std() <= 0.085


def test_mw_scatters_against_qopen_by_0_09_at_most_and_0_05_below_magnitude_5(ridgecrest_run, gaps):
    """Most of it is the ML 5.4 event's: see docs/validation.md."""
    assert gaps["mw"].std() <= 0.09
    below = gaps["mw"][ridgecrest_run.events["magnitude"] < 5]
    assert len(below) == 27
    assert below.std() <= 0.05


@pytest.mark.slow
def test_an_event_without_its_plateau_has_an_honest_mw(ridgecrest_run, ridgecrest_spectra):
    spectra, name = without_plateau(ridgecrest_spectra)
    cut = bk.fit(spectra, seed=1, draws=400, progress=False).events.loc[name]
    assert cut["f_min_hz"] > 3 and "fc_below_band" in cut["flags"]
    assert cut["mw_p05"] < ridgecrest_run.events.loc[name, "mw"] < cut["mw_p95"]
    assert cut["mw_sd"] < 0.7


@pytest.mark.slow
def test_friuli_converges_and_names_its_faulty_station(real_data):
    folder = real_data / "friuli"
    metadata = {"events": folder / "events", "inventory": folder / "stations"}
    run = bk.fit(bk.compute_spectra(folder / "waveforms", **metadata), seed=1, progress=False)
    assert run.diagnostics.converged
    assert len(run.events) == 12
    assert run.events["mw"].corr(run.events["magnitude"]) > 0.9
    assert "wrong gain" in run.spectra.skipped.query("station_id == 'NI.DST2'")["reason"].tolist()
