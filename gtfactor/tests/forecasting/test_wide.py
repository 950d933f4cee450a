"""The shortcuts of wide panels, against the full computation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gtfactor import GTFactorModel, load
from gtfactor.exceptions import ConvergenceWarning
from gtfactor.forecasting import news_weights
from gtfactor.forecasting.bvar import weights
from gtfactor.forecasting.bvar.filter import robust_filter
from gtfactor.forecasting.bvar.priors import MinnesotaPriors
from gtfactor.forecasting.bvar.pruning import needed_candidates
from gtfactor.forecasting.bvar.weights import _around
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


def test_a_rare_candidate_stays_only_if_it_is_much_better():
    evidence = np.zeros((3, 200))
    evidence[1], evidence[2] = 0.01, -30.0
    shares = np.array([0.6, 0.39, 0.01])
    assert len(needed_candidates(evidence, shares, 200)) == 1
    evidence[2, 0] = 100.0
    assert needed_candidates(evidence, shares, 200).tolist() in ([0, 2], [1, 2])


@pytest.mark.parametrize("nobs", [5, 32, 64, 101])
def test_sums_over_neighbouring_dates(nobs):
    values, dates = np.random.default_rng(0).random((nobs, 3)), np.arange(nobs)
    kernel = 0.9 ** np.abs(dates[:, None] - dates) - np.eye(nobs)
    assert_allclose(_around(values, 0.9), kernel @ values)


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


def test_a_system_left_without_indexes_forecasts_and_is_saved(all_wide, monkeypatch, tmp_path):
    every = MinnesotaPriors.index_priors
    monkeypatch.setattr(MinnesotaPriors, "index_priors", lambda *sizes: every(*sizes)[:1])
    noise = np.random.default_rng(0).normal(size=(200, 40))
    noise[-1, :5] = np.nan
    res = GTFactorModel(noise, k_factors=0, missing="em", forecast_method="auto").fit()
    assert res._fit.fitted.auto.var.effects.size == 0
    bands = res.get_forecast(3).conf_int()
    assert_allclose(np.mean(np.abs(bands)), 1.96, rtol=0.1)
    res.save(tmp_path / "noise.gtf")
    assert_allclose(load(tmp_path / "noise.gtf").get_forecast(3).conf_int(), bands)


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
    data = panel(150, 9)
    model = GTFactorModel(data, k_factors=2).fit()._fit.fitted.auto
    unit = model.standardize(data.to_numpy())
    unit[20, 1], unit[100] = np.nan, 40.0

    def read(values, earlier=None):
        return robust_filter(model.var, model.garch, values.copy(), earlier)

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
    for module in (blocks, weights):
        monkeypatch.setattr(module, "tuning_type", lambda width: np.float64)
    double = forecast()
    assert np.all(np.abs(single.predicted_mean - double.predicted_mean) <= 1e-3 * double.se_mean)
    assert_allclose(single.se_mean, double.se_mean, rtol=1e-3)
