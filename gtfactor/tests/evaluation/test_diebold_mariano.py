import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from gtfactor import diebold_mariano


def losses(seed=0):
    return np.random.default_rng(seed).normal(size=(2, 80)) ** 2


# R 4.2.2, sandwich 3.0.2: quadratic spectral kernel, no prewhitening, divisor n.
@pytest.mark.parametrize(
    ("name", "bandwidth", "variance"),
    [("CPIAUCSL", 7.92697125568, 0.246961648628), ("IPS10", 5.05829941025, 0.467119822779)],
)
def test_long_run_variance_matches_r(real, name, bandwidth, variance):
    series = real.stock_watson()[name]
    result = diebold_mariano(series, 0 * series)
    assert_allclose([result.bandwidth, result.long_run_variance], [bandwidth, variance], rtol=1e-8)


def test_bartlett_matches_newey_west():
    a, b = losses()
    ols = sm.OLS(a - b, np.ones(80)).fit(
        cov_type="HAC", cov_kwds={"maxlags": 3, "use_correction": False}
    )
    result = diebold_mariano(a, b, kernel="bartlett", bandwidth=4)
    assert_allclose([result.statistic, result.pvalue], [ols.tvalues[0], ols.pvalues[0]])


def test_corrected_test_without_lags_is_the_paired_t_test():
    result, expected = diebold_mariano(*losses(), bandwidth=0, hln=True), stats.ttest_rel(*losses())
    assert_allclose([result.statistic, result.pvalue], [expected.statistic, expected.pvalue])


@pytest.mark.parametrize(("nobs", "step"), [(8, 2), (12, 6), (80, 4), (80, 24)])
def test_harveys_correction_undoes_the_bias_of_the_variance(nobs, step):
    # Harvey, Leybourne and Newbold derive the factor from white noise, as the expected estimate of
    # the mean's variance over the true 1 / n. The estimate sums the autocovariances about the
    # sample mean up to lag step - 1, and each of those is expected to be that of `centring`.
    centring = np.eye(nobs) - 1 / nobs
    lags = np.abs(np.subtract.outer(np.arange(nobs), np.arange(nobs)))
    bias = centring[lags < step].sum() / nobs
    a, b = losses()[:, :nobs]
    plain, corrected = (diebold_mariano(a, b, hln=hln, step=step) for hln in (False, True))
    expected = plain.statistic * np.sqrt(bias)
    assert_allclose(corrected.statistic, expected)
    assert_allclose(corrected.pvalue, 2 * stats.t.sf(abs(expected), nobs - 1))


@given(st.integers(0, 999), st.sampled_from(["qs", "parzen", "bartlett"]))
def test_alternatives_mirror_each_other(seed, kernel):
    a, b = losses(seed)
    less = diebold_mariano(a, b, alternative="less", kernel=kernel)
    assert_allclose(
        diebold_mariano(9 * b, 9 * a, alternative="greater", kernel=kernel).pvalue, less.pvalue
    )
    assert (less.pvalue < 0.5) == (a.mean() < b.mean())


def test_degenerate_differences_get_clear_answers():
    a = losses()[0]
    same, worse = diebold_mariano(a, a), diebold_mariano(a + 1, a)
    assert (same.statistic, same.pvalue, worse.statistic, worse.pvalue) == (0, 1, np.inf, 0)


@pytest.mark.parametrize(
    ("a", "b", "options", "message"),
    [
        ([1, 2, 3, 4], [1, 2, 3], {}, "equally long"),
        ([1, 2, np.nan, 4], [1, 2, 3, 4], {}, "NaN or inf at 2"),
        (pd.Series(range(5)), pd.Series(range(5), range(1, 6)), {}, "different dates"),
        (*losses(), {"bandwidth": -1}, "bandwidth must"),
        (*losses(), {"alternative": "smaller"}, "alternative must"),
        (*losses(), {"hln": True, "step": 80}, "step must be below"),
    ],
)
def test_errors(a, b, options, message):
    with pytest.raises(ValueError, match=message):
        diebold_mariano(a, b, **options)
