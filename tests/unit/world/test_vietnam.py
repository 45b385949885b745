"""The bundled default must stay plausible in every season."""

import numpy as np
import pandas as pd
import pytest

from gateclock.loading import load_scenario
from gateclock.world.seeded import SmoothNoise
from markets import played


@pytest.mark.parametrize("start", ["2026-03-02", "2026-07-14", "2031-12-24"])
def test_a_weekday_has_a_midday_glut_and_a_congested_evening_peak(start):
    loaded = load_scenario("vietnam", {"start": start})
    assert loaded.warnings == []
    run = played(loaded.scenario)
    prices = run["prices"].pivot(index="period", columns="zone", values="price")
    assert set(run["prices"].status) == {"cleared"}
    assert prices.loc[22:27, "central"].min() == 0
    evening = prices.loc[36:41]
    assert (evening.north > evening.central).any()
    assert evening.min().min() > 1_300_000
    assert run["gates"].refused.sum() == 0
    assert (run["bids"].status == "replaced").any()
    assert (run["balancing"].unmet_mw > 0).mean() < 0.1


def test_errors_are_standard_normal_and_correlated_in_time():
    noise = pd.Series(SmoothNoise(range(20_000), 4).draw("seed"))
    assert np.allclose([noise.mean(), noise.std()], [0, 1], atol=0.05)
    assert noise.autocorr(1) > 0.8
    assert abs(noise.autocorr(8)) < 0.05
