import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.ar_model import AutoReg, ar_select_order

from gtfactor import GTFactorModel, backtest
from gtfactor.evaluation.autoregression import fit_autoregressions
from gtfactor.evaluation.benchmarks import benchmark_forecasts
from gtfactor.tests.levels import CODES, by_hand


def run(data, start, name, model=None, **options):
    model = GTFactorModel(data, k_factors=1, **(model or {}))
    return backtest({"GT": model}, start, benchmarks=name, **options)


def spreads(bt, name):
    return bt._table.forecasts[bt._table.names.index(name)].std


def lagged_fit(series, lags):
    design = pd.concat([series.shift(lag) for lag in range(1, lags + 1)], axis=1).to_numpy()
    return OLS(series.to_numpy(), add_constant(design), missing="drop").fit()


@pytest.mark.parametrize(("name", "lags"), [("mean", 0), ("ar1", 1), ("ar4", 4), ("ar24", 24)])
def test_autoregressions_and_their_bands_are_statsmodels(frame, name, lags):
    bt = run(frame, 150, name, steps=3, window=120)
    fit = AutoReg(frame["c"][32:152], lags).fit()
    expected = fit.get_prediction(120, 122)
    assert_allclose(bt.forecasts[name, "c"].xs(frame.index[151], level=1), expected.predicted_mean)
    unbiased = np.sqrt(fit.nobs / (fit.nobs - lags - 1))
    assert_allclose(spreads(bt, name)[2, :, 2], expected.se_mean * unbiased)


@pytest.mark.parametrize("units", ["data", "model", "yoy"])
def test_a_benchmark_can_difference_at_most_once(levels, units):
    bt = run(levels, 150, "ar2-once", {"transform": CODES}, steps=3, refit_every=None, units=units)
    logs = np.log(levels["f"][:150])
    changes = AutoReg(logs.diff()[1:].to_numpy(), 2).fit().forecast(3)
    path = pd.Series(np.r_[logs, logs.iloc[-1] + changes.cumsum()])
    expected = {
        "data": np.exp(path),
        "model": path.diff().diff(),
        "yoy": 100 * np.expm1(path.diff(12)),
    }
    found = bt.forecasts["ar2-once"].xs(levels.index[149], level=1)
    assert_allclose(found["f"], expected[units][-3:])
    for name in "bcg" if units == "data" else "":
        changes = AutoReg(levels[name][:150].diff()[1:].to_numpy(), 2).fit().forecast(3)
        assert_allclose(found[name], levels[name].iloc[149] + changes.cumsum())


def test_reports_say_when_a_benchmark_differences_twice(levels):
    def says_so(summary):
        return "series twice" in " ".join(str(summary).split())

    bt = run(levels, 150, "ar4", {"transform": CODES}, refit_every=None)
    assert "ar4 differences 3 series twice" in str(bt.summary())
    assert says_so(bt.table("f"))
    assert not says_so(bt.table("e"))
    assert not says_so(bt.table("f", benchmark="ar4-once"))


def test_bic_picks_the_order_that_statsmodels_does(frame):
    frame["a"] += 0.8 * frame["a"].shift(2).bfill()
    frame["b"] = np.random.default_rng(0).normal(size=160)
    forecasts, orders = run(frame, 158, "ar-bic", steps=2).forecasts["ar-bic"], set()
    for name in frame:
        fit = ar_select_order(frame[name][:158], 12).model.fit()
        assert_allclose(forecasts[name].xs(frame.index[157], level=1), fit.forecast(2))
        orders.add(len(fit.params) - 1)
    assert {0, 1} < orders


@given(st.integers(0, 99), st.integers(1, 5), st.floats(0, 0.1), st.sampled_from([1e-6, 1, 1e9]))
def test_gaps_drop_only_the_dates_that_read_them(seed, lags, share, scale):
    rng = np.random.default_rng(seed)
    series = pd.Series(scale * (50 + rng.normal(size=90).cumsum())).mask(rng.random(90) < share)
    ours = fit_autoregressions(series.to_numpy()[:, None], lags)
    theirs = lagged_fit(series / scale, lags)
    assert_allclose(ours.slopes[:, 0], theirs.params[1:], atol=1e-8)
    assert_allclose(ours.scale / scale, np.sqrt(theirs.scale))


@pytest.mark.parametrize("lags", [1, 4])
def test_degenerate_series_are_continued(lags):
    values = np.column_stack([np.full(50, 0.1), np.arange(50.0), np.r_[np.full(49, 0.1), 7]])
    ahead = fit_autoregressions(values, lags).forecast(values, 2)
    assert_allclose(ahead[:, :2], [[0.1, 50], [0.1, 51]])
    assert_allclose(ahead[:, 2], values[lags:, 2].mean())


def test_transformed_series_come_back_as_levels_with_their_bands(levels):
    bt = run(levels, 150, "ar2", {"transform": CODES}, steps=3, units="yoy", refit_every=None)
    for column, name in ((4, "e"), (5, "f")):
        fit = AutoReg(by_hand(levels)[name][:148], 2).fit()
        logs, path = np.log(levels[name][:150]).to_numpy(), fit.forecast(3).to_numpy()
        responses = [1, fit.params.iloc[1], fit.params.iloc[1] ** 2 + fit.params.iloc[2]]
        if name == "f":
            path, responses = logs[-1] - logs[-2] + path.cumsum(), np.cumsum(responses)
        expected = 100 * np.expm1(logs[-1] + path.cumsum() - logs[-12:-9])
        assert_allclose(bt.forecasts["ar2", name].xs(bt.origins[0], level=1), expected, rtol=1e-6)
        variances = np.sum(fit.resid**2) / (fit.nobs - 3) * np.cumsum(np.cumsum(responses) ** 2)
        assert_allclose(spreads(bt, "ar2")[0, :, column], np.sqrt(variances), rtol=1e-6)


def test_a_gap_at_the_origin_is_a_longer_forecast(levels):
    model, options = {"transform": CODES, "missing": "em"}, {"steps": 4, "refit_every": None}
    levels.iloc[150:152] = np.nan
    bt = run(levels, 150, ["mean", "ar3", "no-change"], model, **options)
    for name in ("mean", "ar3", "no-change"):
        forecasts = bt.forecasts[name]
        assert_allclose(forecasts.loc[2].iloc[2], forecasts.loc[4].iloc[0])
        assert_allclose(spreads(bt, name)[2, :2], spreads(bt, name)[0, 2:])


def test_a_rate_past_a_year_shares_shocks_with_its_base(levels):
    bt = run(levels, 140, "mean", {"transform": CODES}, steps=15, units="yoy", refit_every=None)
    # A random walk's rate on a year before holds the last twelve shocks, and no earlier ones.
    shock = np.log(levels["e"][1:140]).diff().std()
    assert_allclose(spreads(bt, "mean")[0, :, 4], shock * np.sqrt(np.arange(1, 16).clip(max=12)))


def test_a_daily_rate_on_a_year_before_needs_no_year_of_memory():
    dates = pd.date_range("2000", periods=900)
    data = pd.DataFrame(np.random.default_rng(0).normal(100, 1, (900, 4)), dates)
    bt = run(data, 898, (), units="yoy", refit_every=None)
    tracemalloc.start()
    try:
        benchmark_forecasts("ar", replace(bt._table.design, origins=range(400, 900)))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 30 * data.to_numpy().nbytes


def test_no_change_repeats_the_figure_that_is_scored(levels):
    bt = run(levels, 130, "no-change", {"transform": CODES}, steps=3, units="yoy", refit_every=None)
    rates = 100 * (levels / levels.shift(12) - 1)
    assert_allclose(bt.errors["no-change"].loc[3], rates.diff(3)[132:])
    band = stats.norm.isf(0.16) * np.sqrt((rates[:130].diff(3) ** 2).mean())
    covered = (rates.diff(3)[132:].abs() <= band).mean()
    assert_allclose(bt.coverage(0.32, by_series=True)["no-change"].xs(3, level=1), covered)
    in_logs = run(levels, 130, "no-change", {"transform": CODES}, refit_every=None)
    expected = np.sqrt((np.log(levels["e"][:130]).diff() ** 2).mean())
    assert_allclose(spreads(in_logs, "no-change")[0, 0, 4], expected)


def test_excluded_dates_are_neither_targets_nor_lags(frame):
    bt = run(frame, 159, "ar2", benchmark_exclude=("2005-03", "2005-12"))
    series = frame["a"][:159].copy()
    series["2005-03":"2005-12"] = np.nan
    expected = lagged_fit(series, 2).params @ [1, series.iloc[-1], series.iloc[-2]]
    assert_allclose(bt.forecasts["ar2", "a"], expected)
    with pytest.raises(ValueError, match="no dates to train on at origin 2013-03"):
        run(frame, 159, "mean", window=30, benchmark_exclude=("2010", None))


def test_a_late_series_joins_when_it_has_enough_values(frame):
    frame.iloc[:140, 0] = np.nan
    bt = run(frame, 150, "ar4", {"missing": "em"}, refit_every=2)
    assert bt.forecasts["ar4", "a"].isna().tolist() == [True] * 4 + [False] * 6
    with pytest.raises(ValueError, match="'ar24' needs 74 dates to train on, and has 60"):
        run(frame.iloc[:62, 1:], 60, "ar24")


def test_bic_compares_only_the_orders_that_gaps_leave_room_for(frame):
    frame.iloc[[14, 28, 42], 0] = np.nan
    model = GTFactorModel(frame[:60], k_factors=1, missing="em")
    forecasts = backtest({"GT": model}, 56, benchmarks="ar-bic", refit_every=None).forecasts
    # Five dates have all twelve lags, which is room for one lag at most.
    past = frame["a"][:56]
    candidates = past.mean(), lagged_fit(past, 1).params @ [1, past.iloc[-1]]
    assert np.isclose(forecasts["ar-bic", "a"].iloc[0], candidates).any()
