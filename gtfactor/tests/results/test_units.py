import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.tsa.api import VAR

from gtfactor import GTFactorModel, UnitsWarning
from gtfactor.tests.levels import CODES, make_levels

FORMULAS = {
    "data": lambda y, k: y,
    "change": lambda y, k: y.diff(),
    "growth": lambda y, k: 100 * (y / y.shift() - 1),
    "annualized": lambda y, k: 100 * ((y / y.shift()) ** k - 1),
    "yoy": lambda y, k: 100 * (y / y.shift(k) - 1),
}


@pytest.fixture(scope="module")
def res():
    """The sample ends in April, with gaps at its end and in the bases of yearly rates."""
    levels = make_levels()
    # Bands for ratios and means are right to first order, so these series swing by 1%, not 10%.
    levels[["a", "b"]] += [80, 800]
    levels["d"] **= 0.1
    levels.iloc[-1, [1, 5]] = levels.iloc[-8, [0, 4]] = np.nan
    return GTFactorModel.from_levels(levels, transform=CODES, k_factors=2).fit()


@pytest.mark.parametrize("average", [None, "Q", "Y"])
@pytest.mark.parametrize("units", FORMULAS)
def test_figures_follow_their_definitions_and_bands_match_simulations(res, units, average):
    path, per_year = pd.concat([res.filled, res.forecast(22)]), {None: 12, "Q": 4, "Y": 1}[average]
    if average:
        path = path.groupby(path.index.to_period(average)).mean()[:-1]
    expected = FORMULAS[units](path, per_year)[-{None: 22, "Q": 7, "Y": 2}[average] :]
    prediction = res.get_forecast(22, units=units, average=average)
    assert_frame_equal(prediction.predicted_mean, expected, check_freq=False, atol=1e-9)
    # The change in a logged series is skewed, which leaves less room for the draws' own noise.
    count = 30_000 if units == "change" else 6000
    paths = res.simulate(22, repetitions=count, units=units, average=average, rng=0)
    bounds = prediction.conf_int(0.2)
    for side, level in (("lower", 0.1), ("upper", 0.9)):
        found = paths.T.groupby(level=0).quantile(level).T
        assert_allclose((found - bounds[side]) / prediction.se_mean, 0, atol=0.16)


def test_levels_have_the_variances_of_statsmodels_cumulated_var(levels):
    data = levels[["b", "e"]]
    res = GTFactorModel(data, k_factors=2, transform={"b": 2, "e": 5}).fit()
    var = VAR(data.assign(e=np.log(data["e"])).diff()[1:].to_numpy()).fit(1)
    responses = var.ma_rep(4).cumsum(axis=0)
    sizes = np.sqrt(np.cumsum([np.diag(r @ var.sigma_u @ r.T) for r in responses], axis=0))
    prediction = res.get_forecast(5)
    assert_allclose(prediction.se_mean["b"], sizes[:, 0])
    ratio = prediction.conf_int()["upper"]["e"] / prediction.predicted_mean["e"]
    assert_allclose(np.log(ratio), 1.959963985 * sizes[:, 1])


@pytest.mark.parametrize("units", [*FORMULAS, "model"])
@pytest.mark.parametrize("method", ["var", "di"])
def test_a_one_step_prediction_is_a_forecast_from_the_date_before(levels, units, method):
    res = GTFactorModel(levels, k_factors=2, transform=CODES, forecast_method=method).fit()
    within, ahead = (
        res.get_prediction(units=units),
        res.apply(levels[:90]).get_forecast(units=units),
    )
    assert np.isfinite(within.conf_int()).all(axis=None)
    assert_allclose(within.predicted_mean.loc[ahead.row_labels], ahead.predicted_mean, atol=1e-9)
    assert_allclose(
        within.se_mean.loc[ahead.row_labels], ahead.se_mean, rtol=0.06 if method == "di" else 1e-6
    )


@pytest.mark.parametrize(("dynamic", "origin"), [(True, 150), (4, 154), ("2012-09", 152)])
def test_dynamic_predictions_are_forecasts_from_an_earlier_date(levels, dynamic, origin):
    x = np.sin(np.arange(163.0))
    res = GTFactorModel(levels, x[:160], k_factors=2, transform=CODES).fit()
    got = res.get_prediction(150, 162, dynamic=dynamic, exog=x[160:], units="yoy")
    earlier = res.apply(levels[:origin], exog=x[:origin])
    ahead = earlier.get_forecast(163 - origin, exog=x[origin:], units="yoy")
    assert_allclose(got.conf_int()[origin - 150 :], ahead.conf_int())
    assert_allclose(
        got.predicted_mean[: origin - 150], res.predict(150, units="yoy")[: origin - 150]
    )
    assert_frame_equal(got.factor_forecast, ahead.factor_forecast, check_freq=False)


def test_a_quarterly_panels_table_is_a_forecast(levels):
    res = GTFactorModel(levels[["a", "d"]].set_axis(pd.period_range("1980", periods=160, freq="Q")))
    assert str(res.fit().get_forecast().summary()).split()[0] == "Forecast"


def test_simulations_are_seeded_and_labelled(res, frame):
    one, many = res.simulate(3), res.simulate(3, repetitions=4, targets=["e", "a"], rng=1)
    assert one.equals(res.simulate(3))
    assert not one.equals(res.simulate(3, rng=1))
    assert one.index.equals(res.forecast(3).index)
    assert list(many.columns) == [(name, k) for name in "ea" for k in range(4)]
    assert res.simulate(3, targets="e").name == "e"
    assert GTFactorModel(frame.to_numpy(), k_factors=1).fit().simulate(3, repetitions=5).shape == (
        3,
        12,
        5,
    )
    prediction = res.get_forecast(2, units="yoy", given={"a": [100]})
    assert_frame_equal(pickle.loads(pickle.dumps(prediction)).conf_int(), prediction.conf_int())


def test_a_rate_without_a_positive_base_is_named(frame):
    res = GTFactorModel(frame.assign(a=-frame["a"]), k_factors=1).fit()
    with pytest.warns(UnitsWarning, match="'a'"):
        rates = res.get_forecast(2, targets=["a", "b"], units="growth").predicted_mean
    assert rates.isna().all().tolist() == [True, False]


def test_plots_name_their_units(res):
    for options, label in [
        ({}, "Level"),
        ({"units": "yoy"}, "% on a year before"),
        ({"units": "model"}, "Transformed (logdiff)"),
        ({"units": "growth", "average": "Q"}, "Quarterly average, % on the quarter before"),
    ]:
        ax = res.plot_forecast(8, "e", **options).axes[0]
        assert ax.get_ylabel() == label
        expected = res.forecast(8, targets="e", **options)
        assert_allclose(ax.lines[1].get_ydata()[-len(expected) :], expected)
    figure = pyplot.figure()
    assert res.plot_predict(150, 165, True, targets="b", fig=figure) is figure
    observed, predicted = figure.axes[0].lines
    assert_allclose(observed.get_ydata()[:-1], res.filled["b"][150:-1])
    assert_allclose(predicted.get_ydata(), res.predict(150, 165, dynamic=True, targets="b"))
    ax = res.plot_predict(150, 165, targets="b", in_sample=False, alpha=None).axes[0]
    assert (len(ax.lines[1].get_ydata()), len(ax.collections)) == (6, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.forecast(units="YoY"), "Did you mean 'yoy'"),
        (lambda r: r.forecast(12, average="A"), "average must be one of"),
        (lambda r: r.forecast(3, average="Y"), "2013 does not end within 3 steps"),
        (lambda r: r.forecast(3, average="Q", units="model"), "other units"),
        (lambda r: r.apply(r.filled[-8:]).forecast(units="yoy"), "whole base"),
        (lambda r: r.apply(r.filled[-8:]).forecast(8, units="growth", average="Y"), "whole base"),
        # The base year lacks its January alone.
        (lambda r: r.apply(r.filled[-15:]).forecast(8, units="growth", average="Y"), "whole base"),
        (lambda r: r.apply(r.filled.to_numpy()).forecast(units="annualized"), "date index"),
        (lambda r: r.apply(r.filled.to_numpy()).forecast(4, average="Q"), "regular calendar"),
        (lambda r: r.predict(3, units="yoy"), "first 12 dates"),
        (lambda r: r.predict(dynamic=-1), "dynamic must be at least 0"),
        (lambda r: r.get_forecast(2, method="di"), "joint distribution.*'auto'"),
        (lambda r: r.simulate(2, method="di"), "simulation must come from a joint"),
        (lambda r: r.simulate(2, repetitions=0), "repetitions must be at least 1"),
        (lambda r: r.simulate(1000, repetitions=10**7), "values to hold"),
        (lambda r: r.plot_predict(in_sample=False), "nothing to plot"),
    ],
)
def test_errors(res, call, message):
    with pytest.raises(ValueError, match=message):
        call(res)


def test_levels_that_overflow_are_refused(levels):
    levels["e"] = np.exp(np.linspace(0, 160, 160) + np.sin(np.arange(160) ** 2))
    res = GTFactorModel.from_levels(levels[["a", "e"]], transform={"a": 1, "e": 5}, k_factors=1)
    with pytest.raises(ValueError, match="levels overflow this far ahead"):
        res.fit().forecast(1000)
