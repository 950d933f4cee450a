"""Method "auto" in levels: its own differencing, its anchors and its intercept correction."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter

from gtfactor import ConditioningWarning, GTFactorModel, load, read_fred
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.tests import dense

CODES = {"rate": "diff", "price": "logdiff2", "stock": "diff2", "output": "logdiff", "gap": "none"}

pytestmark = pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")


def autoregression(shocks, *slopes):
    return lfilter([1], np.r_[1, -np.array(slopes)], shocks, axis=0)


@pytest.fixture(scope="module")
def economy():
    """A rate that reverts to 5, and series whose growth reverts."""
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(480, 5)) + 0.5 * rng.normal(size=(480, 1))
    changes = autoregression(shocks, 0.4)
    columns = [
        5 + 0.15 * autoregression(shocks[:, 0], 1.27, -0.3),
        np.exp((0.003 + 0.01 * changes[:, 1]).cumsum()),
        (1 + changes[:, 2]).cumsum(),
        np.exp((0.002 + 0.01 * changes[:, 3]).cumsum()),
        changes[:, 4],
    ]
    dates = pd.period_range("1980", periods=480, freq="M")
    return pd.DataFrame(np.transpose(columns), dates, list(CODES))


@pytest.fixture(scope="module")
def res(economy):
    return GTFactorModel.from_levels(economy, transform=CODES, k_factors=1).fit()


def test_forecasts_and_bands_follow_the_models_equations(economy, res):
    model = res._applied.trained.auto
    var, matrices = model.var, dense.lag_matrices(model.var)
    assert var.anchored.tolist() == [0]
    base = economy.assign(price=np.log(economy["price"]), output=np.log(economy["output"]))
    z = ((base.diff().assign(gap=base["gap"]) - model.center) / model.scale).to_numpy()[2:]
    z, correction = [*np.zeros((var.depth, 5)), *z], np.zeros(5)
    rate, most = economy["rate"].iloc[1], 3 * np.sqrt(model.garch.long_run)
    anchor, memory = economy["rate"].mean(), 0.5 ** (1 / 120)
    for date in range(478 + 6):
        if date <= 478:
            anchor = memory * anchor + (1 - memory) * rate
        now = var.depth + date
        expected = (
            var.drift[0] + correction + sum(a @ z[now - 1 - k] for k, a in enumerate(matrices))
        )
        expected[0] -= var.reversion[0] * (rate - anchor) / model.scale[0]
        if now == len(z):
            z.append(expected)
        shock = np.clip(z[now] - expected, -most, most) * (date >= 2)
        correction = var.memory * correction + var.gain * (correction + shock)
        rate += z[now][0] * model.scale[0]
    path = np.array(z[-6:]) * model.scale + model.center
    found = res.get_forecast(6, targets=["rate", "stock"])
    assert_allclose(found.predicted_mean, base.to_numpy()[-1, [0, 2]] + path.cumsum(0)[:, [0, 2]])

    forecaster = res._applied.trained.forecaster(ForecastOptions(method="auto"))
    parts = forecaster.shocks(res._applied.sample)
    covariances = [
        sum(p.multipliers(6)[s] * dense.matrix(p.covariance) for p in parts) for s in range(6)
    ]
    later = np.arange(6) > 0
    drift = np.kron(np.outer(later, later), parts[0].drift * dense.matrix(parts[0].covariance))
    for units, orders in (("data", [1, 1, 1, 1, 0]), ("model", [0, -1, -1, 0, 0])):
        sums = dense.sums(np.array(orders), 6)
        variances = np.diag(sums @ dense.joint(var, covariances, drift=drift)[1] @ sums.T).reshape(
            6, 5
        )
        found = res.get_forecast(6, targets=["rate", "stock"], units=units)
        assert_allclose(found.se_mean, (np.sqrt(variances) * model.scale)[:, [0, 2]])


def test_model_units_and_fitted_values_keep_the_transforms(economy, res):
    assert res.transforms.to_dict() == CODES
    logs = np.log(pd.concat([economy, res.forecast(4)])["price"])
    assert_allclose(res.forecast(4, units="model")["price"], logs.diff().diff()[-4:], atol=1e-12)
    assert_allclose(res.fittedvalues.iloc[400], res.apply(economy[:400]).forecast().iloc[0])


@pytest.mark.parametrize(("years", "tolerance"), [(np.inf, 1e-8), (10, 0.005)])
def test_a_scenario_for_every_series_is_new_data(economy, monkeypatch, years, tolerance):
    """But for the little that new data moves an anchor."""
    monkeypatch.setattr("gtfactor.forecasting.bvar.settings.ANCHOR_YEARS", years)
    res = GTFactorModel.from_levels(economy, transform=CODES, k_factors=1).fit()
    first = res.get_forecast(1)
    month = first.predicted_mean + first.se_mean * [1, -1, 0.5, 1, -0.5]
    moved = res.forecast(12, given=month)[1:] - res.append(month).forecast(11)
    assert_allclose(moved / first.se_mean.iloc[0], 0, atol=2 * tolerance)


@pytest.mark.parametrize("units", ["data", "model", "change"])
@pytest.mark.parametrize("blank", [1, 7])
def test_empty_dates_are_steps_of_the_forecast(economy, res, units, blank):
    ragged = economy.copy()
    ragged.iloc[-2:, :2] = np.nan
    short, padded = res.apply(ragged), res.apply(ragged).append(np.full((blank, 5), np.nan))
    ahead, again = short.get_forecast(12, units=units), padded.get_forecast(12 - blank, units=units)
    assert_allclose(again.predicted_mean, ahead.predicted_mean[blank:], rtol=1e-7)
    assert_allclose(again.se_mean, ahead.se_mean[blank:], rtol=1e-7)


def test_scenarios_and_paths_are_the_same_after_empty_dates(res):
    padded, ask = res.append(np.full((3, 5), np.nan)), {"given": {"rate": {"2020-06": 6.0}}}
    ahead, again = res.get_forecast(8, **ask), padded.get_forecast(5, **ask)
    assert_allclose(again.conf_int(), ahead.conf_int()[3:], rtol=1e-7)
    paths = padded.simulate(5, repetitions=2000, targets="stock", rng=0, **ask)
    assert_allclose(paths.std(axis=1), again.se_mean["stock"], rtol=0.06)


def test_a_second_difference_does_not_make_a_surprise_in_growth_permanent(economy, res):
    band = np.log(res.get_forecast(60, targets="price").summary_frame().iloc[-1, 2:])
    true_width = 2 * 1.96 * 0.01 * np.sqrt(1.25 * 60) / (1 - 0.4)
    assert 0.8 < np.ptp(band) / true_width < 1.8
    boom = economy["price"].iloc[-1] * 1.03 ** np.arange(1, 7)
    later = res.forecast(60, targets="price", units="yoy", given={"price": boom})
    assert later.iloc[-1] < 7


def test_a_series_that_needs_its_second_difference_keeps_it(economy):
    data = economy.assign(stock=np.random.default_rng(0).normal(size=480).cumsum().cumsum())
    res = GTFactorModel.from_levels(data, transform=CODES, k_factors=1).fit()
    se = res.get_forecast(60, targets="stock").se_mean.iloc[-1]
    assert 0.9 < se / np.linalg.norm(np.arange(1, 61)) < 1.5


def test_a_rate_reverts_unless_it_trends(economy, res):
    high = res.get_forecast(120, targets="rate", given={"rate": np.linspace(5.5, 9, 12)})
    assert_allclose(high.predicted_mean.iloc[-1], 5, atol=1)
    # The process's own standard deviation, to which the error in its mean adds.
    std = 0.15 * np.sqrt(1.25) * np.linalg.norm(autoregression(np.eye(500)[0], 1.27, -0.3))
    assert_allclose(high.se_mean.iloc[-1], std, rtol=0.4)
    trending = economy.assign(rate=economy["rate"] + np.linspace(0, 12, 480))
    fit = GTFactorModel.from_levels(trending, transform=CODES, k_factors=1).fit()
    assert fit.forecast(120)["rate"].iloc[-1] > trending["rate"].iloc[-1] + 1


def test_the_constant_follows_a_lasting_shift_in_growth(economy, res):
    """Growth is lower for three years, and then as usual for as long as the own lags reach."""
    slow = np.zeros(480)
    slow[-50:-14] = -0.01
    shifted = res.apply(economy.assign(output=economy["output"] * np.exp(slow.cumsum())))
    change = np.log(shifted.forecast(12) / res.forecast(12))["output"].diff().mean()
    assert -0.003 < change < -0.0005


@pytest.mark.parametrize("kind", ["dummy", "noise"])
def test_an_idle_regressor_leaves_the_anchors_and_the_single_differencing(economy, res, kind):
    values = (
        np.arange(480) == 200 if kind == "dummy" else np.random.default_rng(1).normal(5, 1, 480)
    )
    x = pd.Series(1.0 * values, economy.index, name="x")
    other = GTFactorModel.from_levels(economy, x, transform=CODES, k_factors=1).fit()
    ours, plain = other.get_forecast(60, exog=[x.mean()] * 60), res.get_forecast(60)
    assert_allclose((ours.predicted_mean - plain.predicted_mean) / plain.se_mean, 0, atol=0.3)
    assert_allclose(ours.se_mean, plain.se_mean, rtol=0.1)
    within = other.apply(economy[:400], exog=x[:400]).forecast(exog=[x.iloc[400]])
    assert_allclose(other.fittedvalues.iloc[400], within.iloc[0])


def test_a_file_keeps_it_all(economy, res, tmp_path):
    res.save(tmp_path / "economy.gtf")
    ragged = economy.copy()
    ragged.iloc[-2:, :2] = np.nan
    ours, theirs = (r.apply(ragged).get_forecast(9) for r in (load(tmp_path / "economy.gtf"), res))
    assert_frame_equal(ours.conf_int(), theirs.conf_int(), check_exact=True)


def test_the_long_run_of_the_newest_fred_md(real):
    res = GTFactorModel.from_levels(
        read_fred(real.data_file("fred_md_2026-02.csv"), transform=False)
    ).fit()
    free = res.forecast(12).iloc[-1]
    slump = res.forecast(12, given={"UNRATE": np.linspace(4.3, 7, 13)[1:]}).iloc[-1]
    rise = slump["UNRATE"] - free["UNRATE"]
    assert 100 * np.log(slump["PAYEMS"] / free["PAYEMS"]) / rise < -1.0
    assert 100 * np.log(slump["INDPRO"] / free["INDPRO"]) / rise < -2.6
    assert (slump["FEDFUNDS"] - free["FEDFUNDS"]) / rise < -0.5
    bands = res.get_forecast(60, targets=["OILPRICEx", "UNRATE"]).conf_int().iloc[-1]
    assert 10 < bands["lower", "OILPRICEx"] < bands["upper", "OILPRICEx"] < 400
    assert bands["lower", "UNRATE"] > 0


def test_a_gap_in_which_a_growth_rate_is_undefined_gets_a_warning(levels):
    levels["g"] = np.arange(160) - 80.5 + 0.3 * np.sin(np.arange(160))
    levels.iloc[78:84, -1] = np.nan
    with pytest.warns(ConditioningWarning, match="change sign within a gap.*'g'"):
        GTFactorModel.from_levels(levels, transform={"g": 7}, k_factors=1).fit()


def test_wild_growth_rates_do_not_overflow_the_fill(levels):
    levels["g"] = np.abs(np.random.default_rng(3).normal(size=160)) ** 3 + 1e-6
    levels.iloc[np.r_[:8, 50:60, 159], -1] = np.nan
    filled = GTFactorModel.from_levels(levels, transform={"g": 7}, k_factors=1).fit().filled["g"]
    assert filled.between(0, 3 * levels["g"].max()).all()
