import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.tsatools import lagmat

from gtfactor import GTFactorModel, PCAFactorModel
from gtfactor.diagnostics.memory import lack_memory, r_squared_on_past


def leader_and_follower(nobs=2000):
    """Return two blocks of series; half of the second is the first, one date later."""
    rng = np.random.default_rng(0)
    news, local = rng.normal(size=(2, nobs + 1))
    common = np.column_stack([news[1:], (news[:-1] + local[1:]) / np.sqrt(2)])
    return pd.DataFrame(common.repeat(15, axis=1) + 0.2 * rng.normal(size=(nobs, 30)))


def test_a_factor_without_autocorrelation_is_predictable_and_its_leader_is_not():
    res = GTFactorModel(leader_and_follower(), k_factors="pervasive").fit()
    assert abs(res.factors["f1"].autocorr()) < 0.06
    assert_allclose(res.predictability[["f1", "s1"]], [0.5, 0.0], atol=0.04)


@pytest.mark.parametrize("lags", [1, 3])
def test_predictability_is_the_r_squared_of_least_squares(lags):
    data = leader_and_follower(300)
    res = GTFactorModel(data[:200], k_factors="pervasive", cov_lags=lags).fit()
    for fit in (res, res.apply(data[200:])):
        past, present = lagmat(np.hstack([fit.factors, fit.spikes]), lags, "both", "sep")
        expected = [sm.OLS(column, sm.add_constant(past)).fit().rsquared for column in present.T]
        assert_allclose(fit.predictability, expected, atol=1e-10)


def test_the_summary_shows_it_by_name_with_what_chance_gives():
    res = GTFactorModel(leader_and_follower(103), k_factors="pervasive").fit()
    res = res.rename_factors(["Follower"])
    rows = {row[0]: row for row in map(str.split, str(res.summary()).splitlines())}
    assert rows["Variance"][:3] == ["Variance", "AC(1)", "Predictability"]
    for name in ["Follower", "s1"]:
        assert rows[name][3] == f"{res.predictability[name]:.2f}"
    assert "Chance alone gives about 0.04." in res.summary().extra_txt


def test_a_fit_with_no_components_has_none():
    res = PCAFactorModel(np.random.default_rng(0).normal(size=(100, 20)), k_factors=0).fit()
    assert res.predictability.empty
    assert "Predictability" not in str(res.summary())


@given(st.integers(1, 30), st.integers(1, 4), st.integers(1, 4), st.integers(0, 99))
def test_it_is_a_share_whatever_the_units(nobs, count, lags, seed):
    paths = np.random.default_rng(seed).normal(size=(nobs, count))
    shares = r_squared_on_past(paths, lags)
    assert ((shares >= 0) & (shares <= 1)).all()
    rescaled = np.column_stack([paths * np.geomspace(1e-20, 1e20, count), np.full(nobs, 0.1)])
    assert_allclose(r_squared_on_past(rescaled, lags), [*shares, 0.0], atol=1e-8)


@pytest.mark.parametrize(("follows", "expected"), [(0.0, [False, True]), (0.7, [False, False])])
def test_a_factor_that_follows_another_is_not_called_noise(follows, expected):
    shocks = np.random.default_rng(0).normal(size=(400, 2))
    leader = lfilter([1], [1, -0.6], shocks[:, 0])
    follower = shocks[:, 1] + follows * np.roll(shocks[:, 0], 1)
    assert lack_memory(np.column_stack([leader, follower]), 2).tolist() == expected
