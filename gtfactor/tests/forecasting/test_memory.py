"""Ordinary requests take memory in proportion to their answers."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from gtfactor import GTFactorModel, LimitError


@pytest.mark.parametrize(
    ("nobs", "width", "freq", "call", "megabytes"),
    [
        (1500, 40, "D", lambda res: res.predict(-5, units="yoy"), 10),
        (9000, 3, "h", lambda res: res.get_forecast(24, units="yoy"), 10),
        (400, 100, "D", lambda res: res.get_forecast(365), 40),
        (200, 5, "MS", lambda res: res.simulate(40, repetitions=100_000), 160 + 200),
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


def test_a_lack_of_memory_is_a_limit(res, monkeypatch):
    def refuse(*arguments):
        raise MemoryError("Unable to allocate 3 GiB")

    monkeypatch.setattr("gtfactor.forecasting.errors.ForecastErrors.draw", refuse)
    with pytest.raises(LimitError, match=r"too little memory.*3 GiB.*fewer"):
        res.simulate(2)
