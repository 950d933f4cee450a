import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.tsa.api import AutoReg

from gtfactor import CalendarWarning, GTFactorModel, backtest

OPTIONS = {"k_factors": 2, "missing": "em", "transform": {"gdp": "logdiff"}}
LAGS = {"a": 1, "b": 2}


@pytest.fixture
def months(frame):
    """To April 2013, when "a" is one month behind and "b" two."""
    months = frame.iloc[:, :5].copy()
    months.iloc[-1:, 0] = months.iloc[-2:, 1] = np.nan
    return months


@pytest.fixture
def gdp(frame):
    """To the first quarter of 2013."""
    signal = (frame["c"] / frame["c"].std()).rolling(3, min_periods=1).mean()[2::3]
    growth = 0.002 * (signal + 0.3 * np.random.default_rng(0).normal(size=len(signal)))
    return (100 * np.exp(growth.cumsum())).to_period("Q").rename("gdp")


def mixed(months, gdp, exog=None):
    return GTFactorModel(months, exog, endog_quarterly=gdp, **OPTIONS)


def vintage(months, gdp, month, lags):
    known = months[:month].copy()
    for name in LAGS:
        known.iloc[len(known) - lags[name] :, known.columns.get_loc(name)] = np.nan
    return known, gdp[gdp.index.asfreq("M", "end") + lags["gdp"] <= month.to_period("M")]


@pytest.mark.parametrize("given", [None, {"gdp": 2, "a": 0}])
def test_nowcasts_match_a_loop_over_vintages(months, gdp, given):
    lags, actual = {**LAGS, "gdp": 1, **(given or {})}, 100 * (gdp / gdp.shift()) ** 4 - 100
    options = {"units": "annualized", "refit_every": 6, "publication_lags": given}
    bt = backtest({"GT": mixed(months, gdp)}, "2012-03", benchmarks="ar2", **options)
    assert list(bt.origins) == list(months["2012-04":"2013-03"].index)
    covered = []
    for position, month in enumerate(bt.origins):
        known, published = vintage(months, gdp, month, lags)
        if position % 6 == 0:
            fit = mixed(known, published).fit()
        quarter, res = month.to_period("Q"), fit.apply(known, endog_quarterly=published)
        row = res.get_nowcast(quarter, units="annualized").summary_frame(alpha=0.5).loc[quarter]
        assert_allclose(bt.errors.loc[position % 3 + 1, month]["GT"], actual[quarter] - row["mean"])
        covered.append(row["mean_ci_lower"] <= actual[quarter] <= row["mean_ci_upper"])
        if position < 3:
            growth = AutoReg(np.log(published).diff()[1:], 2).fit().predict(quarter, quarter)
            expected = 100 * np.expm1(4 * growth)
            assert_allclose(bt.forecasts.loc[position + 1, month]["ar2"], expected)
    coverage = pickle.loads(pickle.dumps(bt)).coverage(0.5)
    assert_allclose(coverage["GT"], np.reshape(covered, (4, 3)).mean(axis=0))
    assert coverage.index.name == "month"


@pytest.mark.parametrize(("last", "lag"), [("2013Q1", 1), ("2012Q4", 2), ("2012Q3", 5)])
def test_a_function_sees_what_was_out(months, gdp, last, lag):
    seen = []

    def no_growth(past, steps):
        seen.append((past, steps))
        return [past["gdp"].dropna().iloc[-1]] * steps

    models = {"GT": mixed(months, gdp[:last]), "f": no_growth}
    bt = backtest(models, "2012-06", refit_every=None, benchmarks="no-change")
    for month, (past, steps) in zip(bt.origins, seen, strict=True):
        known, published = vintage(months, gdp, month, {**LAGS, "gdp": lag})
        assert_frame_equal(past.drop(columns="gdp"), known)
        assert past["gdp"].dropna().to_period("Q").equals(published)
        assert published.index[-1] + steps == month.to_period("Q")
    assert_frame_equal(bt.errors["f"], bt.errors["no-change"])


def nowcasts_of_2009(months, gdp, **options):
    options = {"refit_every": None, "benchmarks": "ar", **options}
    return backtest({"GT": mixed(months, gdp)}, "2008-12", **options).subset(end="2009")


@pytest.mark.parametrize("rows", [1, 9])
def test_empty_last_rows_are_no_lag(months, gdp, rows):
    padded = months.reindex(pd.date_range(months.index[0], periods=160 + rows, freq="MS"))
    found = nowcasts_of_2009(padded, gdp)
    assert_frame_equal(found.forecasts, nowcasts_of_2009(months, gdp).forecasts)
    assert "0 (3 series), 1 (1 series), 2 (1 series)" in found.summary().extra_txt


def test_a_discontinued_series_gets_the_usual_lag(months, gdp):
    stopped = months.assign(c=months["c"][:"2012-09"])
    with pytest.warns(CalendarWarning, match="in 2013-04, .* discontinued: 'gdp', 'c'"):
        found = nowcasts_of_2009(stopped, gdp[:"2011"])
    # The others' lags are 0, 0, 1 and 2.
    lags = {"c": 1, "gdp": 1}
    expected = nowcasts_of_2009(months, gdp, publication_lags=lags).forecasts
    assert_frame_equal(found.forecasts, expected)
    told = nowcasts_of_2009(stopped, gdp[:"2011"], publication_lags=lags)
    assert_frame_equal(told.forecasts, expected)


def test_a_model_of_slow_series_keeps_their_lags_beside_a_timely_one(months, gdp):
    slow, options = mixed(months[["a", "b"]], gdp), {"refit_every": None}
    beside = backtest({"slow": slow, "all": mixed(months, gdp)}, "2012-09", **options)
    alone = backtest({"slow": slow}, "2012-09", publication_lags=LAGS, **options)
    assert_frame_equal(beside.forecasts["slow"], alone.forecasts["slow"])


def test_nothing_sees_a_later_release(months, gdp):
    def run(months, gdp):
        x = pd.Series(np.cos(np.arange(160)), months.index, name="x")
        models = {"GT": mixed(months, gdp), "x": mixed(months[["b", "c", "d"]], gdp, x)}
        bt = backtest(models, "2012-09", refit_every=4, benchmarks=("ar4", "no-change"))
        return bt.forecasts.droplevel("month").sort_index()

    later, revised = months.copy(), gdp.copy()
    for name in later:
        later.loc[pd.Timestamp("2012-11") - pd.DateOffset(months=LAGS.get(name, 0)) :, name] += 0.3
    revised["2012Q4":] *= 1.01
    before, after = run(months, gdp), run(later, revised)
    assert_frame_equal(before[:"2012-10"], after[:"2012-10"], check_exact=True)
    assert not np.allclose(before.loc["2012-11", "GT"], after.loc["2012-11", "GT"])
    assert_frame_equal(before[:"2012-12"], run(months, revised)[:"2012-12"], check_exact=True)


def test_scores_go_by_month_and_improve(months, gdp):
    bt = backtest({"GT": mixed(months, gdp)}, "2007-12", units="growth", refit_every=None)
    ratios = bt.msfe_ratio()["GT"]
    assert ratios[3] < ratios[1] < 1
    assert "Month 3" in str(bt.summary())
    assert "2008Q1 to 2013Q1, less 4 dates" in bt.subset(exclude="2010").table().extra_txt
    assert bt.diebold_mariano("GT", "ar4", step=3).nobs == 21
    assert len(bt.plot_loss_differences(step=2).axes[0].lines[0].get_ydata()) == 21


def test_models_need_share_only_the_quarterly_targets(months, gdp):
    both = pd.concat([gdp[4:], gdp.diff().rename("other")], axis=1).sort_index()
    models = {"one": mixed(months, gdp[4:]), "two": mixed(months, both)}
    errors = backtest(models, "2012-12", refit_every=None).errors
    assert_allclose(errors["one"], errors["two"])
    with pytest.raises(ValueError, match="'two' has other values"):
        backtest({**models, "two": mixed(months, 2 * gdp)}, "2012-12")


def test_monthly_targets_are_forecast_as_usual(months, gdp):
    models = {"GT": mixed(months, gdp), "plain": GTFactorModel(months, k_factors=2, missing="em")}
    errors = backtest(models, 155, targets="c", refit_every=None).errors
    assert_allclose(errors["GT"], errors["plain"])
    with pytest.raises(ValueError, match="'plain' has no quarterly series"):
        backtest(models, 150)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"targets": ["a", "gdp"], "average": "M"}, ValueError, "must be 'Q' or 'Y'"),
        ({"targets": "GDP"}, KeyError, "Did you mean 'gdp'"),
        ({"method": "di"}, ValueError, "takes no 'method'"),
        ({"start": "2013-02"}, ValueError, "No whole quarter"),
        ({"start": "2001-06"}, ValueError, "'GT' at origin 2001-07"),
        ({"publication_lags": 1}, TypeError, "must map series to months"),
        ({"publication_lags": {"z": 1}}, ValueError, "which no model has"),
        ({"publication_lags": {"gdp": 0}}, ValueError, "'gdp' must be at least 1"),
        ({"publication_lags": {"a": 1}, "targets": "a"}, ValueError, "is for nowcasts"),
    ],
)
def test_errors(months, gdp, options, error, message):
    with pytest.raises(error, match=message):
        backtest({"GT": mixed(months, gdp)}, **{"start": 150, **options})
