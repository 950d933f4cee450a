"""Method "auto" on wild values, on filled histories, and on a past unlike the present."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter

from gtfactor import GTFactorModel, load
from gtfactor.forecasting.bvar.accidents import Accidents
from gtfactor.forecasting.bvar.evidence import observed_moments
from gtfactor.forecasting.bvar.filter import robust_filter
from gtfactor.forecasting.bvar.garch import uncorrelated_garch
from gtfactor.forecasting.favar import FactorAugmentedVAR
from gtfactor.forecasting.smoother import sample
from gtfactor.linalg.breaks import present_starts
from gtfactor.linalg.scaling import winsorised_moments

pytestmark = pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")

CODES = {"jobs": "logdiff", "sales": "logdiff", "rate": "diff", "hours": "none", "orders": "log"}


@pytest.fixture(scope="module")
def economy():
    """Series that a common cycle moves, so that each helps to predict the others."""
    rng = np.random.default_rng(0)
    cycle = lfilter([1], [1, -0.8], rng.normal(size=240))
    moves = cycle[:, None] + rng.normal(size=(240, 5))
    lasting = lfilter([1], [1, -0.9], moves, axis=0)
    columns = [
        100 * np.exp(0.001 * moves[:, 0].cumsum()),
        100 * np.exp(0.002 * moves[:, 1].cumsum() + 0.004 * rng.normal(size=240)),
        6 - 0.05 * lasting[:, 2],
        40 + 0.05 * lasting[:, 3],
        100 * np.exp(0.005 * lasting[:, 4]),
    ]
    dates = pd.period_range("2000", periods=240, freq="M")
    return pd.DataFrame(np.transpose(columns), dates, list(CODES))


def fit(data, **codes):
    return GTFactorModel.from_levels(data, transform=CODES | codes, k_factors=1).fit()


@pytest.fixture(scope="module")
def res(economy):
    return fit(economy[:-12])


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("rows", [-1, -4, slice(-6, None)])
@pytest.mark.parametrize("gaps", ["none", "exact", "by series"])
def test_a_wild_value_stays_out_of_the_others(economy, res, name, rows, gaps, monkeypatch):
    clean, column = economy.copy(), economy.columns.get_loc(name)
    if gaps != "none":
        clean.iloc[-2, column] = clean.iloc[-2:, column - 1] = np.nan
    if gaps == "by series":
        monkeypatch.setattr(sample, "_MOST_EXACT_WORK", 0)
    spoilt = clean.copy()
    spoilt.iloc[rows, column] *= 10
    expected, found = res.apply(clean).get_forecast(12), res.apply(spoilt).forecast(12)
    moved = (found - expected.predicted_mean) / expected.se_mean
    # The value is hundreds of standard errors out. The others do lose what it would have told.
    assert moved.drop(columns=name).abs().max(axis=None) < 1.5


def test_lags_soon_read_a_lasting_change(economy):
    inflation = 0.002 * lfilter([1], [1, -0.6], np.random.default_rng(1).normal(size=240))
    inflation[-12:] += 0.1
    data = economy.assign(prices=np.exp(inflation.cumsum()))
    res = fit(data[:-12], prices="logdiff").apply(data)
    carried = 0.1 * res._applied.trained.auto.var.own[:10, -1].sum()
    assert_allclose(np.log(res.forecast(1) / data.iloc[-1])["prices"], carried, atol=0.003)
    assert carried > 0.01


@pytest.mark.parametrize("name", ["hours", "orders"])
@pytest.mark.parametrize("is_refitted", [False, True])
def test_a_level_goes_on_from_where_a_crisis_left_it(economy, res, name, is_refitted):
    crisis = economy.copy()
    crisis.iloc[-3:] *= np.array([[0.6], [0.65], [0.7]])
    found = (fit(crisis) if is_refitted else res.apply(crisis)).forecast(1, targets=name).iloc[0]
    assert_allclose(found / economy[name].iloc[-1], 0.72, atol=0.06)


def test_a_filled_history_sets_no_anchor_centre_or_scale(economy):
    late = economy.copy()
    late.iloc[:150, [0, 2]] = np.nan
    model, seen = fit(late)._applied.trained.auto, economy[150:]
    assert_allclose(model.anchors.start[2], seen["rate"].mean())
    growth = np.log(seen["jobs"]).diff()
    assert_allclose([model.center[0], model.scale[0]], [growth.mean(), growth.std()])


def test_observed_moments_are_those_of_the_observed_values_alone():
    rng = np.random.default_rng(0)
    values, seen = rng.standard_t(1, (101, 3)), np.tile(np.arange(101)[:, None] >= 40, 3)
    assert_allclose(observed_moments(values, seen), winsorised_moments(values[40:]))


@pytest.mark.parametrize("code", ["none", "diff"])
@pytest.mark.parametrize(("start", "ratio"), [(20, 150), (120, 15), (120, 150), (230, 150)])
def test_a_series_that_shrank_is_forecast_on_its_present_scale(economy, code, start, ratio):
    noise = np.exp(0.05 * np.random.default_rng(1).normal(size=240))
    data = economy.assign(count=500 * noise * np.where(np.arange(240) < start, ratio, 1))
    found = fit(data, count=code).get_forecast(12, targets="count")
    assert_allclose(found.predicted_mean, 500, rtol=0.15)
    assert found.se_mean.between(10, 100).all()


def test_a_jump_a_short_calm_or_a_standstill_is_no_change_of_scale():
    changes = np.random.default_rng(0).standard_t(5, (400, 5))
    changes[50, 0] = 1e6
    changes[-60:, 1] /= 15
    changes[200:, 2] = 0.0
    changes[200:, 3] *= 100
    changes[200:, 4] /= 100
    starts = present_starts(changes, changes == changes, np.ones(5, bool))
    assert starts.tolist() == [0, 0, 0, 0, 200]


def test_a_file_keeps_the_rule(economy, tmp_path):
    data = economy.assign(hours=economy["hours"] * np.where(np.arange(240) < 220, 500, 1))
    res = fit(data[:-1])
    res.save(tmp_path / "economy.gtf")
    row = data[-1:] * [10, 1, 10, 1, 10]
    ours, theirs = (r.append(row).get_forecast(9) for r in (load(tmp_path / "economy.gtf"), res))
    assert_frame_equal(ours.conf_int(), theirs.conf_int(), check_exact=True)


def test_an_accident_dies_out_although_the_own_lags_alone_are_explosive():
    var = FactorAugmentedVAR(
        drift=np.zeros((1, 1)),
        own=np.array([[1.02]]),
        index_weights=np.zeros((1, 0)),
        filters=np.zeros((0, 1)),
        effects=np.zeros((0, 0, 1)),
    )
    shocks = np.random.default_rng(0).normal(size=(300, 1))
    garch, shocks[50] = replace(uncorrelated_garch(shocks), threshold=10.0), 40.0
    values = lfilter([1], [1, -0.95], shocks, axis=0)
    rule = replace(Accidents.none(1), limit=5.0, is_level=np.ones(1, bool))
    aside = np.abs(robust_filter(var, garch, rule, values, np.zeros((301, 0))).aside)
    assert 30 < aside.max() < 50
    assert not aside[-100:].any()
