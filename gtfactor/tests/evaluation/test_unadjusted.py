"""Backtests on unadjusted panels: seasons, holidays and regressors come from the past alone."""

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.tsa.api import AutoReg
from statsmodels.tsa.deterministic import DeterministicProcess

from gtfactor import GTFactorModel, backtest
from gtfactor.tests.evaluation.test_benchmarks import spreads

INDEX = pd.period_range("2000-01", periods=168, freq="M")
SALE = pd.Series(np.random.default_rng(1).random(168) < 0.15, INDEX, float, "sale")
ORIGIN = pd.Period("2012-12")
BENCHMARKS = ["ar4", "no-change", "seasonal-naive"]


@pytest.fixture
def sales():
    """Random walks in logs, under a season so large that it hides them."""
    rng = np.random.default_rng(0)
    walks = (0.003 * (rng.normal(size=(168, 1)) + rng.normal(size=(168, 4)))).cumsum(axis=0)
    has_easter = np.array([easter(date.year).month == date.month for date in INDEX])
    season = rng.normal(0, 0.2, (12, 4))[INDEX.month - 1] + 0.02 * has_easter[:, None]
    return pd.DataFrame(100 * np.exp(walks + season), INDEX, list("abcd"))


def seasons(data):
    return GTFactorModel.from_levels(data, k_factors=1)


def terms(data):
    process = DeterministicProcess(data.index, constant=True, order=1, seasonal=True, period=12)
    return GTFactorModel.from_levels(data, k_factors=1, seasonal=False, deterministic=process)


def regressor(data):
    moved = data.mul(np.exp(0.1 * SALE[data.index]), axis=0)
    return GTFactorModel.from_levels(moved, exog=SALE[data.index], k_factors=1, exog_in="levels")


@pytest.mark.parametrize(
    ("model", "window"), [(seasons, None), (seasons, 120), (terms, 120), (regressor, 120)]
)
def test_the_adjustment_is_the_training_window_s_own(sales, model, window):
    ask = {"units": {"a": "growth", "b": "yoy"}, "average": "Q"}

    def run(data):
        options = {"steps": 6, "window": window, "refit_every": 9, "benchmarks": BENCHMARKS}
        bt = backtest({"GT": model(data)}, "2012-03", **options, **ask)
        stds = [spreads(bt, name)[:10] for name in ("GT", *BENCHMARKS)]
        return bt.forecasts.swaplevel().sort_index(), np.array(stds)

    # The future gets another season, a trend, and values that have no log.
    sales = sales[: ORIGIN + 6]
    changed = sales.copy()
    changed[ORIGIN + 1 :] = sales[ORIGIN + 1 :].to_numpy()[::-1] * np.linspace(1, 1.2, 6)[:, None]
    changed.iloc[-1, 3] = -1.0
    (before, stds), (after, later_stds) = run(sales), run(changed)
    assert_frame_equal(before.loc[:ORIGIN], after.loc[:ORIGIN], check_exact=True)
    assert np.array_equal(stds, later_stds, equal_nan=True)
    assert not np.allclose(before.loc[ORIGIN + 1, "GT"], after.loc[ORIGIN + 1, "GT"])

    exog = SALE if model is regressor else None
    fit = model(sales[:ORIGIN][-(window or 0) :]).fit()
    assert_allclose(before.loc[ORIGIN, "GT"], fit.forecast(6, exog=exog, **ask), rtol=1e-7)


def test_transforms_are_those_of_the_adjusted_series(sales):
    past = sales[:ORIGIN]
    fit, unadjusted = seasons(past).fit(), GTFactorModel.from_levels(past, seasonal=False).fit
    with pytest.warns(match="season"):
        assert unadjusted().transforms["b"] != fit.transforms["b"] == "logdiff"
    options = {"targets": "b", "refit_every": None, "benchmarks": ["ar12", "seasonal-naive"]}
    bt = backtest({"GT": seasons(sales)}, ORIGIN, units="model", **options)
    changes, found = np.log(sales["b"]).diff()[1:], bt.forecasts.iloc[0]
    assert_allclose((bt.errors + bt.forecasts)["GT", "b"], changes[ORIGIN + 1 :])
    assert_allclose(found["GT"], fit.forecast(targets="b", units="model"))
    assert_allclose(found["ar12"], AutoReg(changes[:ORIGIN], 12).fit().forecast())
    assert_allclose(found["seasonal-naive"], changes[ORIGIN - 11])


def test_reports_say_when_a_benchmark_knows_no_season(sales):
    def says_so(bt, benchmark):
        return "no seasonal terms" in " ".join(bt.table(benchmark=benchmark).extra_txt.split())

    options = {"refit_every": None, "units": "yoy"}
    bt = backtest({"GT": seasons(sales)}, ORIGIN, **options)
    assert [says_so(bt, name) for name in BENCHMARKS] == [True, False, False]
    adjusted = seasons(sales).fit().seasonally_adjusted
    assert not says_so(backtest({"GT": seasons(adjusted)}, ORIGIN, **options), "ar4")
