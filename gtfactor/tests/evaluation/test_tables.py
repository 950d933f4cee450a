"""Backtests of the published table: averages, units by series, and quarters beside months."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from statsmodels.tsa.api import AutoReg
from statsmodels.tsa.arima_process import arma2ma

from gtfactor import GTFactorModel, NoBandsWarning, UnitsWarning, backtest
from gtfactor.tests.evaluation.test_benchmarks import spreads

NAIVE = ["no-change", "seasonal-naive"]
UNITS = {"a": "growth", "c": "yoy", "gdp": "annualized"}
LAGS = {"a": 1, "b": 2, "gdp": 2, "part": 1, "rest": 1}


@pytest.fixture
def months():
    """From March 2000 to June 2013."""
    rng = np.random.default_rng(0)
    cycle = np.convolve(rng.normal(size=170), 0.7 ** np.arange(11), "valid")
    growth = 0.002 + 0.003 * (cycle[:, None] + rng.normal(size=(160, 4)))
    index = pd.period_range("2000-03", periods=160, freq="M")
    return pd.DataFrame(100 * np.exp(growth.cumsum(axis=0)), index, list("abcd"))


@pytest.fixture
def quarters(months):
    means = months.groupby(months.index.asfreq("Q")).mean()[["c", "d"]][1:]
    parts = means * np.exp(np.random.default_rng(1).normal(0, 0.002, means.shape).cumsum(axis=0))
    return parts.set_axis(["part", "rest"], axis=1).assign(gdp=lambda both: both.sum(axis=1))


def model(months, quarters=None):
    return GTFactorModel.from_levels(
        months, endog_quarterly=quarters, k_factors=1, transform="logdiff", seasonal=False
    )


def vintage(months, quarters, origin):
    known, out = months[:origin].copy(), quarters.copy()
    for name, lag in LAGS.items():
        if name in known:
            known.loc[origin - lag + 1 :, name] = np.nan
        else:
            out.loc[out.index.asfreq("M") + lag > origin, name] = np.nan
    return known, out.dropna(how="all")


def from_origin(frame, name, origin):
    return frame[name].xs(origin, level="origin")


def in_units(levels, freq):
    means = levels.groupby(levels.index.asfreq(freq)).mean()
    ratios, per_year = means / means.shift(), {"Q": 4, "Y": 1}[freq[0]]
    figures = {
        "data": means,
        "growth": 100 * (ratios - 1),
        "annualized": 100 * (ratios**per_year - 1),
        "yoy": 100 * (means / means.shift(per_year) - 1),
    }
    return pd.DataFrame({name: figures[UNITS.get(name, "data")][name] for name in levels})


@pytest.mark.parametrize(("average", "window"), [("Q", None), ("Y", 100), ("Y-MAR", None)])
def test_each_figure_is_that_of_the_forecast_at_the_time(months, average, window):
    ask = {"targets": ["c", "b", "a"], "units": {"a": "growth", "c": "yoy"}, "average": average}
    bt = backtest(
        {"GT": model(months)}, "2010-10", steps=14, window=window, refit_every=None, **ask
    )
    known = months[:"2010-10"][-(window or 0) :]
    fit, actual = model(known).fit(), in_units(months, average)[ask["targets"]]
    for origin in pd.period_range("2010-10", "2011-02", freq="M"):
        expected = fit.apply(months[known.index[0] : origin]).get_forecast(14, **ask)
        table, found = expected.predicted_mean, from_origin(bt.forecasts, "GT", origin)
        assert_allclose(found, table)
        assert [origin + step for step in found.index] == list(table.index.asfreq("M"))
        assert_allclose(from_origin(bt.errors, "GT", origin), actual.loc[table.index] - table)
        # The outcome is the edge of the band whose size its transform gives.
        pit = from_origin(bt.pit(), "GT", origin)["a"].iloc[-1]
        edges = expected.summary_frame("a", alpha=2 * min(pit, 1 - pit)).iloc[-1, 2:]
        assert_allclose(edges.iloc[int(pit > 0.5)], actual.loc[table.index[-1], "a"], atol=1e-6)


@pytest.mark.parametrize(
    ("targets", "average"), [(["gdp", "c", "a", "b"], None), (["b", "gdp"], "Y"), (["gdp"], None)]
)
def test_quarters_are_forecast_with_months_from_what_was_out(months, quarters, targets, average):
    ask = {"targets": targets, "units": UNITS, "average": average}
    options = {"steps": 13, "refit_every": None, "publication_lags": LAGS}
    bt = backtest({"GT": model(months, quarters)}, "2011-11", **options, **ask)
    freq, fit = average or "Q", model(*vintage(months, quarters, pd.Period("2011-11"))).fit()
    actual = in_units(months, freq).join(in_units(quarters, freq))[targets]
    for origin in pd.period_range("2011-11", periods=3, freq="M"):
        known, out = vintage(months, quarters, origin)
        table = fit.apply(known, endog_quarterly=out).forecast(13, **ask)
        assert_allclose(from_origin(bt.forecasts, "GT", origin), table)
        assert_allclose(from_origin(bt.errors, "GT", origin), actual.loc[table.index] - table)
    assert np.isfinite(pickle.loads(pickle.dumps(bt)).crps_ratio()).all(axis=None)


def test_a_nowcast_draws_on_the_quarterly_series_that_are_not_scored(months, quarters):
    late = quarters.assign(late=quarters["part"]["2010":] ** 2)
    options = {"targets": "gdp", "refit_every": None, "publication_lags": LAGS}
    bt = backtest({"GT": model(months, late)}, "2011-01", **options)
    origin = pd.Period("2011-01")
    expected = model(*vintage(months, quarters, origin)).fit().nowcast(targets="gdp")
    assert_allclose(bt.forecasts.loc[1, origin]["GT"], expected["2011Q1"])


def ar2(past, steps):
    """Each series' AR(2) in log differences, from its own last value on."""
    forecasts = {}
    for name in past:
        logs = np.log(past[name].dropna())
        changes = AutoReg(logs.diff()[1:].to_numpy(), 2).fit().forecast(steps)
        forecasts[name] = np.exp(logs.iloc[-1] + changes.cumsum())
    return forecasts


@pytest.mark.parametrize("average", ["Q", "Y"])
@pytest.mark.parametrize("targets", [["c", "a"], ["a", "gdp", "b"]])
def test_benchmarks_and_functions_average_what_was_out(months, quarters, targets, average):
    lags = LAGS if "gdp" in targets else None
    ask = {"targets": targets, "units": UNITS, "average": average, "publication_lags": lags}
    models = {"GT": model(months[:"2012"], quarters[:"2012"]), "f": ar2}
    bt = backtest(models, "2012-07", steps=5, refit_every=3, benchmarks=["ar2", *NAIVE], **ask)
    actual = in_units(months, average).join(in_units(quarters, average))[targets]
    for origin in pd.Period("2012-07"), pd.Period("2012-10"):
        known = vintage(months, quarters, origin) if lags else (months[:origin], quarters)
        found = bt.forecasts.xs(origin, level="origin")
        periods = pd.PeriodIndex([(origin + step).asfreq(average) for step in found.index])
        for name in targets:
            past = known[name == "gdp"][name].dropna()
            dates = pd.period_range(past.index[-1] + 1, periods=9)
            path = pd.concat([past, pd.Series(ar2(past.to_frame(), 9)[name], dates)])
            expected = in_units(path.to_frame(name), average)[name][periods]
            assert_allclose(found["ar2", name], expected)
            assert_allclose(found["f", name], expected)
            assert_allclose(found["no-change", name], actual[name][dates[0].asfreq(average) - 1])
            season = 4 if average == "Q" else 1
            assert_allclose(found["seasonal-naive", name], actual[name][periods - season])


def test_an_autoregression_s_bands_for_averages_are_those_of_its_paths(months):
    months = months[:"2012"]
    ask = {"targets": "a", "units": "growth", "average": "Y", "refit_every": None}
    bt = backtest({"GT": model(months)}, "2011-05", steps=19, benchmarks="ar2", **ask)
    past = months["a"][:"2011-05"]
    fit = AutoReg(np.log(past).diff()[1:].to_numpy(), 2).fit()
    responses = arma2ma(np.r_[1, -fit.params[1:]], [1], 19).cumsum()
    shocks = np.random.default_rng(0).normal(0, np.std(fit.resid, ddof=3), (20_000, 19))
    errors = np.array([np.convolve(one, responses)[:19] for one in shocks])
    paths = ar2(past.to_frame(), 19)["a"] * np.exp(errors)
    years = [past["2010"].sum(), past["2011"].sum() + paths[:, :7].sum(1), paths[:, 7:].sum(1)]
    expected = [np.log(years[k + 1] / years[k]).std() for k in (0, 1)]
    assert_allclose(spreads(bt, "ar2")[0, [6, 18], 0], expected, rtol=0.015)


def test_a_function_has_bands_while_one_date_of_a_period_is_to_come(months):
    def predicted(past, steps):
        return AutoReg(past["b"], 1).fit().get_prediction(len(past), len(past) + steps - 1)

    ask = {"targets": "b", "average": "Q", "steps": 2, "refit_every": None}
    bt = backtest({"GT": model(months), "f": predicted}, "2013-04", **ask)
    with pytest.warns(NoBandsWarning, match=r"'f' \(first at step 2\)"):
        pit = bt.pit()["f", "b"]
    last = predicted(months[:"2013-05"], 1)
    assert_allclose(pit[1], stats.norm.cdf(months["b"].iloc[-1], last.predicted_mean, last.se_mean))
    assert pit[2].isna().all()


def test_a_function_that_skips_unpublished_months_is_told_where_to_start(months, quarters):
    def after_origin(past, steps):
        return pd.DataFrame(1.0, pd.period_range(past.index[-1] + 1, periods=steps), ["b", "gdp"])

    models = {"GT": model(months, quarters), "f": after_origin}
    with pytest.raises(ValueError, match="For 'b', start on the date after 2012-08"):
        backtest(models, "2012-10", steps=3, targets=["b", "gdp"], publication_lags=LAGS)


def test_no_figure_sees_a_later_release(months, quarters):
    def run(months, quarters):
        ask = {"targets": ["a", "gdp", "b"], "units": UNITS, "publication_lags": LAGS}
        models = {"GT": GTFactorModel.from_levels(months, endog_quarterly=quarters), "f": ar2}
        options = {"steps": 6, "window": 120, "refit_every": 3, "benchmarks": ["ar4", *NAIVE]}
        bt = backtest(models, "2012-07", **options, **ask).subset(end="2013Q1")
        stds = [spreads(bt, name)[:4] for name in ("GT", "ar4", *NAIVE)]
        return bt.forecasts.swaplevel().sort_index(), np.array(stds)

    later = [
        whole.where(known.reindex(whole.index).notna(), 1.01 * whole)[:"2013-03"]
        for whole, known in zip(
            (months, quarters), vintage(months, quarters, pd.Period("2012-10")), strict=True
        )
    ]
    before, after = run(months[:"2013-03"], quarters[:"2013-03"]), run(*later)
    assert_frame_equal(before[0].loc[:"2012-10"], after[0].loc[:"2012-10"], check_exact=True)
    assert np.array_equal(before[1], after[1], equal_nan=True)
    assert not np.allclose(before[0].loc["2012-11", "GT"], after[0].loc["2012-11", "GT"])


def test_days_are_averaged_by_month():
    index = pd.bdate_range("2021-01-13", "2021-12-15")
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(len(index), 3)), index).cumsum()
    ask = {"average": "M", "units": "change"}
    days = GTFactorModel(data, k_factors=1, transform="diff")
    bt = backtest({"GT": days}, "2021-10-25", steps=25, refit_every=None, **ask)
    table = days.clone(data[:"2021-10-25"]).fit().forecast(26, **ask)
    assert_allclose(from_origin(bt.forecasts, "GT", "2021-10-25"), table[:1])
    assert bt.origins[-1] == pd.Timestamp("2021-11-29")
    assert_allclose(
        (bt.errors + bt.forecasts)["mean"].loc[1], data.resample("ME").mean().diff()[-3:-1]
    )


def test_reports_name_the_figures_and_tests_allow_for_the_overlap(months):
    ask = {"targets": ["a", "b"], "units": {"a": "growth"}, "average": "Q", "refit_every": None}
    bt = backtest({"GT": model(months)}, "2008-12", steps=7, benchmarks="no-change", **ask)
    text = " ".join(bt.subset(exclude="2010").table(benchmark="no-change").extra_txt.split())
    assert "quarterly average, % on the quarter before ('a'); and of the quarterly average" in text
    assert "2009Q1 to 2013Q2, less 4 dates" in text
    assert "ignores the dates known since" in text
    assert "by series" in str(bt.summary().tables[0])
    assert [bt._table.overlap(step) for step in (1, 3, 4, 7)] == [1, 1, 2, 3]
    assert bt.diebold_mariano("GT", "ar4", step=7).nobs == 16
    by_step, over_time = bt.plot(4).axes
    assert len(over_time.lines[0].get_ydata()) == 17
    assert bt.relative_msfe.loc[1, "no-change"] > 10
    assert by_step.get_yscale() == "log"
    assert len(bt.plot_loss_differences("a", 4).axes[0].lines[0].get_ydata()) == 17


def test_a_rate_on_an_average_that_is_not_positive_is_not_scored(months):
    data = months.assign(b=months["b"] - months["b"]["2012-07":"2012-09"].max())
    both = GTFactorModel(data, k_factors=1, transform="diff")
    with pytest.warns(UnitsWarning, match="not scored for 'b'\\."):
        bt = backtest({"GT": both}, "2012-09", units="growth", average="Q", refit_every=None)
    assert np.isnan(bt.errors["GT", "b"].iloc[0])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"average": "W"}, ValueError, "average must be one of"),
        ({"average": "Q", "units": "model"}, ValueError, "other units than 'model'"),
        ({"average": "Y", "start": "2012-12"}, ValueError, "2012-12, where the last whole period"),
        ({"average": "Y", "units": "growth", "window": 20}, ValueError, "looks 23 dates back"),
        ({"average": "Y", "start": "2001-09"}, ValueError, "holds no whole period"),
        ({"units": {"z": "yoy"}}, KeyError, "No series is named 'z'"),
        ({"units": {"a": "log"}}, ValueError, "units must be"),
    ],
)
def test_errors(months, options, error, message):
    with pytest.raises(error, match=message):
        backtest({"GT": model(months)}, **{"start": 120, **options})


@pytest.mark.parametrize("rows", [9, 20])
def test_a_sample_without_a_whole_period_is_refused(months, rows):
    with pytest.raises(ValueError, match="no whole period of 'Y-DEC'"):
        backtest({"GT": model(months[:rows])}, 6, average="Y")
