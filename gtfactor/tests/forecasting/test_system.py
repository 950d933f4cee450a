import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gtfactor import GTFactorModel, simulate_panel
from gtfactor.forecasting import factor_var
from gtfactor.forecasting.auto.hindsight import Hindsight
from gtfactor.forecasting.errors import ForecastErrors
from gtfactor.forecasting.shocks import ShockTerm
from gtfactor.forecasting.system import Past
from gtfactor.tests import dense

SHAPES = (st.integers(0, 999), st.integers(1, 30), st.integers(0, 4), st.integers(0, 2))


def fading_shocks(rng, width):
    usual, now = (dense.random_covariance(rng, width) for _ in range(2))
    terms = [ShockTerm(usual, 1.0, -1.0, 0.7), ShockTerm(now, 0.0, 1.0, 0.7)]
    return terms, [
        (1 - 0.7**s) * dense.matrix(usual) + 0.7**s * dense.matrix(now) for s in range(6)
    ]


@given(*SHAPES)
def test_means_and_variances_are_the_dense_ones(seed, width, lags, indexes):
    rng = np.random.default_rng(seed)
    system, (terms, covariances) = (
        dense.random_system(rng, width, lags, indexes),
        fading_shocks(rng, width),
    )
    before = rng.normal(size=(system.depth, width))
    mean, covariance = dense.joint(system, covariances, before)
    path = system.run(np.tile(system.drift, (6, 1)), Past(before, before @ system.index_weights))
    assert_allclose(path.ravel(), mean, atol=1e-10)
    variances = ForecastErrors(system, terms, 6).variances(np.arange(width))
    assert_allclose(variances.ravel(), np.diag(covariance), rtol=1e-6)
    whole = np.vstack([before, path])
    one_step = system.one_step(Past(whole, whole @ system.index_weights), np.ones((6, 1)))
    assert_allclose(one_step, path, atol=1e-10)


@given(*SHAPES)
def test_a_drift_is_one_shock_on_all_later_steps(seed, width, lags, indexes):
    rng = np.random.default_rng(seed)
    system = dense.random_system(rng, width, lags, indexes)
    usual, later = dense.random_covariance(rng, width), np.arange(4) >= seed % 2
    drift = np.kron(0.5 * np.outer(later, later), dense.matrix(usual))
    covariance = dense.joint(system, [dense.matrix(usual)] * 4, drift=drift)[1]
    term = ShockTerm(usual, drift=0.5, drift_start=seed % 2)
    errors, every = ForecastErrors(system, [term], 4), np.arange(width)
    blocks = covariance.reshape(4, width, 4, width)
    assert_allclose(errors.variances(every).ravel(), np.diag(covariance), rtol=1e-6)
    assert_allclose(errors.covariances(every), np.einsum("hpkp->hkp", blocks), 1e-6, 1e-8)
    weights = rng.normal(size=(4, 2, width))
    assert_allclose(errors.covariances_with(weights), np.einsum("hpkq,ksq->hsp", blocks, weights))
    assert_allclose(errors.draw(rng, 5000).var(axis=1).ravel(), np.diag(covariance), rtol=0.12)


@given(st.integers(0, 999))
def test_the_largest_root_and_damping(seed):
    rng = np.random.default_rng(seed)
    system = dense.random_system(rng, 4).damped(1.5)

    def root(system):
        companion = np.eye(4 * system.depth, k=-4)
        companion[:4] = np.hstack(dense.lag_matrices(system))
        return np.abs(np.linalg.eigvals(companion)).max()

    assert_allclose(root(system.damped(0.5)), 0.5 * root(system))
    assert_allclose(system.largest_root(rng.normal(size=(3, 4))), root(system), rtol=0.04)


@given(st.integers(0, 999), st.integers(2, 9))
def test_covariance_algebra(seed, width):
    rng = np.random.default_rng(seed)
    covariance, rows = dense.random_covariance(rng, width), rng.normal(size=(3, width))
    assert_allclose(covariance.solve(rows) @ dense.matrix(covariance), rows, atol=1e-10)
    errors = np.r_[np.nan, rows[0, 1:]]
    expected = dense.condition(0 * rows[0], dense.matrix(covariance), np.eye(width)[1:], errors[1:])
    common = np.linalg.solve(*covariance.normal_equations(errors, np.zeros(width)))
    assert_allclose(common @ covariance.root[:, 0], expected[0][0])


@given(st.integers(0, 999), st.sampled_from([4, 30]))
def test_an_outlying_error_says_less_about_an_unseen_one(seed, width):
    rng = np.random.default_rng(seed)
    correlation, variances = dense.random_covariance(rng, width), rng.uniform(1, 2, width)
    errors = np.r_[np.nan, 9.0, rng.uniform(-1, 1, width - 2)]
    shocks = Hindsight(correlation, errors, variances)
    matrix = dense.matrix(correlation) * np.sqrt(np.outer(variances, variances))
    matrix[1, 1] += 9.0 - variances[1]
    assert_allclose(dense.matrix(shocks.covariance), matrix)
    mean, left = dense.condition(np.zeros(width), matrix, np.eye(width)[1:], errors[1:])
    assert_allclose(shocks.common_part()[0], mean[0])
    assert_allclose(np.sum(shocks.doubt()[:, 0] ** 2) + shocks.specific[0], left[0, 0])


def test_a_large_panels_compressed_shocks_give_the_same_bands(monkeypatch):
    y = simulate_panel(80, 300, rng=0).endog
    whole = GTFactorModel(y, k_factors=3).fit().get_forecast(4, ar_lags=2).se_mean
    monkeypatch.setattr(factor_var, "_MOST_RESIDUALS_HELD", 0)
    assert_allclose(GTFactorModel(y, k_factors=3).fit().get_forecast(4, ar_lags=2).se_mean, whole)


def test_variances_of_sums_are_their_covariances_with_themselves():
    rng = np.random.default_rng(0)
    terms = [
        ShockTerm(dense.random_covariance(rng, 4), 1.0, -0.5, 0.9, drift=0.3),
        ShockTerm(dense.random_covariance(rng, 4), 0.0, 1.0, 0.6),
    ]
    errors, weights = (
        ForecastErrors(dense.random_system(rng, 4), terms, 5),
        rng.normal(size=(5, 3, 4)),
    )
    expected = np.sum(weights * errors.covariances_with(weights), axis=(0, 2))
    rows = weights[:, :, [3, 0, 1, 2]].swapaxes(0, 1).reshape(3, -1)
    assert_allclose(np.diag(rows @ errors.joint(np.array([3, 0, 1, 2])) @ rows.T), expected)
