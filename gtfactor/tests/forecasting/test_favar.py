import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from gtfactor import GTFactorModel, simulate_panel
from gtfactor.forecasting import factor_var
from gtfactor.forecasting.bvar.filter import FilteredShocks
from gtfactor.forecasting.errors import ForecastErrors
from gtfactor.forecasting.favar import Lags
from gtfactor.forecasting.gaussian import GaussianUpdate
from gtfactor.forecasting.moving_average import MovingAverage
from gtfactor.forecasting.shocks import ShockComponent
from gtfactor.tests import dense

SHAPES = (st.integers(0, 999), st.integers(1, 30), st.integers(0, 4), st.integers(0, 2))


def fading_shocks(rng, width):
    usual, now = (dense.random_covariance(rng, width) for _ in range(2))
    terms = [ShockComponent(usual, 1.0, -1.0, 0.7), ShockComponent(now, 0.0, 1.0, 0.7)]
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
    path = system.iterate(
        np.tile(system.drift, (6, 1)), Lags(before, before @ system.index_weights)
    )
    assert_allclose(path.ravel(), mean, atol=1e-10)
    every, zeros = np.arange(width), np.zeros(width, int)
    variances = MovingAverage(system, terms, 6, zeros).autocovariances(every, every, zeros)
    assert_allclose(variances.ravel(), np.diag(covariance), rtol=1e-6)
    whole = np.vstack([before, path])
    one_step = system.one_step(Lags(whole, whole @ system.index_weights), np.ones((6, 1)))
    assert_allclose(one_step, path, atol=1e-10)


@given(*SHAPES)
def test_a_drift_is_one_shock_on_all_later_steps(seed, width, lags, indexes):
    rng = np.random.default_rng(seed)
    system = dense.with_anchors_and_corrections(rng, dense.random_system(rng, width, lags, indexes))
    usual, later = dense.random_covariance(rng, width), np.arange(4) > 0
    drift = np.kron(0.5 * np.outer(later, later), dense.matrix(usual))
    covariance = dense.joint(system, [dense.matrix(usual)] * 4, drift=drift)[1]
    term = ShockComponent(usual, drift=0.5)
    orders = rng.integers(-1, 3, size=width)
    sums = dense.sums(orders, 4)
    errors, covariance = MovingAverage(system, [term], 4, orders), sums @ covariance @ sums.T
    blocks = covariance.reshape(4, width, 4, width)
    later, earlier = rng.integers(width, size=(2, 5))
    for distance in range(4):
        found = errors.autocovariances(later, earlier, np.full(5, distance))
        for step in range(4 - distance):
            assert_allclose(found[step], blocks[step + distance, later, step, earlier], 1e-5, 1e-6)
    weights = rng.normal(size=(4, 2, width))
    assert_allclose(errors.times(weights), np.einsum("hpkq,ksq->hsp", blocks, weights))
    assert_allclose(errors.draw(rng, 5000).var(axis=1).ravel(), np.diag(covariance), rtol=0.12)


@given(*SHAPES)
def test_a_path_is_carried_on_as_its_own_shocks_would(seed, width, lags, indexes):
    rng = np.random.default_rng(seed)
    system = dense.with_anchors_and_corrections(rng, dense.random_system(rng, width, lags, indexes))
    covariance = dense.joint(system, [np.eye(width)] * 7)[1]
    past = rng.normal(size=(4, 1, width))
    expected = dense.condition(
        np.zeros(7 * width), covariance, np.eye(4 * width, 7 * width), past.ravel()
    )[0]
    found = system.carry_on(Lags(past, past @ system.index_weights), 3)
    assert_allclose(found.ravel(), expected[4 * width :], atol=1e-8)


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
    first, second = rng.integers(width, size=(2, 9))
    assert_allclose(covariance.entries(first, second), dense.matrix(covariance)[first, second])


@given(st.integers(0, 999), st.sampled_from([4, 30]))
def test_an_outlying_error_says_less_about_an_unseen_one(seed, width):
    rng = np.random.default_rng(seed)
    correlation, variances = dense.random_covariance(rng, width), rng.uniform(1, 2, width)
    errors = np.r_[np.nan, 9.0, rng.uniform(-1, 1, width - 2)]
    shocks = FilteredShocks(correlation, errors, variances)
    matrix = dense.matrix(correlation) * np.sqrt(np.outer(variances, variances))
    matrix[1, 1] += 9.0 - variances[1]
    assert_allclose(dense.matrix(shocks.covariance), matrix)
    mean, left = dense.condition(np.zeros(width), matrix, np.eye(width)[1:], errors[1:])
    assert_allclose(shocks.common_part()[0], mean[0])
    assert_allclose(np.sum(shocks.common_error_root()[:, 0] ** 2) + shocks.specific[0], left[0, 0])


def test_a_large_panels_compressed_shocks_give_the_same_bands(monkeypatch):
    y = simulate_panel(80, 300, rng=0).endog
    whole = GTFactorModel(y, k_factors=3).fit().get_forecast(4, ar_lags=2).se_mean
    monkeypatch.setattr(factor_var, "_MOST_RESIDUALS_HELD", 0)
    assert_allclose(GTFactorModel(y, k_factors=3).fit().get_forecast(4, ar_lags=2).se_mean, whole)


@given(st.integers(0, 999), st.floats(0.01, 0.6))
def test_any_rows_of_the_levels_have_their_dense_covariance(seed, density):
    """Three of a VAR's nine series, on two past dates and six steps."""
    rng = np.random.default_rng(seed)
    system, (terms, covariances) = dense.random_system(rng, 9), fading_shocks(rng, 9)
    orders, positions, scale = rng.integers(3, size=9), np.array([1, 4, 8]), rng.uniform(1, 3, 3)
    inherited = rng.normal(size=(8, 4, 3))
    errors = ForecastErrors(
        future=MovingAverage(system, terms, 6, orders),
        positions=positions,
        scale=scale,
        orders=orders[positions],
        past=2,
        smoothing_errors=lambda: iter([inherited[:, :1].copy(), inherited[:, 1:].copy()]),
    )
    reading = np.kron(np.eye(8, 6, -2), np.eye(9)[positions] * scale[:, None])
    reading = reading @ dense.sums(orders, 6)
    # Past errors are in the levels, so difference them before summing all eight dates.
    sums = dense.sums(orders[positions], 8)
    root = inherited.swapaxes(0, 1).reshape(4, 24)
    root[:, :6] = root[:, :6] @ np.linalg.inv(sums[:6, :6]).T
    expected = reading @ dense.joint(system, covariances)[1] @ reading.T
    expected += sums @ root.T @ root @ sums.T

    rows = rng.normal(size=(12, 24)) * (rng.random((12, 24)) < density)
    assert_allclose(errors.times(sparse.csr_matrix(rows)), rows @ expected, atol=1e-8)
    variances = errors.variances(sparse.csr_matrix(rows))
    assert_allclose(variances, np.diag(rows @ expected @ rows.T), atol=1e-8)
    assert_allclose(errors.draw(rng, 5000).var(axis=0), np.diag(expected), rtol=0.12)


@given(st.integers(0, 999), st.booleans())
def test_the_update_is_the_conditional_normal_even_with_rows_to_spare(seed, spare):
    rng = np.random.default_rng(seed)
    covariance = dense.matrix(dense.random_covariance(rng, 6))
    rows, truth = rng.normal(size=(3, 6)) * [[1e-6], [1.0], [1e6]], rng.normal(size=6)
    mean, left = dense.condition(np.zeros(6), covariance, rows, rows @ truth)
    if spare:
        rows = np.vstack([rows, 1e6 * rows[0] - rows[1], np.zeros(6)])
    update = GaussianUpdate(rows @ covariance, rows @ covariance @ rows.T)
    assert_allclose(update.shift(rows @ truth), mean, atol=1e-7)
    assert_allclose(update.gain(np.eye(6)) @ rows @ truth, mean, atol=1e-7)
    assert_allclose(covariance - update.explained() @ update.explained().T, left, atol=1e-7)
    distance = mean @ np.linalg.solve(covariance, mean)
    assert_allclose(np.sum(update.standardize(rows @ truth) ** 2), distance)
