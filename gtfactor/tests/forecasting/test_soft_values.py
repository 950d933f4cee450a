import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from gtfactor.forecasting.soft_values import Surprises, truncated_moments

WALK = np.minimum.outer(np.arange(1.0, 7), np.arange(1.0, 7))


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.floats(-6, 6), st.floats(0.05, 5) | st.just(np.inf), st.booleans())
def test_truncated_moments_are_scipys(lower, width, mirrored):
    ends = np.array([-lower - width, -lower] if mirrored else [lower, lower + width])
    assert_allclose(
        truncated_moments(*ends[:, None]), np.c_[[*stats.truncnorm.stats(*ends)]], 1e-6, 1e-9
    )


def test_a_narrow_range_is_uniform_and_a_far_tail_exponential():
    mean, variance = truncated_moments(np.array([3.0, 1e4]), np.array([3 + 1e-7, np.inf]))
    assert_allclose(mean - [3, 1e4], [0.5e-7, 1e-4], rtol=1e-5)
    assert_allclose(variance, [1e-14 / 12, 1e-8], rtol=1e-5)


@pytest.mark.parametrize("ends", [(0.0, np.inf), (-0.5, 2.5)])
def test_many_ranges_agree_with_rejection_sampling(ends):
    rng = np.random.default_rng(0)
    paths = rng.standard_normal((300_000, 6)).cumsum(axis=1)
    kept = paths[((paths > ends[0]) & (paths < ends[1])).all(axis=1)]
    soft = Surprises(among=WALK, values=np.zeros(6), stds=np.zeros(6), ends=np.tile(ends, (6, 1)))
    draws = soft.draw(rng, 20_000)
    assert ends[0] <= draws.min() and draws.max() <= ends[1]
    for mean, covariance in (soft.mean, soft.root.T @ soft.root), (draws.mean(0), np.cov(draws.T)):
        assert_allclose(mean, kept.mean(axis=0), atol=0.04)
        assert_allclose(np.sqrt(np.diag(covariance)), kept.std(axis=0), rtol=0.04)


def test_a_range_beside_a_soft_value_is_cut_for_each_of_its_draws():
    rng = np.random.default_rng(0)
    soft = Surprises(
        among=WALK[4:, 4:],
        values=np.array([1.0, 0.0]),
        stds=np.array([1.5, 0.0]),
        ends=np.array([[0.0, 0.0], [0.0, 2.0]]),
    )
    first = 1 + 1.5 * rng.standard_normal(50_000)
    second = stats.truncnorm.rvs(-first, 2 - first, first, random_state=rng)
    for covariance in soft.root.T @ soft.root, np.cov(soft.draw(rng, 50_000).T):
        assert_allclose(covariance, np.cov(first, second), rtol=0.05)
    assert_allclose(soft.mean, [0, second.mean()], atol=0.01)


def test_draws_keep_a_range_on_a_sum_of_other_ranged_rows():
    rows = np.array([[1.0, 0], [0, 1], [1, 1]])
    ends = np.array([[0.0, 1], [0, 1], [0, 0.8]])
    soft = Surprises(among=rows @ rows.T, values=np.zeros(3), stds=np.zeros(3), ends=ends)
    draws = soft.draw(np.random.default_rng(0), 500)
    assert_allclose(draws[:, :2].sum(axis=1), draws[:, 2], atol=1e-6)
    assert draws.min() >= 0 and draws[:, 2].max() <= 0.8
