"""The shortcuts of wide panels, against the full computation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gtfactor import GTFactorModel
from gtfactor.exceptions import ConvergenceWarning
from gtfactor.forecasting import news_weights
from gtfactor.forecasting.bvar.filter import robust_filter
from gtfactor.linalg import blocks

pytestmark = pytest.mark.filterwarnings("ignore::gtfactor.exceptions.GTFactorWarning")


@pytest.fixture
def all_wide(monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_IN_FULL", 10)


def panel(nobs, width):
    """Two persistent factors, and noise that is persistent in half of the series."""
    rng = np.random.default_rng(0)
    parts, slopes = rng.normal(size=(nobs, width + 2)), np.r_[0.8, 0.6, np.arange(width) % 2 * 0.7]
    for date in range(1, nobs):
        parts[date] += slopes * parts[date - 1]
    values = parts[:, :2] @ rng.uniform(-2, 2, (2, width)) + parts[:, 2:]
    return pd.DataFrame(values, pd.period_range("2000-01", periods=nobs, freq="M"))


def test_the_shortcuts_fill_and_forecast_like_the_full_fit(monkeypatch):
    truth = panel(150, 520)
    gaps = np.random.default_rng(1).random(truth.shape) < 0.05

    def outcome():
        res = GTFactorModel(truth.mask(gaps), k_factors=2, missing="em").fit()
        ahead = res.get_forecast(2, method="auto")
        errors = (res.filled - truth).to_numpy()[gaps]
        return np.std(errors), ahead.predicted_mean.to_numpy(), ahead.se_mean.to_numpy()

    error, mean, spread = outcome()
    monkeypatch.setattr(blocks, "_MOST_IN_FULL", 10)
    wide_error, wide_mean, wide_spread = outcome()
    assert wide_error < 1.02 * error
    assert 0 < np.sqrt(np.mean(((wide_mean - mean) / spread) ** 2)) < 0.1
    assert_allclose(np.mean(wide_spread / spread), 1, atol=0.02)


@pytest.mark.parametrize(
    "request_",
    [{"impacted_variable": [0, 1, 2], "units": "yoy"}, {"impacted_variable": 3}, {}],
    ids=["rates", "level", "quarterly"],
)
def test_news_by_conjugate_gradients_is_that_of_the_dense_solve(all_wide, monkeypatch, request_):
    levels = np.exp(panel(120, 24).cumsum() / 100)
    gdp = levels.iloc[2:-6:3, :3].mean(axis=1).to_frame("gdp")
    gdp.index = gdp.index.asfreq("Q")
    old = levels[:-3].copy()
    old.iloc[-1, :7] = np.nan
    codes = {j: (5, 6, 2, 1)[j % 4] for j in levels} | {"gdp": 5}
    options = {"transform": codes, "k_factors": 2, "endog_quarterly": gdp}
    res = GTFactorModel.from_levels(old, **options).fit()
    new = res.apply(levels, endog_quarterly=gdp)
    with monkeypatch.context() as patch:
        patch.delattr(news_weights, "GaussianUpdate")
        found = new.news(res, **request_).details["impact"]
    monkeypatch.setattr(blocks, "_MOST_IN_FULL", 1000)
    expected = new.news(res, **request_).details["impact"]
    assert_allclose(found, expected, atol=1e-6 * expected.abs().max())


def test_news_that_does_not_settle_warns(all_wide, monkeypatch):
    data = panel(120, 24)
    res = GTFactorModel(data[:-1], k_factors=2, forecast_method="auto").fit()
    monkeypatch.setattr(news_weights, "_MOST_ITERATIONS", 1)
    with pytest.warns(ConvergenceWarning, match="24 new values did not settle"):
        res.apply(data).news(res, impacted_variable=0)


@pytest.mark.parametrize("done", [30, 64, 105, 149])
def test_going_on_from_an_earlier_sample_changes_no_digit(done):
    data = panel(151, 9)
    model = GTFactorModel(data, k_factors=2, transform="diff").fit()._applied.trained.auto
    assert model.var.anchored.size
    data.iloc[20, 1], data.iloc[100] = np.nan, 100.0
    levels = data.to_numpy()
    unit = model.standardize(np.diff(levels, axis=0), levels)

    def read(values, earlier=None, shift=0.0):
        distances = model.distances(values, levels[: len(values) + 1] + shift)
        return robust_filter(
            model.var, model.garch, model.accidents, values.copy(), distances, earlier
        )

    assert_array_equal(read(unit, read(unit[:done], shift=1.0)).errors, read(unit).errors)
    assert_array_equal(read(unit, read(unit[:done])).errors, read(unit).errors)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_single_precision_tuning_copes_with_a_hostile_panel(all_wide, monkeypatch):
    data = panel(200, 60)
    data[0], data[1], data[2], data[3] = 1.0, 1e12 * data[4], np.arange(200.0), 1e-12 * data[3]
    data.iloc[150] *= 40
    data.iloc[90, 5], data.iloc[:180, 6], data.iloc[20:, 7] = 1e15, np.nan, np.nan

    def forecast():
        res = GTFactorModel(data, k_factors=2, missing="em", forecast_method="auto").fit()
        return res.get_forecast(3)

    single = forecast()
    monkeypatch.setattr(blocks, "tuning_type", lambda width: np.float64)
    double = forecast()
    assert np.all(np.abs(single.predicted_mean - double.predicted_mean) <= 1e-3 * double.se_mean)
    assert_allclose(single.se_mean, double.se_mean, rtol=1e-3)
