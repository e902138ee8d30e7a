import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayeskappa.waveforms.band import snr_margin, usable_band
from bayeskappa.waveforms.rejection import RejectedError
from bayeskappa.waveforms.settings import WaveformSettings


@given(st.integers(0, 1000), st.sampled_from([0.0, 0.5, 1.0]), st.sampled_from([2.0, 3.0]))
def test_a_record_passes_down_to_its_margin_and_no_further(seed, decades, min_snr):
    rule, rng = WaveformSettings(min_decades=decades, min_snr=min_snr), np.random.default_rng(seed)
    f = rule.frequency_hz
    fas, noise = np.exp(0.3 * rng.normal(size=(2, len(f))).cumsum(axis=1) + [[20], [0]])
    fas[:5] = noise[:9] = np.nan
    margin = snr_margin(f, fas, noise, rule)
    assert usable_band(f, 1.001 * fas / margin, noise, rule).any()
    with pytest.raises(RejectedError, match="SNR"):
        usable_band(f, 0.999 * fas / margin, noise, rule)


@pytest.mark.parametrize(("noise", "min_snr"), [(np.nan, 3.0), (1.0, 0.0)])
def test_without_noise_or_a_cut_there_is_no_limit(noise, min_snr):
    rule = WaveformSettings(min_snr=min_snr)
    ones = np.ones_like(rule.frequency_hz)
    assert snr_margin(rule.frequency_hz, ones, noise * ones, rule) == np.inf
