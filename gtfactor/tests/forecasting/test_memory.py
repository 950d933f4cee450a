"""Ordinary requests take memory in proportion to their answers."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from gtfactor import GTFactorModel


@pytest.mark.parametrize(
    ("nobs", "width", "freq", "call", "megabytes"),
    [
        (1500, 40, "D", lambda res: res.predict(-5, units="yoy"), 10),
        (9000, 3, "h", lambda res: res.get_forecast(24, units="yoy"), 10),
        (400, 100, "D", lambda res: res.get_forecast(365), 40),
        (200, 5, "MS", lambda res: res.simulate(40, repetitions=200_000), 320 + 200),
    ],
)
def test_peak_memory(nobs, width, freq, call, megabytes):
    steps = 0.01 * np.random.default_rng(0).standard_normal((nobs, width))
    data = pd.DataFrame(
        np.exp(steps.cumsum(axis=0)), pd.date_range("2000", periods=nobs, freq=freq)
    )
    res = GTFactorModel(data, k_factors=2, transform="logdiff").fit()
    tracemalloc.start()
    try:
        call(res)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < megabytes * 1e6
