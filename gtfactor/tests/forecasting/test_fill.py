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
from gtfactor.forecasting.auto.hindsight import Hindsight
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.fill import sample
from gtfactor.forecasting.fill.by_series import posterior_by_series
from gtfactor.forecasting.fill.equations import Equations
from gtfactor.forecasting.fill.exact import exact_posterior
from gtfactor.forecasting.fill.unknowns import REACH, Unknowns
from gtfactor.forecasting.shocks import Covariance
from gtfactor.forecasting.system import Past
from gtfactor.tests import dense


def by_date(covariances):
    roots, specific = (np.array([getattr(c, n) for c in covariances]) for n in ("root", "specific"))
    return lambda dates: Covariance(roots[dates], specific[dates])


def solve(system, covariances, start, unknowns):
    padded = np.vstack([np.zeros((system.depth, system.width)), start])
    predicted = system.one_step(Past(padded, padded @ system.index_weights), start[:, :1] ** 0)
    block = system.depth + REACH
    return exact_posterior(system, unknowns, start - predicted, by_date(covariances), block)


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
    unknowns = Unknowns.where(missing, differences, nobs)
    found = solve(system, covariances, start, unknowns)

    # The levels less their guesses are the sums of z less its guesses.
    sums = sum(
        np.kron(np.linalg.matrix_power(np.tri(nobs), d), np.diag(differences == d))
        for d in range(3)
    )
    mean, covariance = dense.joint(system, [dense.matrix(c) for c in covariances])
    gaps = missing[2:].ravel()
    mean, covariance = dense.condition(mean - start.ravel(), covariance, sums[~gaps], 0.0)
    expected = sums[gaps] @ covariance @ sums[gaps].T
    assert_allclose(found.means, sums[gaps] @ mean, atol=1e-6)
    assert_allclose(found.variances, np.diag(expected), rtol=1e-6)
    recent = found.recent_root.shape[1]
    assert_allclose(
        found.recent_root.T @ found.recent_root, expected[-recent:, -recent:], atol=1e-6
    )


def test_long_gaps_in_few_series_give_the_same_equations_either_way():
    rng = np.random.default_rng(0)
    system, missing = dense.random_system(rng, 4), np.zeros((20, 4), bool)
    missing[:15, 1] = missing[6:, 3] = True
    unknowns = Unknowns.where(missing, np.array([0, 2, 0, 1]), 20)
    covariances = [dense.random_covariance(rng, 4) for _ in range(20)]
    equations = Equations(system, unknowns, rng.normal(size=(20, 4)), by_date(covariances))
    part = np.arange(20), slice(0, len(unknowns))
    by_series = equations._by_series(*part, np.array([1, 3]))
    for found, expected in zip(by_series, equations._by_date(*part), strict=True):
        assert_allclose(found, expected, atol=1e-9)


@given(st.integers(0, 999), st.integers(3, 25), st.floats(0.05, 0.8))
def test_independent_series_are_solved_exactly_one_at_a_time(seed, nobs, share):
    rng = np.random.default_rng(seed)
    system = dense.random_system(rng, 4)
    system = replace(system, drift=0 * system.drift, effects=0 * system.effects)
    variances, start = rng.uniform(0.5, 2, (nobs, 4)), rng.normal(size=(nobs, 4))
    missing = rng.random((nobs + 2, 4)) < share
    missing[:2], missing[-1, 0] = False, True
    unknowns = Unknowns.where(missing, rng.integers(3, size=4), nobs)
    unrelated = Covariance(np.zeros((0, 4)), np.ones(4))
    exact = solve(system, [unrelated.scaled(np.sqrt(v)) for v in variances], start, unknowns)
    shocks = [Hindsight(unrelated, np.zeros(4), v) for v in variances]
    found = posterior_by_series(system, unknowns, start, shocks.__getitem__, nobs, nobs)
    assert_allclose(found.means, exact.means, atol=1e-6)


def test_it_is_statsmodels_kalman_smoother():
    rng = np.random.default_rng(0)
    system, covariance = dense.random_system(rng, 3), dense.random_covariance(rng, 3)
    values = np.where(rng.random((40, 3)) < 0.3, np.nan, rng.normal(size=(40, 3)))
    values[20] = values[-1, 1:] = np.nan
    gaps, states = np.isnan(values), 3 * system.depth
    unknowns = Unknowns.where(gaps, np.zeros(3, int), 40)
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
    assert_allclose(found.variances, np.diagonal(smoothed.smoothed_state_cov)[:, :3][gaps])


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


@pytest.mark.parametrize("options", [{"method": "auto"}, {"order": 2, "ar_lags": 3}], ids=str)
@pytest.mark.parametrize("columns", [np.arange(12), np.array([1, 4, 5])], ids=["all", "some"])
def test_inherited_covariances_are_the_products_of_their_parts(frame, options, columns):
    codes, levels = {name: 1 + j % 3 for j, name in enumerate(frame)}, frame.copy()
    for first in (1, 2):
        summed = [name for name in frame if codes[name] > first]
        levels[summed] = levels[summed].cumsum()
    levels.iloc[-1, :5] = levels.iloc[-3, 2:6] = levels.iloc[-7, 1] = np.nan
    fit = GTFactorModel.from_levels(levels, transform=codes, k_factors=2).fit()._fit
    forecaster = fit.fitted.forecaster(ForecastOptions(**options))
    inherited = forecaster.outlook(fit.sample, 5, 4, columns).inherited
    parts = np.concatenate(list(inherited.parts()), axis=1)
    weights = np.random.default_rng(0).normal(size=(9, 2, len(columns)))
    expected = np.einsum("dsp,dkp,ekq->esq", weights, parts, parts)
    assert np.abs(expected[5:]).min() > 0
    assert_allclose(inherited.times(weights), expected, atol=1e-9 * np.abs(expected).max())
