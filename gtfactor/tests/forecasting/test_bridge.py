import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

from gtfactor.forecasting import bridge
from gtfactor.forecasting.bridge import AGGREGATIONS, Bridge, clip_months, fit_bridge
from gtfactor.forecasting.news_weights import with_remainder

ENDS = np.arange(5, 600, 3)


def economy(seed, aggregation=AGGREGATIONS[0]):
    rng = np.random.default_rng(seed)
    months = rng.normal(size=(600, 15))
    signal = np.convolve(months[:, 0] - 0.5 * months[:, 1], aggregation)[ENDS]
    return months, 2 + signal + 0.1 * rng.normal(size=len(ENDS))


@pytest.mark.parametrize("aggregation", AGGREGATIONS)
def test_a_bridge_recovers_its_weights_and_slopes(aggregation):
    months, values = economy(0, aggregation)
    found = fit_bridge(months, ENDS, values)
    assert_allclose(found.aggregation, aggregation)
    assert_allclose(found.slopes, [1, -0.5, *[0] * 13], atol=0.05)
    assert found.intercept == pytest.approx(2, abs=0.05)
    assert found.size == pytest.approx(0.1, rel=0.25)


def test_one_wild_quarter_moves_little():
    months, values = economy(1)
    clean = fit_bridge(months, ENDS, values)
    values[-10] -= 40
    spoiled = fit_bridge(months, ENDS, values)
    assert_allclose(spoiled.slopes, clean.slopes, atol=0.1)


def test_the_posterior_matches_dense_regressions():
    rng = np.random.default_rng(2)
    x, y, times = rng.normal(size=(30, 4)), rng.normal(size=30), np.arange(30)
    settings, distances = [(0.0, 0.2), (0.5, 0.6)], np.abs(times[:, None] - times)
    evidence, slopes, left_out = [], [], []
    for drift, rho in settings:
        for signal in bridge._SIGNALS:
            cov = signal * x @ x.T + 1 + drift * 0.95**distances + rho**distances
            scale = y @ np.linalg.solve(cov, y) / 30
            evidence.append(stats.multivariate_normal(cov=scale * cov).pdf(y))
            slopes.append(signal * x.T @ np.linalg.solve(cov, y))
            left_out.append(y[0] - cov[0, 1:] @ np.linalg.solve(cov[1:, 1:], y[1:]))
    found = bridge._posterior(x, y, times, np.ones(30), settings)
    assert_allclose(found.slopes, np.average(slopes, 0, evidence))
    assert_allclose(found.left_out[0], np.average(left_out, 0, evidence))


def test_residuals_follow_their_autoregression():
    fields = {"aggregation": AGGREGATIONS[0], "slopes": np.zeros(1), "intercept": 0.0}
    ar = Bridge(**fields, drift=0.0, autocorrelation=0.5, size=2.0)
    mean, covariance = ar.residuals_ahead(np.array([0.3, 1.0, np.nan]), 2)
    assert_allclose(mean, [0.25, 0.125])
    assert_allclose(np.diag(covariance), 4 * (1 - 0.25 ** np.array([2, 3])))
    assert abs(ar.residuals_ahead(np.array([0.3, 60.0]), 1)[0][0]) < 1


def test_a_wild_series_is_clipped_and_a_wild_month_is_not():
    months = np.array([[0.1, -0.2, 90.0], [-9.0, -10.0, -12.0]])
    assert_allclose(clip_months(months)[0], [[0.1, -0.2, 3.5], months[1]])


def test_a_minor_remainder_is_shared_and_a_large_one_is_kept_apart():
    impacts = np.array([[1.0, 1.0, 0.0], [-3.0, -3.0, 0.0], [0.0, 0.0, 0.0]])
    shared, remainder = with_remainder(impacts, np.array([-1.84, -1.0, 0.3]))
    assert_allclose(shared, [[1.04, 1, 0], [-2.88, -3, 0], [0, 0, 0]])
    assert_allclose(remainder, [0, 1, 0.3])


def test_each_slope_has_the_sign_of_its_own_correlation():
    """The second series is the first one's noise plus a little of the cycle."""
    cycle, noise, other = np.random.default_rng(0).normal(size=(3, 600))
    months = np.column_stack([cycle + noise, noise + 0.4 * cycle, -cycle + 2 * other])
    values = np.convolve(cycle, AGGREGATIONS[0])[ENDS]
    design = np.array([np.convolve(month, AGGREGATIONS[0])[ENDS] for month in months.T]).T
    assert np.linalg.lstsq(design, values, rcond=None)[0][1] < -1
    assert np.sign(fit_bridge(months, ENDS, values).slopes).tolist() == [1, 1, -1]


def test_recent_quarters_count_for_more():
    months, early = economy(3)
    late = 4 - early
    assert fit_bridge(months, ENDS, np.r_[early[:100], late[100:]]).slopes[0] < -0.2


@pytest.mark.parametrize("slope", [-0.2, 0.6])
def test_a_bridge_finds_the_sign_of_its_residuals_memory(slope):
    months, values = economy(4)
    residuals = lfilter([1], [1, -slope], np.random.default_rng(5).normal(size=len(ENDS)))
    found = fit_bridge(months, ENDS, values + residuals)
    assert np.sign(found.autocorrelation) == np.sign(slope)
