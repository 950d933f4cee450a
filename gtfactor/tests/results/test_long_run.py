import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.deterministic import DeterministicProcess

from gtfactor import GTFactorModel, ScenarioWarning, datasets

MACRO = datasets.load_macro(levels=True)
ASK = {"targets": ["realgdp", "cpi", "unemp"], "units": {"realgdp": "yoy", "cpi": "yoy"}}
GOALS = {"realgdp": 1.8, "cpi": 2.0, "unemp": 4.5}


@pytest.fixture(scope="module")
def res():
    return GTFactorModel.from_levels(MACRO).fit()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"forecast_method": "var"},
        {"transform": {"realgdp": "logdiff", "cpi": "logdiff2", "m1": "pctdiff", "unemp": "log"}},
        {"seasonal": True},
    ],
)
def test_the_long_run_is_where_the_forecast_ends_up(options):
    data = MACRO[["realgdp", "cpi", "m1", "unemp", "tbilrate"]]
    res = GTFactorModel.from_levels(data, **options).fit()
    units = dict.fromkeys(["realgdp", "cpi", "m1"], "yoy")
    last, figures = res.forecast(480, units=units)[-4:].mean(), res.long_run.dropna()
    assert len(figures) >= 2
    assert_allclose(last[figures.index], figures, atol=0.01)


@pytest.mark.parametrize("exog_in", ["model", "levels"])
def test_regressors_are_at_their_mean(exog_in):
    exog = MACRO["tbilrate"] if exog_in == "levels" else MACRO["realinv"].pct_change().fillna(0)
    res = GTFactorModel.from_levels(MACRO[ASK["targets"]], exog, exog_in=exog_in).fit()
    future = {exog.name: exog[1:].mean()}
    assert_allclose(res.forecast(480, exog=future, **ASK).iloc[-1], res.long_run, atol=0.02)


def test_series_get_there_smoothly_and_stay(res):
    free, path = res.forecast(200, **ASK), res.forecast(200, long_run=GOALS, **ASK)
    assert_allclose(path[60:] - pd.Series(GOALS), 0, atol=0.05)
    assert_allclose(path.iloc[0], free.iloc[0], atol=0.03)
    goals = pd.DataFrame(GOALS, path.index)
    assert (path > np.minimum(free, goals) - 0.1).all(axis=None)
    assert (path < np.maximum(free, goals) + 0.1).all(axis=None)
    assert_allclose(res.forecast(8, long_run=GOALS, **ASK), path[:8])


def test_related_series_follow_and_the_summary_says_where(res):
    view = res.get_forecast(480, targets="realcons", units="yoy", long_run={"realgdp": 1.8})
    end = view.predicted_mean.iloc[-1]
    assert end < res.long_run["realcons"] - 0.5
    row = res.get_forecast(1, targets="realcons", long_run={"realgdp": 1.8}).summary().tables[-1]
    assert_allclose(
        [float(x) for x in row.data[-1][-2:]], [end, res.long_run["realcons"]], atol=0.02
    )


def test_the_models_own_long_run_changes_nothing(res):
    assert_allclose(res.forecast(20, long_run=res.long_run), res.forecast(20))


def test_scenarios_and_paths_build_on_it(res):
    ask = {"targets": "unemp", "long_run": GOALS}
    view = res.get_forecast(20, given={"unemp": [10.0]}, **ask)
    assert view.predicted_mean.iloc[0] == 10
    assert_allclose(view.baseline.predicted_mean, res.forecast(20, **ask))
    moved = res.simulate(20, **ask) - res.simulate(20, targets="unemp")
    assert_allclose(moved, res.forecast(20, **ask) - res.forecast(20, targets="unemp"), atol=1e-9)


def test_quarterly_series_by_a_bridge_and_by_their_months():
    months, gdp = datasets.simulate_mixed_frequency(rng=0)
    index = 100 * np.exp(0.002 * np.cumsum(1 + np.random.default_rng(0).normal(size=len(months))))
    months = months.assign(index=index)
    quarters = pd.DataFrame(gdp).assign(total=index.reshape(-1, 3).sum(axis=1))
    res = GTFactorModel.from_levels(months, endog_quarterly=quarters).fit()
    assert_allclose(res.long_run["total"], res.long_run["index"])
    ask = {"targets": ["gdp", "total"], "units": "yoy"}
    assert_allclose(res.nowcast(96, **ask).iloc[-1], res.long_run[["gdp", "total"]], atol=0.05)
    path = res.nowcast(96, long_run={"gdp": 0.5, "total": 1.5}, **ask)
    assert_allclose(path[60:] - [0.5, 1.5], 0, atol=0.05)


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        ({"long_run": 2.0}, TypeError, "must map series"),
        ({"long_run": {"gdp": 2.0}}, KeyError, "No series is named"),
        ({"long_run": {"cpi": pd.Interval(1, 3)}}, TypeError, "one number"),
        ({"long_run": {"cpi": -100}}, ValueError, "above -100"),
        ({"long_run": {"unemp": np.inf}}, ValueError, "finite"),
        ({"long_run": {"unemp": 4}, "method": "var"}, ValueError, "It wanders"),
        ({"long_run": {"cpi": 2}, "method": "di"}, ValueError, "Use method='auto'"),
    ],
)
def test_bad_long_runs_are_refused(res, ask, error, message):
    with pytest.raises(error, match=message):
        res.forecast(2, **ask)


def test_a_level_in_the_place_of_growth_warns(res):
    with pytest.warns(ScenarioWarning, match="for 'cpi', and not 250"):
        res.forecast(2, long_run={"unemp": 5, "cpi": 250})


def test_long_runs_obey_identities():
    data = MACRO[["realgdp", "unemp", "tbilrate"]].assign(gap=MACRO["unemp"] - MACRO["tbilrate"])
    res = GTFactorModel.from_levels(data).fit()
    end = res.forecast(80, long_run={"unemp": 5, "gap": 2}).iloc[-1]
    assert_allclose(end[1:], [5, 3, 2], atol=0.05)
    with pytest.raises(ValueError, match="contradict"):
        res.forecast(2, long_run={"unemp": 5, "gap": 2, "tbilrate": 4})


@pytest.mark.parametrize("name", ["spending", "realinv"])
def test_a_total_or_its_part_gets_there_though_all_grow(name):
    data = MACRO[["realcons", "realinv", "realgovt"]]
    res = GTFactorModel.from_levels(data.assign(spending=data.sum(axis=1))).fit()
    path = res.forecast(120, long_run={name: 1.0})
    assert_allclose(100 * path[name].pct_change(4)[60:], 1.0, atol=0.05)
    assert_allclose(path["spending"], path[data.columns].sum(axis=1))
    assert_allclose(400 * np.log(path.iloc[0] / res.forecast(1).iloc[0]), 0, atol=0.1)


def test_growth_needs_dates_and_a_trend_has_no_end():
    data = MACRO[["realgdp", "cpi", "unemp"]]
    with pytest.raises(ValueError, match="needs dates"):
        GTFactorModel.from_levels(data.to_numpy()).fit().forecast(long_run={0: 2})
    trend = DeterministicProcess(data.index, order=1)
    transform = {"realgdp": "logdiff", "cpi": "logdiff", "unemp": "none"}
    res = GTFactorModel.from_levels(data, deterministic=trend, transform=transform).fit()
    assert res.long_run.isna().tolist() == [False, False, True]
    rng = np.random.default_rng(0)
    walks = rng.normal(size=(200, 1)).cumsum(axis=0) + rng.normal(size=(200, 5))
    assert GTFactorModel(walks, k_trends=1, k_factors=0).fit().long_run.isna().all()


def test_a_total_cannot_grow_slower_than_all_its_parts():
    data = MACRO[["realcons", "realinv"]].assign(total=MACRO["realcons"] + MACRO["realinv"])
    res = GTFactorModel.from_levels(data).fit()
    with pytest.raises(ValueError, match="contradict"):
        res.forecast(2, long_run={"realcons": 3, "realinv": 3, "total": 2})


def test_common_trends_have_no_long_run():
    rng = np.random.default_rng(0)
    levels = rng.normal(size=(100, 1)).cumsum(axis=0) + rng.normal(size=(100, 5))
    with pytest.raises(ValueError, match="common trends never settle"):
        GTFactorModel(levels, k_trends=1).fit().forecast(2, long_run={0: 2})


def test_one_step_of_a_regressor_may_be_a_dated_series():
    res = GTFactorModel.from_levels(MACRO[["unemp"]], MACRO["tbilrate"], exog_in="levels").fit()
    exog = pd.Series([2.0], MACRO.index[-1:].shift(1), name="tbilrate")
    assert_allclose(res.forecast(exog=exog), res.forecast(exog=[2.0]))
