"""The transforms that "auto" chooses where there are no FRED codes."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.stattools import adfuller

from gtfactor import GTFactorModel, read_fred, read_panel
from gtfactor.panel.peers import families
from gtfactor.panel.unit_roots import _unit_root_pvalue, choose_code, choose_together

TIME = np.arange(300)
KINDS = [
    (lambda e: e + 10, 1, 1.0),
    (lambda e: lfilter([1], [1, -0.8], e), 1, 0.95),
    (np.diff, 1, 1.0),
    (lambda e: 10 * np.sin(TIME * np.pi / 6) + e + 100, 1, 1.0),
    (lambda e: e.cumsum(), 2, 0.85),
    (lambda e: (1 + e).cumsum() - 50, 2, 0.95),
    (lambda e: e + 0.02 * TIME - 3, 2, 0.95),
    (lambda e: lfilter([1], [1, -0.6], e).cumsum(), 2, 0.85),
    (lambda e: e.cumsum().cumsum(), 3, 0.75),
    (lambda e: np.exp(0.4 * lfilter([1], [1, -0.5], e)), 4, 0.95),
    (lambda e: np.exp((0.01 + 0.01 * e).cumsum()), 5, 0.95),
    (lambda e: np.exp(0.02 * e.cumsum()), 5, 0.85),
    # Prices whose inflation slows, and ten years of an annual GDP.
    (lambda e: 50 + (1 + e).cumsum(), 5, 0.95),
    (lambda e: np.exp((0.03 + 0.02 * e[:10]).cumsum()), 5, 0.95),
]


def fit(index, **series):
    return GTFactorModel.from_levels(pd.DataFrame(series, index)).fit()


def growing(rng, nobs):
    return 100 * np.exp(rng.normal(0.005, 0.01, nobs).cumsum())


@pytest.mark.parametrize(("make", "code", "share"), KINDS)
def test_known_kinds_are_found(make, code, share):
    draws = np.random.default_rng(0).normal(size=(40, 300))
    assert np.mean([choose_code(make(e)) == code for e in draws]) >= share


@given(st.integers(0, 999), st.integers(3, 300), st.floats(-100, 100))
def test_the_scale_does_not_matter(seed, nobs, exponent):
    shocks = np.random.default_rng(seed).normal(size=300)
    for make, _, _ in KINDS:
        series = make(shocks)[:nobs]
        assert choose_code(series * 10**exponent) == choose_code(series)


def test_awkward_series_get_a_code():
    time = np.arange(1.0, 60)
    sparse = np.where(time % 3 == 0, np.random.default_rng(0).normal(1, 1, 59).cumsum(), np.nan)
    cases = [0 * time, time, 1.1**time, -time, time * np.nan, time % 4 + 1, 1.0 * (time == 9)]
    assert [choose_code(series) for series in cases] == [1, 2, 5, 2, 1, 1, 1]
    assert choose_code(sparse) in (2, 5)


def test_a_rate_that_has_been_at_its_floor_is_not_logged():
    cycle = 2 + 3 * np.cos(TIME / 40)
    for shocks in np.random.default_rng(0).normal(size=(10, 300)):
        assert choose_code(np.maximum(cycle + 0.02 * shocks.cumsum(), 0.1)) < 4


@pytest.mark.parametrize("seed", range(3))
def test_prices_keep_rising_after_a_past_hyperinflation(seed):
    rng = np.random.default_rng(seed)
    inflation = np.r_[rng.normal(0.45, 0.1, 24), rng.normal(0.022, 0.008, 92)]
    index = pd.period_range("1990", periods=116, freq="Q")
    res = fit(index, prices=np.exp(inflation.cumsum()), other=growing(rng, 116))
    assert res.transforms["prices"] == "logdiff"
    assert 4 < res.forecast(4, targets="prices", units="yoy").iloc[-1] < 16


@pytest.mark.parametrize(("length", "nobs"), [(12, 36), (12, 48), (4, 16)])
def test_seasons_do_not_hide_a_trend(length, nobs):
    rng, time = np.random.default_rng(0), np.arange(nobs)
    for _ in range(20):
        seasons = rng.normal(0, 0.15, length)[time % length]
        assert choose_code(np.exp(0.06 * time / length + seasons + rng.normal(0, 0.01, nobs))) == 5


def test_a_falling_stock_stays_positive():
    rng = np.random.default_rng(0)
    stock = np.linspace(100, 5, 120) + rng.normal(0, 0.3, 120)
    res = fit(pd.period_range("2010", periods=120, freq="M"), stock=stock, other=growing(rng, 120))
    assert res.forecast(24, targets="stock").between(0, 6, inclusive="neither").all()


def test_real_prices_and_quantities_are_logged_and_short_rates_are_not(real):
    fred = read_fred(real.data_file("fred_md.csv"), transform=False)
    stocks = read_panel(real.data_file("world_stock_indexes.csv"))
    logged = [name for name, code in fred.attrs["tcodes"].items() if code in (4, 5, 6)]

    def count(frame):
        return sum(choose_code(series) > 3 for series in frame.to_numpy().T)

    assert count(fred[logged]) >= 85
    assert count(stocks) >= 95
    assert count(fred[["FEDFUNDS", "TB3MS", "GS1", "GS10", "CUMFNS", "UMCSENTx"]]) == 0


@pytest.mark.parametrize("nobs", [40, 300])
def test_the_unit_root_test_is_statsmodels(nobs):
    values = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=nobs))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        expected = adfuller(values, int(nobs ** (1 / 3)), autolag=None)[1]
    assert _unit_root_pvalue(values, np.ones(nobs - 1, bool)) == pytest.approx(expected)


def test_a_few_wild_dates_do_not_make_a_walk_stationary():
    walks = np.random.default_rng(0).normal(size=(40, 300)).cumsum(axis=1)
    walks[:, -8:] += 100 * 0.5 ** np.arange(8)
    assert np.mean([choose_code(walk) in (2, 5) for walk in walks]) >= 0.85


def test_a_wild_date_does_not_give_a_stationary_series_a_unit_root():
    shocks = np.random.default_rng(0).normal(size=(40, 300))
    shocks[:, 200] = 40
    assert np.mean([choose_code(lfilter([1], [1, -0.7], e)) == 1 for e in shocks]) >= 0.95


def test_borderline_counts_follow_the_panel():
    rng = np.random.default_rng(0)
    drifts = (rng.normal(size=(84, 150)) * rng.uniform(0, 0.04, 150)).cumsum(axis=0)
    counts = rng.poisson(np.exp(rng.uniform(2.3, 6, 150) + drifts + rng.normal(0, 0.06, (84, 150))))
    assert np.bincount([choose_code(series) for series in counts.T]).max() < 100
    assert np.bincount(choose_together(counts)).max() >= 140


def test_firm_series_keep_their_own_codes_among_others():
    shocks = np.random.default_rng(0).normal(size=(300, 23))
    growing = np.exp((0.01 + 0.01 * shocks[:, :20]).cumsum(axis=0))
    spread = lfilter([1], [1, -0.82], shocks[:, 20])
    panel = np.c_[growing, spread, shocks[:, 21] + 10, shocks[:, 22].cumsum() - 50, 0 * TIME]
    assert choose_together(panel).tolist() == [5] * 20 + [1, 1, 2, 1]
    assert choose_together(panel[:, ::-1]).tolist() == [1, 2, 1, 1] + [5] * 20
    assert choose_together(panel[:, :0]).size == 0


def test_a_family_is_a_chain_of_close_series_whenever_they_start():
    rng = np.random.default_rng(0)
    angles = np.linspace(0, np.pi / 2, 6)
    curve = rng.normal(size=(300, 2)) @ np.array([np.cos(angles), np.sin(angles)])
    changes = np.c_[curve, rng.normal(size=(300, 2))]
    changes[:220, 0], changes[250] = np.nan, 100
    assert families(changes).tolist() == [0] * 6 + [1, 2]


@pytest.mark.parametrize("years", [("1980", "2009"), ("1990", "2007"), ("2009", "2019")])
def test_yields_get_one_transform(real, years):
    yields = read_panel(real.data_file("us_yields.csv"))[slice(*years)].to_numpy()
    assert len({choose_code(series) for series in yields.T}) > 1
    assert set(choose_together(yields)) == set(choose_together(yields[:, [0, 3, 7, 19, 39]])) == {2}


@pytest.mark.parametrize("end", ["2019-12", "2020-06", "2022-12"])
def test_unemployment_is_differenced_before_and_after_2020(real, end):
    fred = read_fred(real.data_file("fred_md.csv"), transform=False)
    assert choose_code(fred["UNRATE"][:end].to_numpy()) in (2, 5)
