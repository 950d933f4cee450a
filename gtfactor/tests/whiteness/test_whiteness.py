import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox

from gtfactor import ConstantSeriesWarning, LimitError, MissingDataError, whiteness_test
from gtfactor.linalg.kernels import KERNELS, kernel_weights
from gtfactor.tests import literal
from gtfactor.whiteness import cyz
from gtfactor.whiteness.sign_flip import sign_flip_test


def noise(nobs, width, seed=0):
    return np.random.default_rng(seed).normal(size=(nobs, width))


@given(st.integers(30, 120), st.integers(2, 15), st.integers(1, 6), st.integers(0, 99))
def test_tsay_matches_the_formula(nobs, width, lags, seed):
    data = noise(nobs, width, seed) @ noise(width, width, seed + 1)
    result = whiteness_test(data, lags=lags, alpha=0.1)
    assert_allclose(result.statistic, literal.tsay_statistic(data, lags), rtol=1e-12)
    assert_allclose(result.critical_value, literal.tsay_critical_value(width, lags, 0.1))
    assert result.reject == (result.pvalue < 0.1)


def test_tsay_pvalue_is_the_level_at_which_it_just_rejects():
    data = lfilter([1], [1, -0.2], noise(200, 4), axis=0)
    result = whiteness_test(data)
    assert_allclose(whiteness_test(data, alpha=result.pvalue).critical_value, result.statistic)


def test_tsay_averages_tied_ranks():
    counts = np.random.default_rng(0).integers(0, 3, (100, 1)).astype(float)
    assert_allclose(whiteness_test(counts).statistic, literal.tsay_statistic(counts, 10))


def test_one_correlation_is_judged_as_normal():
    assert_allclose(whiteness_test(noise(50, 1), lags=1).critical_value, 1.959964, rtol=1e-6)


def test_wide_panels_are_cut_and_null_directions_dropped():
    assert whiteness_test(noise(40, 100)).dimension == 30
    assert whiteness_test(noise(100, 3) @ noise(3, 8)).dimension == 3


def test_simulated_critical_values_give_the_right_size():
    options = {"lags": 3, "critical_values": "simulated", "alpha": 0.2}
    critical = whiteness_test(noise(40, 3), **options).critical_value
    statistics = [literal.tsay_statistic(noise(40, 3, seed), 3) for seed in range(1000, 1500)]
    assert 0.14 < np.mean(np.array(statistics) > critical) < 0.26


def test_ljung_box_matches_statsmodels():
    series = pd.Series(noise(120, 1)[:, 0])
    expected = acorr_ljungbox(series, [7]).iloc[0]
    result = whiteness_test(series, "ljung-box", lags=7)
    assert_allclose([result.statistic, result.pvalue], expected)


def test_multivariate_ljung_box_matches_hosking():
    data = noise(90, 3) @ noise(3, 3, 1)
    inverse = np.linalg.inv(literal.autocovariance(data, 0))
    lagged = {k: literal.autocovariance(data, k) for k in (1, 2)}
    expected = 90**2 * sum(
        np.trace(c.T @ inverse @ c @ inverse) / (90 - k) for k, c in lagged.items()
    )
    assert_allclose(whiteness_test(data, "ljung-box", lags=2).statistic, expected)


# R 4.2.2, HDTSA 1.0.5: WN_test(lag.k = 2, B = 20000) on the Fama-French portfolios.
@pytest.mark.parametrize(
    ("first_row", "columns", "statistic", "pvalues"),
    [
        (0, slice(0, 10), 6.47593879873, {"qs": 0.0, "bartlett": 0.0002}),
        (396, slice(90, 100), 2.99619087559, {"qs": 0.487, "bartlett": 0.498}),
        (396, slice(40, 60), 3.04789829351, {"qs": 0.409, "bartlett": 0.386}),
    ],
)
def test_cyz_matches_r(real, first_row, columns, statistic, pvalues):
    data = real.fama_french().drop(columns="MKT.RF").iloc[first_row:, columns]
    for kernel, pvalue in pvalues.items():
        result = whiteness_test(data, "cyz", lags=2, kernel=kernel, reps=20_000)
        assert_allclose(result.statistic, statistic, rtol=1e-10)
        # Three standard errors of the difference between two runs of 20,000 draws.
        assert abs(result.pvalue - pvalue) < 3 * np.sqrt(
            2 * max(pvalue * (1 - pvalue), 2e-4) / 20_000
        )


# R 4.2.2: Box.test(lag = 10, type = "Ljung-Box").
@pytest.mark.parametrize(("name", "q"), [("CPIAUCSL", 322.950385785), ("IPS10", 86.5117442702)])
def test_ljung_box_matches_r(real, name, q):
    assert_allclose(whiteness_test(real.stock_watson()[name], "ljung-box").statistic, q, rtol=1e-10)


def cross_products(data, lags):
    length = len(data) - lags
    products = [data[k : k + length, :, None] * data[:length, None] for k in range(1, lags + 1)]
    return np.hstack([p.reshape(length, -1) for p in products])


@pytest.mark.parametrize("kernel", KERNELS)
def test_pooled_bandwidth_matches_one_ar_fit_per_product(kernel):
    data = lfilter([1], [1, -0.5], noise(80, 3), axis=0)
    f = cross_products(data, 2)
    f -= f.mean(axis=0)
    rho = np.sum(f[1:] * f[:-1], axis=0) / np.sum(f[:-1] ** 2, axis=0)
    s4 = np.mean((f[1:] - rho * f[:-1]) ** 2, axis=0) ** 2
    damping = (1 - rho) ** 6 * (1 + rho) ** 2 if kernel == "bartlett" else (1 - rho) ** 8
    alpha = np.sum(4 * rho**2 * s4 / damping) / np.sum(s4 / (1 - rho) ** 4)
    constant, power = {"qs": (1.3221, 5), "parzen": (2.6614, 5), "bartlett": (1.1447, 3)}[kernel]
    assert_allclose(cyz.pooled_bandwidth(data, 2, kernel), constant * (alpha * 78) ** (1 / power))


@pytest.mark.parametrize("kernel", KERNELS)
def test_multipliers_have_the_kernel_as_covariance(kernel):
    draws = cyz.multipliers(kernel, 12, 3.0, 20_001, np.random.default_rng(0))
    assert_allclose(np.cov(draws.T), toeplitz(kernel_weights(kernel, 12, 3.0)), atol=0.04)


def test_blocks_do_not_change_the_bootstrap(monkeypatch):
    whole = whiteness_test(noise(60, 7), "cyz", lags=2, reps=100)
    monkeypatch.setattr(cyz, "_BLOCK_CELLS", 300)
    blocked = whiteness_test(noise(60, 7), "cyz", lags=2, reps=100)
    assert_allclose([blocked.critical_value, blocked.pvalue], [whole.critical_value, whole.pvalue])


def test_draws_repeat_and_leave_the_global_state_alone():
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    first, again, other = (whiteness_test(noise(60, 3), "cyz", rng=rng) for rng in (None, None, 5))
    assert first == again != other
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002


def test_sign_flips_keep_their_size_under_shared_volatility():
    rng = np.random.default_rng(0)
    rejections = []
    for seed in range(150):
        volatility = np.exp(lfilter([0.3], [1, -0.95], rng.normal(size=200)))[:, None]
        data = volatility * rng.normal(size=(200, 3))
        rejections.append(sign_flip_test(data - data.mean(axis=0), 2, 0.1, 99, seed).reject)
    assert 0.03 < np.mean(rejections) < 0.17


@pytest.mark.parametrize("method", ["tsay", "cyz", "ljung-box"])
def test_constant_series_are_left_out(method):
    data = pd.DataFrame(noise(80, 3))
    with pytest.warns(ConstantSeriesWarning, match="'flat'"):
        result = whiteness_test(data.assign(flat=2.0), method)
    assert_allclose(result.statistic, whiteness_test(data, method).statistic)
    assert ("not rejected" in repr(result)) != result.reject


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (noise(50, 2), {"method": "tsai"}, ValueError, "Did you mean 'tsay'"),
        (noise(50, 2), {"kernel": "box"}, ValueError, "kernel must be"),
        (noise(50, 2), {"lags": 0}, ValueError, "lags must be at least 1"),
        (noise(50, 2), {"alpha": 5}, ValueError, "between 0 and 1"),
        (noise(50, 2), {"rng": "a"}, TypeError, "rng must be"),
        (noise(50, 2), {"method": "cyz", "reps": 5}, ValueError, "too few"),
        (noise(12, 2), {}, ValueError, "Too few rows"),
        (np.ones((50, 2)), {}, ValueError, "Every series is constant"),
        (np.full((50, 2), np.nan), {}, MissingDataError, "Drop or fill"),
        (np.broadcast_to(0.0, (500, 10**6)), {"method": "cyz"}, LimitError, "work"),
    ],
)
def test_errors(data, options, error, message):
    with pytest.raises(error, match=message):
        whiteness_test(data, **options)


def test_cyz_survives_a_bandwidth_beyond_the_sample():
    """Two large last rows give one cross-product a slope above 1, though the data is white."""
    data = noise(75, 4)
    data[-3:, 0] = 6.0, 4.0, -12.0
    data[-3:, 1] = 0.0, 4.0, 8.0
    data -= data.mean(axis=0)
    assert cyz.pooled_bandwidth(data / data.std(axis=0), 1, "qs") > 75
    assert whiteness_test(data, "cyz", lags=1).pvalue > 0.05
    assert whiteness_test(noise(75, 4).cumsum(axis=0), "cyz", lags=2).pvalue < 0.05
