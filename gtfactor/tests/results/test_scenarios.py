import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.regression.linear_model import WLS
from statsmodels.tsa.api import VAR
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import gtfactor
from gtfactor import GTFactorModel, LimitError, ScenarioWarning, read_fred
from gtfactor.forecasting.identities import find_identities
from gtfactor.tests import dense
from gtfactor.tests.levels import make_levels


def test_conditions_on_levels_give_statsmodels_kalman_smoother(levels):
    data = levels[["a", "b", "e"]]
    res = GTFactorModel(data, k_factors=3, transform={"b": 2, "e": 5}).fit()
    base = data.assign(e=np.log(data["e"]))
    changes = base.diff().assign(a=base["a"])[1:].to_numpy()
    var, carry = VAR(changes).fit(1), np.diag([0.0, 1, 1])
    paths = res.forecast(5) * [1.02, 1.002, 1.01]
    paths = paths.where(np.array([[1, 0, 0], [0, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 0]], bool))

    # The state is the transformed values and then the levels.
    smoother, entry = KalmanSmoother(3, 6, 3), np.vstack([np.eye(3)] * 2)
    smoother.bind(np.ascontiguousarray(paths.assign(e=np.log(paths["e"]))))
    transition = np.block([[var.coefs[0], 0 * carry], [var.coefs[0], carry]])
    smoother["design"], smoother["transition"] = np.eye(6)[3:], transition
    smoother["selection"], smoother["state_cov"] = entry, var.sigma_u
    smoother["state_intercept"] = entry @ var.intercept
    first = transition @ np.r_[changes[-1], base.iloc[-1]] + entry @ var.intercept
    smoother.initialize_known(first, entry @ var.sigma_u @ entry.T)
    smoothed = smoother.smooth()

    got = res.get_forecast(5, given=paths)
    mean, sizes = got.predicted_mean, got.se_mean
    assert_allclose(mean.assign(e=np.log(mean["e"])), smoothed.smoothed_state[3:].T)
    variances = np.diagonal(smoothed.smoothed_state_cov)[:, 3:]
    assert_allclose(sizes.assign(e=sizes["e"] / mean["e"]) ** 2, variances, atol=1e-10)
    in_model = res.get_forecast(5, given=paths, units="model")
    assert_allclose(in_model.predicted_mean, smoothed.smoothed_state[:3].T, atol=1e-10)
    factors = (in_model.predicted_mean - res.mean) / res.scale @ res.weights
    assert_allclose(got.factor_forecast, factors)


def test_gaps_and_conditions_together_give_the_dense_gaussian(frame, monkeypatch):
    # The smoother takes the intercept corrections as given, so it is exact only without them.
    monkeypatch.setattr("gtfactor.forecasting.bvar.settings.CORRECTION_SHARE", 0.0)
    data = frame.iloc[:, :4]
    fit = GTFactorModel(data[:-2], k_factors=1, missing="em", forecast_method="auto").fit()
    ragged = data.copy()
    ragged.iloc[-2, :3] = ragged.iloc[-1, 1:] = np.nan
    res, assumed = fit.apply(ragged), data["c"].iloc[-1]
    got = res.get_forecast(2, given={"c": [np.nan, assumed]})

    model, filtered = res._applied.trained.auto, res._applied.sample.smoother.filtered
    terms = model.garch.forecast(*filtered.states[len(data)])
    covariances = [dense.matrix(filtered.covariance(date)) for date in (-2, -1)]
    covariances += [
        sum(t.multipliers(2)[s] * dense.matrix(t.covariance) for t in terms) for s in (0, 1)
    ]
    known = np.vstack([ragged[-2:], np.full((2, 4), np.nan)])
    known[3, 2] = assumed
    known = ((known - model.center) / model.scale).ravel()
    seen = ~np.isnan(known)
    drift = np.kron(np.diag([0, 0, 0, model.constant_variance]), dense.matrix(terms[0].covariance))
    joint = dense.joint(
        model.var, covariances, (data[:-2].to_numpy() - model.center) / model.scale, drift
    )
    mean, covariance = dense.condition(*joint, np.eye(16)[seen], known[seen])
    assert_allclose(got.predicted_mean, mean[8:].reshape(2, 4) * model.scale + model.center)
    variances = np.diag(covariance)[8:].reshape(2, 4) * model.scale**2
    assert_allclose(got.var_pred_mean, variances, atol=1e-9)


def test_ways_to_give_a_path(res):
    expected = res.forecast(3, given={"a": [np.nan, 3.1, 3.1]})
    assert expected["a"].tolist()[1:] == [3.1, 3.1]
    dates = expected.index
    for path in [
        {"a": {"2013-06": 3.1, dates[2]: 3.1}},
        {"a": [None, 3.1, 3.1], "b": []},
        pd.DataFrame({"a": 3.1}, dates[1:].to_period("M")),
        pd.Series(3.1, dates[:0:-1], name="a"),
    ]:
        assert_frame_equal(res.forecast(3, given=path), expected)
    assert (res.forecast(3, given={"a": 3.1})["a"] == 3.1).all()
    assert_frame_equal(res.forecast(3, given={}), res.forecast(3))


def test_an_unlikely_path_warns_once(res):
    with pytest.warns(ScenarioWarning, match="for a at 2013-06-01 alone") as caught:
        res.get_forecast(2, given={"a": [3.0, 9.0]})
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("path", "error", "message"),
    [
        ({"A": [1]}, KeyError, "No series is named 'A'"),
        ({"a": [3] * 4}, ValueError, "'a' at 2013-08-01, past the forecast's last date"),
        ({"a": {"2013-04": 3}}, ValueError, "at 2013-04, which is in the sample"),
        ({"a": {"soon": 3}}, ValueError, r"given\['a'\].*'soon'"),
        ({"a": {"2013-05": 3, "2013-05-01": 4}}, ValueError, "another value for that date"),
        ({"a": [np.inf]}, ValueError, "inf for 'a' at 2013-05-01"),
        ({"a": ["high"]}, ValueError, "not numeric"),
        ({"a": [[1, 2]]}, ValueError, "one value a step"),
        ([1, 2], TypeError, "must map series"),
    ],
)
def test_errors(res, path, error, message):
    with pytest.raises(error, match=message):
        res.forecast(3, given=path)


def test_limits_and_di(res):
    with pytest.raises(ValueError, match="given must come from a joint"):
        res.forecast(given={"a": [3]}, method="di")
    with pytest.raises(LimitError, match="given, new or filled"):
        res.forecast(2900, given=dict.fromkeys("abcdef", 3))


@pytest.fixture(scope="module")
def tied():
    """A rounded spread of two rates, and a total of two series in logs."""
    first, second = make_levels(), make_levels(seed=2)
    data = pd.DataFrame({"short": first["b"], "gap": first["a"], "x": first["e"], "y": second["e"]})
    data = data.assign(long=data["short"] + data["gap"], total=data["x"] + data["y"])
    data[["short", "gap", "long"]] = data[["short", "gap", "long"]].round(2)
    data.iloc[-1, 2] = np.nan
    codes = {"short": 2, "long": 2, "x": 5, "y": 5, "total": 5}
    return GTFactorModel.from_levels(
        data.assign(other=second["a"]), transform=codes, k_factors=2
    ).fit()


@pytest.mark.parametrize("method", ["auto", "var"])
def test_forecasts_paths_and_scenarios_obey_identities(tied, method):
    free = tied.forecast(6, method=method)
    path = {"short": free["short"][:3] + 1, "total": free["total"][-1:] * 1.03}
    paths = [tied.simulate(6, repetitions=2000, method=method, given=g) for g in (None, path)]
    scenario = tied.get_forecast(6, method=method, given=path)
    for y in (free, scenario.predicted_mean, tied.predict(5, method=method), *paths):
        assert_allclose(y["long"] - y["short"], y["gap"], atol=1e-8)
        assert_allclose(y["x"] + y["y"], y["total"], rtol=1e-8)
    assert_allclose(paths[1]["total"].iloc[-1], path["total"].iloc[0])
    for prediction, drawn in zip(
        (tied.get_forecast(6, method=method), scenario), paths, strict=True
    ):
        sizes = drawn.T.groupby(level=0).std().T[free.columns]
        assert_allclose(sizes, prediction.se_mean, rtol=0.07, atol=1e-9)
    assert_allclose(tied.forecast(1, method=method, targets="gap"), free["gap"][:1])


def test_levels_give_way_to_an_identity_by_the_variance_of_their_changes():
    parts = np.random.default_rng(0).normal(size=(200, 2)).cumsum(axis=0) * [1, 4]
    levels = np.column_stack([parts, parts.sum(axis=1)])
    identities = find_identities(levels, np.ones(levels.shape, bool), np.zeros(3, bool))
    variances, broken = identities.stds**2, np.array([1.0, 2.0, 10.0])
    # Weighted least squares for the two parts, on themselves and on their total.
    design = np.array([[1, 0], [0, 1], [1, 1]])
    expected = design @ WLS(broken, design, weights=1 / variances).fit().params
    assert_allclose(variances, np.diff(levels, axis=0).var(axis=0), rtol=0.3)
    assert_allclose(identities.reconcile(broken), expected, atol=1e-8)


def test_identities_are_listed_and_can_be_turned_off(tied, tmp_path):
    listed = tied.identities.set_index(tied.identities["total"] != 0)
    assert list(listed) == ["short", "gap", "x", "y", "long", "total", "constant"]
    assert_allclose(
        listed.loc[False] / listed.loc[False, "long"], [-1, -1, 0, 0, 1, 0, 0], atol=1e-9
    )
    assert_allclose(
        listed.loc[True] / listed.loc[True, "total"], [0, 0, -1, -1, 0, 1, 0], atol=1e-9
    )
    assert "Forecasts obey 2 identities among short, gap" in str(tied.summary())

    tied.model.clone(tied.filled, identities=False).fit().save(tmp_path / "free.gtf")
    free = gtfactor.load(tmp_path / "free.gtf")
    assert free.identities.empty and not free.model.identities
    assert "identit" not in str(free.summary())
    y = free.forecast(6)
    assert (y["long"] - y["short"] - y["gap"]).abs().max() > 0.01
    with pytest.raises(TypeError, match="identities"):
        GTFactorModel(tied.filled, identities="no")


def test_conditions_that_break_an_identity_are_named(tied):
    last = tied.forecast().iloc[0].round(2)
    path = {
        "short": [last["short"]],
        "long": [last["long"]],
        "gap": [last["long"] - last["short"] + 0.01],
    }
    assert tied.forecast(given=path)["gap"].iloc[0] == path["gap"][0]
    with pytest.raises(ValueError, match=r"contradict.*short at 2013-05-01, long at .*, gap at"):
        tied.forecast(given={**path, "gap": [last["gap"] + 1]})
    with pytest.raises(ValueError, match="positive for a series in logs"):
        tied.forecast(given={"x": [0]})


def test_identities_are_saved_and_dropped_where_new_data_breaks_them(tied, tmp_path):
    tied.save(tmp_path / "fit.gtf")
    assert_frame_equal(gtfactor.load(tmp_path / "fit.gtf").forecast(3), tied.forecast(3))
    for dates in (1, 6, tied.nobs):
        data = tied.filled.where(tied.filled_se == 0)
        data.loc[data.index[-dates:], "long"] += 5
        y = tied.apply(data).forecast()
        assert (y["long"] - y["short"] - y["gap"]).iloc[0] > 4
        assert_allclose(y["x"] + y["y"], y["total"])


def test_an_identity_outlasts_one_miss_but_not_a_last_one_before_a_gap(tied):
    data = tied.filled.where(tied.filled_se == 0)
    data.loc[data.index[-2], ["long", "total"]] += 5
    assert list(tied.apply(data).identities) == ["short", "gap", "long", "constant"]


def test_a_large_scenario_is_refused_before_any_covariance(res, monkeypatch):
    monkeypatch.delattr("gtfactor.forecasting.errors.ForecastErrors.times")
    with pytest.raises(LimitError, match="given values is 7,200"):
        res.forecast(1200, given=dict.fromkeys("abcdef", 3))


def test_a_scenario_is_the_same_if_its_covariances_are_not_held(tied, monkeypatch):
    given = {"total": 0.2, "short": tied.forecast(2)["short"] + 0.1}
    ask = {"given": given, "given_units": {"total": "growth"}}
    held, paths = tied.get_forecast(5, **ask), tied.simulate(5, repetitions=9, rng=0, **ask)
    monkeypatch.setattr("gtfactor.forecasting.row_update._MOST_HELD", 0)
    monkeypatch.setattr("gtfactor.forecasting.row_update.LARGE_BLOCK", 150)
    assert_frame_equal(tied.get_forecast(5, **ask).conf_int(), held.conf_int())
    assert_frame_equal(tied.simulate(5, repetitions=9, rng=0, **ask), paths)


@given(st.integers(0, 999), st.integers(8, 150), st.integers(1, 5))
def test_planted_identities_are_found_and_no_others(seed, width, terms):
    rng = np.random.default_rng(seed)
    levels = (rng.normal(size=(120, width)) + rng.normal(size=(120, 1))).cumsum(axis=0)
    seen, relative = np.ones(levels.shape, bool), np.zeros(width, bool)
    assert not len(find_identities(levels, seen, relative))
    weights = rng.uniform(0.5, 2, terms)
    levels[:, 0] = 3 + levels[:, 1 : terms + 1] @ weights
    found = find_identities(levels, seen, relative)
    assert_allclose(np.c_[found.rows, found.constants] / found.rows[0, 0], [[1, *-weights, 3]])


@pytest.mark.filterwarnings("ignore::gtfactor.ScenarioWarning")
def test_a_rise_in_the_funds_rate(real):
    data = read_fred(real.data_file("fred_md.csv"), transform=False).loc[:"2019"]
    res = GTFactorModel.from_levels(data).fit()
    scenario = res.forecast(12, given={"FEDFUNDS": data["FEDFUNDS"].iloc[-1] + 3})
    assert (scenario - res.forecast(12))["TB3MS"].mean() > 0.6 * 3
    assert_allclose(scenario["GS10"] - scenario["FEDFUNDS"], scenario["T10YFFM"], atol=0.01)
