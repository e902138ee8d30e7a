import numpy as np
import pandas as pd
import pytest

import bayeskappa as bk
from bayeskappa.fitting.updating.joining import join
from bayeskappa.model.observations import observe
from bayeskappa.model.sections.data import Data

F = np.geomspace(0.1, 30, 100)


def event(name, f=F, **columns):
    """Amplitudes of c / f, usable up to 10 Hz."""
    records = pd.DataFrame({"event_id": name, "station_id": list("xy"), "distance_km": 20.0})
    fas = np.random.default_rng(ord(name)).lognormal(-12, 1, (2, 1)) / f
    records = records.assign(**{"snr_margin": 2.0, "resolution_hz": 0.1} | columns)
    return bk.Spectra.from_arrays(f, fas, records, usable=np.tile(f < 10, (2, 1)))


def test_new_records_are_judged_on_the_cells_of_the_run():
    data, new = Data(max_frequency_hz=1), event("b", resolution_hz=0.25)
    old = observe(event("a"), data)
    new.dataset["usable"].values[0, F < 0.45] = False
    assert len(observe(new, data).spectra) == 1
    assert join(old, new, data).is_new.sum() == 2


def test_a_wrong_margin_is_named():
    with pytest.raises(bk.InputError, match=r"snr_margin of b at x is -2"):
        join(observe(event("a"), Data()), event("b", snr_margin=-2.0), Data())


def test_amplitudes_below_the_cut_survive_another_grid():
    new = event("b", np.geomspace(0.09, 35, 77))
    whole = join(observe(event("a"), Data()), new, Data()).observations.spectra.dataset
    level = new.dataset["fas_m_s"].values[:, :1] * 0.09
    np.testing.assert_allclose(whole["fas_m_s"][2:], level / F, rtol=2e-3)
    assert not whole["usable"].values[:, F > 10].any()
