import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.api import GLM, OLS, add_constant
from statsmodels.tsa.api import ARIMA, AutoReg, ETSModel

from gtfactor import GTFactorModel, NoBandsWarning, backtest
from gtfactor.tests.evaluation.test_benchmarks import spreads
from gtfactor.tests.levels import CODES, by_hand


def last_values(past, steps):
    return pd.DataFrame([past.iloc[-1].to_numpy()] * steps, columns=past.columns)


def autoregression(past, steps, name="a"):
    return AutoReg(past[name], 2).fit().get_prediction(len(past), len(past) + steps - 1)


def run(data, function, start=150, **options):
    options = {"steps": 2, "refit_every": None, **options}
    return backtest({"f": function, "GT": GTFactorModel(data, k_factors=1)}, start, **options)


def test_a_function_gets_its_own_copy_of_the_past(frame):
    seen = []

    def vandal(past, steps):
        seen.append(past.copy())
        forecast = last_values(past, steps)
        past.iloc[:] = 0.0
        return forecast

    undated = frame.set_axis(pd.DatetimeIndex(frame.index, freq=None))
    bt = run(undated, vandal, window=100, benchmarks="no-change")
    for origin, past in zip(range(150, 160), seen, strict=True):
        assert_frame_equal(past, frame[origin - 100 : origin])
    assert_frame_equal(bt.errors["f"], bt.errors["no-change"])
    assert list(bt.msfe_ratio()) == ["f", "GT", "no-change"]


@pytest.mark.parametrize(
    ("targets", "form"),
    [
        (["c", "a"], lambda f: f.iloc[:, ::-1]),
        (["c", "a"], lambda f: f.to_numpy()),
        (["c", "a"], lambda f: f[["c", "a"]].to_numpy()),
        (["c", "a"], lambda f: {"a": f["a"], "c": list(f["c"])}),
        ("c", lambda f: f["c"].rename("predicted_mean")),
        ("c", lambda f: f["c"].to_numpy()),
    ],
)
def test_forms_of_answer(frame, targets, form):
    bt = run(frame, lambda *ask: form(last_values(*ask)), targets=targets, benchmarks="no-change")
    assert_frame_equal(bt.forecasts["f"], bt.forecasts["no-change"])


@pytest.mark.parametrize(
    "answer",
    [
        lambda past: past[["c", "a", "b"]].to_numpy()[-1:],
        lambda past: past.to_numpy()[-1:],
        lambda past: past[["a", "b", "c"]][-1:].reset_index(drop=True),
    ],
)
def test_targets_that_reorder_every_series_keep_their_own_forecasts(frame, answer):
    targets = ["c", "a", "b"]
    bt = run(frame[["a", "b", "c"]], lambda past, steps: answer(past), steps=1, targets=targets)
    assert_allclose(bt.forecasts["f"][targets], frame[targets][149:-1])


@pytest.mark.parametrize(
    "restamp", [lambda i: i.to_period("M"), lambda i: i + pd.offsets.MonthEnd(), lambda i: i]
)
def test_the_right_dates_pass_however_they_are_stamped(frame, restamp):
    def dated(past, steps):
        dates = pd.date_range(past.index[-1], periods=steps + 1, freq="MS")[1:]
        return last_values(past, steps).set_axis(restamp(dates))

    assert_frame_equal(run(frame, dated).errors, run(frame, last_values).errors)


def test_a_predictions_bands_are_scored(frame):
    def each(past, steps):
        return {name: autoregression(past, steps, name) for name in "ab"}

    inside = []
    for origin in range(130, 159):
        low, high = np.asarray(autoregression(frame[:origin], 2).conf_int(alpha=0.5))[1]
        inside.append(low <= frame["a"].iloc[origin + 1] <= high)
    bt = run(frame, each, 130, targets=["a", "b"])
    assert_allclose(bt.coverage(0.5, by_series=True).loc[("a", 2), "f"], np.mean(inside))


def regression(past, steps, kind=OLS):
    y = past["a"].to_numpy()
    return kind(y[1:], add_constant(y[:-1])).fit().get_prediction(np.array([[1, y[-1]]]))


def state_space(past, steps):
    return ARIMA(past["a"], order=(1, 0, 0)).filter([0.0, 0.5, 2.0]).get_forecast(steps)


def smoothing(past, steps):
    return ETSModel(past["a"]).fit(disp=False).get_prediction(len(past), len(past))


@pytest.mark.parametrize(
    ("function", "interval"),
    [
        (regression, lambda found: found.conf_int(obs=True)),
        (smoothing, lambda found: found.pred_int()),
        (state_space, lambda found: found.conf_int()),
    ],
)
def test_bands_are_each_models_interval_for_the_outcome(frame, function, interval):
    low, high = np.asarray(interval(function(frame[:159], 1)))[0]
    bt = run(frame, function, 159, steps=1, targets="a")
    # A regression's interval is Student's, which is 0.8% wider here.
    assert_allclose(1.96 * spreads(bt, "f"), (high - low) / 2, rtol=0.01)


def test_a_fitted_lines_error_is_no_band(frame):
    bt = run(frame, lambda *ask: regression(*ask, GLM), 158, steps=1, targets="a")
    with pytest.warns(NoBandsWarning, match="'f'"):
        assert np.isnan(bt.coverage().loc[1, "f"])


@pytest.mark.parametrize(("units", "banded"), [("yoy", 2), ("growth", 1), ("change", 1)])
def test_bands_last_while_a_figure_reads_one_step(levels, units, banded):
    coverage = run(levels[["a", "d"]], autoregression, 130, targets="a").coverage(0.5)["f"]
    bt = run(levels[["a", "d"]], autoregression, 130, targets="a", units=units)
    if banded == 2:
        assert_allclose(bt.coverage(0.5)["f"], coverage)
        return
    with pytest.warns(NoBandsWarning, match=r"'f' \(first at step 2\)"):
        assert_allclose(bt.coverage(0.5)["f"], [coverage[1], np.nan])


def test_a_frame_has_no_bands(frame):
    with pytest.warns(NoBandsWarning, match="'f'"):
        ratios = run(frame, last_values).crps_ratio()
    assert ratios.isna().all().tolist() == ratios.isna().any().tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("units", ["model", "change", "annualized", "yoy"])
def test_levels_that_are_right_have_no_error_in_any_units(levels, units):
    def oracle(past, steps):
        return levels[len(past) : len(past) + steps]

    model = GTFactorModel(levels[:158], k_factors=1, transform=CODES)
    bt = backtest({"GT": model, "f": oracle}, 150, steps=3, units=units, refit_every=None)
    expected = {
        "model": by_hand(levels),
        "change": levels.diff(),
        "annualized": 100 * ((levels / levels.shift()) ** 12 - 1),
        "yoy": 100 * (levels / levels.shift(12) - 1),
    }
    assert_allclose(bt.forecasts["f"].loc[3], expected[units][-8:-2], atol=1e-12)
    assert_allclose(bt.errors["f"], 0, atol=1e-12)


def test_a_series_that_is_missing_may_be_left_out(frame):
    frame.iloc[152, 0] = np.nan
    model = GTFactorModel(frame, k_factors=1, missing="em")
    bt = backtest({"GT": model, "f": last_values}, 150, refit_every=None)
    assert "2 values are not scored" in str(bt.summary())


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda past, steps: past["z"], " raised KeyError: 'z'"),
        (lambda past, steps: None, ": it returned a NoneType"),
        (lambda past, steps: last_values(past, 3), r".* shape \(3, 12\). Return 2 rows"),
        (lambda past, steps: np.zeros((2, 5)), r".* shape \(2, 5\)"),
        (lambda past, steps: last_values(past, 2)[["a", "b"]], ".* has no 'c'"),
        (lambda past, steps: last_values(past, 2)["a"], ".* has no 'b'"),
        (lambda past, steps: {"a": [1, 2]}, ".* has no 'b'"),
        (lambda past, steps: past[-2:], ".* starts at 2012-05"),
        (lambda past, steps: past[-2:].shift(3, freq="MS"), ".* starts at 2012-08"),
        (lambda past, steps: last_values(past, 2).assign(d=np.nan), ".* NaN or inf.* 'd'"),
        (lambda past, steps: last_values(past, 2).assign(d="up"), ".* not numeric"),
    ],
)
def test_a_faulty_function_is_named_with_its_origin(frame, function, message):
    with pytest.raises(ValueError, match=f"^Model 'f' at origin 2012-06{message}"):
        run(frame, function)


def test_functions_need_a_models_data():
    with pytest.raises(TypeError, match="first factor model's data"):
        backtest({"f": last_values}, 100)
