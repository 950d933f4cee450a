import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.statespace.structural import UnobservedComponents

from gtfactor.seasons import drift
from gtfactor.seasons.detection import clear_seasons
from gtfactor.seasons.detrending import less_moving_average
from gtfactor.seasons.drift import BlockEstimates
from gtfactor.seasons.estimation import fit_seasons
from gtfactor.seasons.pattern import Cycles, Pattern
from gtfactor.seasons.times import Times
from gtfactor.tests.seasons.panels import rmse


def estimated(values, *periods, ahead=0, forced=True):
    ticks = np.arange(len(values) + ahead)
    everywhere = np.full(values.shape[1], forced)
    seasons = fit_seasons(values, Times(ticks[: len(values)]), periods, everywhere)
    return seasons.at(Times(ticks)), seasons


@pytest.mark.parametrize("period", [2, 7, 12, 52.18, 4.35])
def test_a_pattern_is_its_fourier_sum_with_interpolated_coefficients(period):
    rng, cycles = np.random.default_rng(0), Cycles((period,), first=-5)
    shape = 3, len(cycles.harmonics), 1
    coefficients = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    ticks = np.arange(-300, 400, 3)
    middles = -5 + (np.arange(3) + 0.5) * cycles.length - 0.5
    literal = sum(
        np.interp(ticks, middles, path) * np.exp(2j * np.pi * k * (ticks + 5) / period)
        for k, path in zip(cycles.harmonics, coefficients[:, :, 0].T, strict=True)
    )
    assert_allclose(Pattern(cycles, np.array([0]), coefficients).at(ticks)[:, 0], literal.real)


@pytest.mark.parametrize("length", [7, 12])
def test_the_moving_average_is_the_classical_one_and_follows_a_line_to_its_ends(length):
    values = np.random.default_rng(0).normal(size=(60, 1))
    trend = pd.DataFrame(values).rolling(length, center=True).mean()
    if length % 2 == 0:
        trend = trend.rolling(2).mean().shift(-1)
    inner = trend[0].notna()
    assert_allclose(less_moving_average(values, length)[inner], (values - trend)[inner])
    assert_allclose(less_moving_average(np.arange(60.0)[:, None], length + 0.3), 0, atol=0.02)


def test_the_drift_is_smoothed_as_by_a_local_level_model(monkeypatch):
    monkeypatch.setattr(drift, "_DRIFTS", np.full((1, 1, 1), 0.2))
    shown, seen = 1e4 + np.random.default_rng(0).normal(size=25).cumsum(), np.ones(25)
    seen[[4, 5, 17]] = 0
    blocks = BlockEstimates(shown[:, None, None] + 0j, seen[:, None, None], np.ones((1, 1)))
    coefficients, (_, ahead) = blocks.posterior()
    model = UnobservedComponents(np.where(seen, shown, np.nan), "llevel", use_exact_diffuse=True)
    reference = model.smooth([1.0, 0.2])
    assert_allclose(coefficients[:, 0, 0].real, reference.smoothed_state[0], atol=0.02)
    assert_allclose(ahead, reference.predicted_state_cov[0, 0, -1], rtol=1e-3)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    period=st.integers(2, 30),
    cycles=st.floats(2, 6),
    slope=st.floats(-1, 1),
    scale=st.sampled_from([1e-120, 1.0, 1e120]),
)
def test_an_exact_season_on_a_line_is_recovered(period, cycles, slope, scale):
    nobs, pattern = int(cycles * period), np.random.default_rng(period).normal(size=(period, 1))
    season = np.resize(pattern - pattern.mean(), (nobs + period, 1))
    values = season[:nobs] + slope * np.arange(nobs)[:, None]
    assert_allclose(estimated(scale * values, period, ahead=period)[0] / scale, season, atol=1e-4)


@pytest.mark.parametrize("period", [2.5, 4.35, 29.53, 52.18])
def test_a_period_need_not_be_whole(period):
    truth = 3 * np.cos(2 * np.pi * np.arange(900) / period + 1)[:, None]
    values = truth[:800] + np.random.default_rng(0).normal(size=(800, 3))
    assert rmse(estimated(values, period, ahead=100)[0][800:], truth[800:]) < 0.3


def test_periods_that_do_not_divide_each_other_are_told_apart():
    ticks = np.arange(1300)[:, None]
    week, year = 4.0 * (ticks % 7 > 4) - 8 / 7, 3 * np.sin(2 * np.pi * ticks / 365.25)
    values = (week + year)[:1200] + np.random.default_rng(0).normal(size=(1200, 3))
    first, second = estimated(values, 7, 365.25, forced=False)[1].patterns
    assert rmse(first.at(ticks[:, 0]), week) < 0.15
    assert rmse(second.at(ticks[:, 0]), year) < 0.3


def test_a_pattern_that_drifts_is_followed():
    ticks = np.arange(252)[:, None]
    truth = np.sin(2 * np.pi * ticks / 12) * np.linspace(1, 5, 252)[:, None]
    values = truth[:240] + 0.3 * np.random.default_rng(0).normal(size=(240, 5))
    fixed = values.reshape(20, 12, 5).mean(axis=0)
    assert (
        rmse(estimated(values, 12, ahead=12)[0][240:], truth[240:]) < rmse(fixed, truth[240:]) / 3
    )


def test_a_lasting_change_is_not_taken_for_an_accident():
    ticks = np.arange(707)[:, None]
    truth = -5.0 * (ticks % 7 > 4) - 4 * ((ticks % 7 == 4) & (ticks > 630))
    values = truth[:700] + 0.3 * np.random.default_rng(0).normal(size=(700, 3))
    found = estimated(values, 7, ahead=7)[0][700:]
    assert rmse(found, truth[700:] - truth[700:].mean()) < 0.3


def test_the_panel_lends_strength_to_a_noisy_series():
    truth = np.sin(2 * np.pi * np.arange(156) / 52)[:, None]
    values = truth + np.random.default_rng(0).normal(size=(156, 40))
    alone = np.hstack([estimated(column[:, None], 52)[0] for column in values.T])
    assert rmse(estimated(values, 52)[0], truth) < 0.8 * rmse(alone, truth) < 0.8 / np.sqrt(3)


def test_gaps_a_late_start_and_an_accident_leave_the_pattern_alone():
    rng = np.random.default_rng(0)
    truth = np.resize(np.r_[np.full(11, -1.0), 11], (120, 1))
    values = truth + 0.2 * rng.normal(size=(120, 3)).cumsum(axis=0)
    values[rng.random(120) < 0.3, 0], values[:70, 1], values[111, 2] = np.nan, np.nan, -30
    errors = estimated(values, 12)[0][-12:] - truth[-12:]
    assert np.abs(errors).max() < 1


@pytest.mark.parametrize(("period", "cycles"), [(4, 6), (12, 2.5), (12, 10), (168, 3)])
def test_series_without_a_season_seldom_get_one(period, cycles):
    noise = np.random.default_rng(0).standard_t(5, size=(int(period * cycles), 300))
    smooth = lfilter([1], [1, -0.9], noise, axis=0).cumsum(axis=0)
    for values in (noise, noise.cumsum(axis=0), smooth):
        assert clear_seasons(values, Times(np.arange(len(values))), period).mean() <= 0.01


def test_the_widening_is_the_ratio_of_errors_to_come_to_those_seen():
    rng = np.random.default_rng(0)
    values = np.resize(5 * rng.normal(size=(12, 400)), (84, 400)) + rng.normal(size=(84, 400))
    found, seasons = estimated(values[:72], 12, ahead=12)
    errors = values - found - (values - found)[:72].mean(axis=0)
    ratio = errors[72:].std() / errors[:72].std()
    assert ratio > 1.15
    assert_allclose(seasons.widening.mean(), ratio, rtol=0.05)


def test_a_series_that_shrank_gets_the_season_of_its_present():
    rng = np.random.default_rng(0)
    pattern = np.resize(np.r_[np.full(11, -1.0), 11], (192, 1))
    values = (50 + pattern + 0.3 * rng.normal(size=(192, 1)))[:180]
    values[:100] *= 150
    assert rmse(estimated(values, 12, ahead=12)[0][180:], pattern[180:]) < 0.3


def test_a_still_night_is_no_shrinkage():
    rng, hours = np.random.default_rng(0), np.arange(24 * 20)[:, None] % 24
    is_day = (hours >= 6) & (hours < 14)
    values = is_day * (50 + 9 * rng.normal(size=(480, 2))) + 1e-4 * rng.normal(size=(480, 2))
    assert rmse(estimated(values, 24, ahead=24)[0][480:], 50 * is_day[:24] - 50 / 3) < 3
