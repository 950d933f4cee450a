from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from gtfactor import GTFactorModel, simulate_panel
from gtfactor.forecasting.bvar.filter import FilteredShocks
from gtfactor.forecasting.favar import Lags
from gtfactor.forecasting.shocks import FactorCovariance
from gtfactor.forecasting.smoother import exact, sample
from gtfactor.forecasting.smoother.by_series import SeriesSmoother, less_own_lags
from gtfactor.forecasting.smoother.gaps import Gaps
from gtfactor.tests import dense
from gtfactor.tests.levels import CODES


def solve(system, covariances, start, unknowns):
    padded = np.vstack([np.zeros((system.depth, system.width)), start])
    lags = Lags(padded, padded @ system.index_weights)
    net = start + system.reversion * (start.cumsum(axis=0) - start)
    return exact.ExactSmoother(system, unknowns, net, lags, covariances.__getitem__)


@given(st.integers(0, 999), st.integers(8, 25), st.integers(0, 2))
def test_missing_levels_have_the_dense_gaussian_distribution(seed, nobs, most_differences):
    rng = np.random.default_rng(seed)
    system = dense.random_system(rng, 4)
    covariances = [dense.random_covariance(rng, 4) for _ in range(nobs)]
    differences, levels = rng.integers(most_differences + 1, size=4), rng.normal(size=(nobs + 2, 4))
    missing = rng.random(levels.shape) < 0.3
    missing[:2], missing[-1, 0] = False, True
    start = np.column_stack(
        [np.diff(y, d)[-nobs:] for y, d in zip(levels.T, differences, strict=True)]
    )
    unknowns = Gaps.where(missing, differences, nobs)
    system = replace(system, reversion=rng.uniform(0, 0.3, 4) * (differences == 1))
    found = solve(system, covariances, start, unknowns)

    # The levels less their guesses are the sums of z less its guesses.
    sums = dense.sums(differences, nobs)
    mean, covariance = dense.joint(system, [dense.matrix(c) for c in covariances])
    gaps = missing[2:].ravel()
    mean, covariance = dense.condition(mean - start.ravel(), covariance, sums[~gaps], 0.0)
    expected = sums[gaps] @ covariance @ sums[gaps].T
    assert_allclose(found.means, sums[gaps] @ mean, atol=1e-6)
    assert_allclose(found.variances(), np.diag(expected), rtol=1e-6)
    some = np.unique(rng.integers(len(unknowns), size=5))
    assert_allclose(found.root(some).T @ found.root(some), expected[np.ix_(some, some)], atol=1e-6)


@given(st.integers(0, 999), st.integers(3, 25), st.floats(0.05, 0.8))
def test_independent_series_are_solved_exactly_one_at_a_time(seed, nobs, share):
    rng = np.random.default_rng(seed)
    system = dense.random_system(rng, 4)
    system = replace(system, drift=0 * system.drift, effects=0 * system.effects)
    variances, start = rng.uniform(0.5, 2, (nobs, 4)), rng.normal(size=(nobs, 4))
    missing = rng.random((nobs + 2, 4)) < share
    missing[:2], missing[-1, 0] = False, True
    unknowns = Gaps.where(missing, rng.integers(3, size=4), nobs)
    unrelated = FactorCovariance(np.zeros((0, 4)), np.ones(4))
    exact = solve(system, [unrelated.scaled(np.sqrt(v)) for v in variances], start, unknowns)
    shocks = [FilteredShocks(unrelated, np.zeros(4), v) for v in variances]
    found = SeriesSmoother(
        system, unknowns, less_own_lags(start, system.own), shocks.__getitem__, nobs
    )
    assert_allclose(found.means, exact.means, atol=1e-6)


def test_it_is_statsmodels_kalman_smoother():
    rng = np.random.default_rng(0)
    system, covariance = dense.random_system(rng, 3), dense.random_covariance(rng, 3)
    values = np.where(rng.random((40, 3)) < 0.3, np.nan, rng.normal(size=(40, 3)))
    values[20] = values[-1, 1:] = np.nan
    gaps, states = np.isnan(values), 3 * system.depth
    unknowns = Gaps.where(gaps, np.zeros(3, int), 40)
    found = solve(system, [covariance] * 40, np.nan_to_num(values), unknowns)

    smoother, entry = KalmanSmoother(3, states, 3), np.eye(states, 3)
    smoother.bind(values)
    transition = np.eye(states, k=-3)
    transition[:3] = np.hstack(dense.lag_matrices(system))
    smoother["design"], smoother["selection"], smoother["transition"] = entry.T, entry, transition
    smoother["state_cov"] = dense.matrix(covariance)
    smoother["state_intercept"] = entry @ system.drift[0]
    smoother.initialize_known(entry @ system.drift[0], entry @ dense.matrix(covariance) @ entry.T)
    smoothed = smoother.smooth()
    assert_allclose(found.means, smoothed.smoothed_state[:3].T[gaps], atol=1e-8)
    assert_allclose(found.variances(), np.diagonal(smoothed.smoothed_state_cov)[:, :3][gaps])


def persistent_panel(nobs, width, seed=0):
    rng = np.random.default_rng(seed)
    own = lfilter([1], [1, -0.9], rng.normal(size=(nobs, width)), axis=0)
    return 0.5 * simulate_panel(nobs, width, k_factors=2, rng=seed).common + own


@pytest.mark.parametrize("exact", [True, False])
def test_gaps_draw_on_both_neighbours_and_their_bands_cover(exact, monkeypatch):
    if not exact:
        monkeypatch.setattr(sample, "_MOST_EXACT_WORK", 0)
    truth = persistent_panel(300, 40)
    gaps = np.random.default_rng(1).random(truth.shape) < 0.08
    res = GTFactorModel(np.where(gaps, np.nan, truth), k_factors=2, missing="em").fit()
    errors = (res.filled - truth)[gaps]
    # Its past alone would leave an error of 1, and both sides of it 1 / sqrt(1.81) = 0.74.
    assert errors.std() < 0.9
    assert_allclose(np.mean(np.abs(errors) < 1.96 * res.filled_se[gaps]), 0.95, atol=0.03)
    assert not res.filled_se[~gaps].any()
    assert ("too many for the exact smoother" in str(res.summary())) != exact


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_the_fill_of_the_papers_model_is_near_the_best_possible(share):
    rng = np.random.default_rng(0)
    common = lfilter([1], [1, -0.8], rng.normal(size=(200, 4)), axis=0)
    truth = common @ rng.uniform(-2, 2, (4, 100)) + rng.normal(size=(200, 100))
    gaps = rng.random(truth.shape) < share
    res = GTFactorModel(np.where(gaps, np.nan, truth), k_factors=4, missing="em").fit()
    errors = (res.filled - truth)[gaps]
    # The noise has a variance of 1, and four loadings and four factors have to be estimated.
    assert np.mean(errors**2) < 1.05 * (1 + (4 / 200 + 4 / 100) / (1 - share))
    assert np.mean(np.abs(errors) < 1.96 * res.filled_se[gaps]) > 0.92


def test_the_fallback_is_near_the_exact_fill_of_anchored_and_twice_differenced_levels(monkeypatch):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(lfilter([1], [1, -1.4, 0.45], rng.normal(size=(200, 6)), axis=0))
    options = {"k_factors": 0, "missing": "em", "transform": {j: 2 + j % 2 for j in data}}
    fit = GTFactorModel(data, **options).fit()
    assert fit._applied.trained.auto.var.anchored.size == 3
    data.iloc[100:130, 0] = data.iloc[60:64, 1] = np.nan
    exact = fit.apply(data).filled
    monkeypatch.setattr(sample, "_MOST_EXACT_WORK", 0)
    assert_allclose(fit.apply(data).filled, exact, atol=1.0)


def test_the_wide_approximation_is_near_the_exact_fill_on_a_thin_last_date(monkeypatch):
    data = persistent_panel(150, 60)
    fit = GTFactorModel(data, k_factors=2, missing="em").fit()
    data[-1, 2:] = np.nan
    exact = fit.apply(data)
    exact = exact.filled[-1, 2:], exact.filled_se[-1, 2:], exact.get_forecast(method="auto").se_mean
    monkeypatch.setattr(sample, "_MOST_EXACT_WORK", 0)
    wide = fit.apply(data)
    assert_allclose(wide.filled[-1, 2:], exact[0], atol=1e-6)
    assert_allclose(wide.filled_se[-1, 2:], exact[1], rtol=0.2)
    assert_allclose(wide.get_forecast(method="auto").se_mean, exact[2], rtol=0.1)


@pytest.fixture
def fit(frame):
    return GTFactorModel(frame, k_factors=2, missing="em").fit()


def test_an_empty_date_is_a_step_of_the_forecast(frame, fit):
    ahead, later = fit.get_forecast(3, method="auto"), fit.append(np.full((1, 12), np.nan))
    assert_allclose(later.filled.iloc[-1], ahead.predicted_mean.iloc[0])
    assert_allclose(later.filled_se.iloc[-1], ahead.se_mean.iloc[0])
    again = later.get_forecast(2, method="auto")
    assert_allclose(again.predicted_mean, ahead.predicted_mean[1:])
    assert_allclose(again.se_mean, ahead.se_mean[1:], rtol=1e-3)


@pytest.mark.parametrize("method", ["var", "ar", "di"])
def test_bands_count_the_error_of_the_fill(frame, fit, method):
    """Against draws of the gaps, each forecast as if it had been observed."""
    ragged = frame.copy()
    ragged.iloc[-1, 0] = np.nan
    res, options = fit.apply(ragged), {"method": method, "ar_lags": 2, "order": 2}
    known, moved = res.filled, res.filled + res.filled_se
    plain = fit.apply(known).get_forecast(3, **options)
    inherited = fit.apply(moved).forecast(3, **options) - plain.predicted_mean
    assert inherited.abs().max().max() > 0
    added = res.get_forecast(3, **options).var_pred_mean - plain.var_pred_mean
    assert_allclose(added / frame.var(), inherited**2 / frame.var(), atol=1e-12)


def test_one_early_series_hardly_moves_the_others(real):
    data = real.complete_fred("fred_md.csv")[:"2009-03"]
    res = GTFactorModel(data[:-2], k_factors=6, missing="em", forecast_method="auto").fit()
    early = pd.DataFrame(data[-2:-1][["S&P 500"]], columns=data.columns)
    before = res.get_forecast(2)
    moved = (res.append(early).forecast().iloc[0] - before.predicted_mean.iloc[1]).abs()
    assert moved["HOUST"] < 0.3 * before.se_mean["HOUST"].iloc[1]


@pytest.mark.parametrize("transform", [None, "diff"])
def test_a_new_vintage_goes_on_from_the_last_and_gets_the_same_fill(frame, transform, monkeypatch):
    data = frame.cumsum() if transform else frame
    data.iloc[:30, 0] = data.iloc[60::9, 3] = np.nan
    model = GTFactorModel(data[:100], k_factors=2, missing="em", transform=transform)
    used, fresh = model.fit(), model.fit()
    before = data[:-1].copy()
    before.iloc[-2:, :5] = np.nan
    assert used.apply(before).filled.notna().all(axis=None)

    dates, equations = [], exact._normal_equations
    monkeypatch.setattr(
        exact, "_normal_equations", lambda *given: dates.extend(given[-1]) or equations(*given)
    )
    found = used.apply(data)
    assert found.filled.notna().all(axis=None)
    assert 0 < len(dates) < 60
    fresh._applied.trained.auto.last_seen.clear()
    assert_allclose(found.filled, fresh.apply(data).filled, rtol=1e-10)
    assert_allclose(found.filled_se, fresh.apply(data).filled_se, rtol=1e-10)


def test_first_levels_that_nothing_reads_follow_the_next(levels):
    levels.iloc[:40, [0, 4]] = np.nan
    res = GTFactorModel.from_levels(levels, transform=CODES, k_factors=1).fit()
    for found in (res.filled, res.filled_se):
        assert found["a"].iloc[:3].nunique() == found["e"].iloc[:2].nunique() == 1
    assert res.filled["e"].iloc[0] < 0.8 * levels["e"].iloc[40]


@pytest.mark.parametrize(("freq", "lag", "nobs"), [("W", 52, 400), ("D", 365, 1200)])
def test_a_yearly_rate_counts_the_error_of_a_base_filled_long_ago(freq, lag, nobs):
    steps = 0.01 * np.random.default_rng(0).standard_normal((nobs, 5))
    data = pd.DataFrame(np.exp(steps.cumsum(0)), pd.date_range("2000", periods=nobs, freq=freq))
    data.iloc[nobs - lag - 20 : nobs - lag + 21, 0] = np.nan
    res = GTFactorModel.from_levels(data, transform="logdiff").fit()
    found = res.get_forecast(1, targets=0, units="yoy")
    # The middle of a Brownian bridge over 42 steps has the variance of 10.5, and one step is ahead.
    expected = np.sqrt(10.5 + 1) * (1 + found.predicted_mean / 100)
    assert_allclose(found.se_mean, expected, rtol=0.15)
    paths = res.simulate(1, repetitions=3000, targets=0, units="yoy", rng=0)
    assert_allclose(paths.std(axis=1), found.se_mean, rtol=0.05)
