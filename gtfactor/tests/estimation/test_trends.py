import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.stattools import adfuller
from statsmodels.tsa.vector_ar.vecm import coint_johansen

from gtfactor import GTFactorModel, NonStationaryWarning, read_fred, read_panel, subspace_distance
from gtfactor.estimation.rules import trend_count
from gtfactor.exceptions import collect_warnings
from gtfactor.tests.trending import trending_panel

MATURITIES = ["3m", "6m", "12m", "24m", "36m", "60m", "84m", "120m"]
# From Coint in R's HDTSA 1.0.5, on the yields at those maturities.
HDTSA_VECTORS = [
    [0.359606, 0.366524, 0.370327, 0.369514, 0.362930, 0.346876, 0.334009, 0.314736],
    [-0.458840, -0.410400, -0.287556, -0.055176, 0.105629, 0.300581, 0.416511, 0.510212],
    [0.482015, 0.204296, -0.203600, -0.457634, -0.417064, -0.162974, 0.133996, 0.506542],
]


def panel(nobs, width, k_trends, seed=0):
    return trending_panel(np.random.default_rng(seed), nobs, width, k_trends)[0]


def quietly(data, **options):
    with collect_warnings():
        return GTFactorModel(data, **options).fit()


def literal_vectors(data):
    centred = data - data.mean(axis=0)
    lagged = [centred[k:].T @ centred[: len(data) - k] / len(data) for k in range(6)]
    return np.linalg.eigh(sum(sigma @ sigma.T for sigma in lagged))[1][:, ::-1]


def test_acf_equals_hdtsa(real):
    yields = read_panel(real.data_file("us_yields.csv"))
    stocks = np.log(read_panel(real.data_file("world_stock_indexes.csv")).iloc[:, :10])
    panels = yields[MATURITIES], yields, stocks, real.fama_french().iloc[:, 1:11]
    fits = [quietly(data, k_trends="acf", k_factors=0, standardize=False) for data in panels]
    assert [fit.k_trends for fit in fits] == [3, 3, 10, 0]
    np.testing.assert_allclose(fits[0].trend_loadings.T, HDTSA_VECTORS, atol=1e-6)


@pytest.mark.parametrize(("nobs", "width"), [(200, 15), (80, 120)])
def test_trends_are_split_off_and_the_procedure_runs_on_the_rest(nobs, width):
    data = panel(nobs, width, 2)
    options = {"k_factors": 3, "k_spikes": 2, "standardize": False}
    res = GTFactorModel(data, k_trends=2, **options).fit()
    vectors, centred = literal_vectors(data)[:, :2], data - data.mean(axis=0)
    np.testing.assert_allclose(np.abs(res.trend_loadings.T @ vectors), np.eye(2), atol=1e-9)
    np.testing.assert_allclose(res.trends, centred @ res.trend_loadings, atol=1e-9)
    rest = GTFactorModel(centred - centred @ vectors @ vectors.T, **options).fit()
    np.testing.assert_allclose(res.loadings, rest.loadings, atol=1e-8)
    np.testing.assert_allclose(res.factors, rest.factors, atol=1e-7)
    np.testing.assert_allclose(res.idiosyncratic, rest.idiosyncratic, atol=1e-7)
    np.testing.assert_allclose(res.eigenvalues[:5], rest.eigenvalues[:5])
    assert res.rank == rest.rank + 2


def test_acf_is_the_mean_of_twenty_correlations():
    data = panel(300, 12, 2)
    res = GTFactorModel(data, k_trends="acf", k_factors=3, standardize=False).fit()
    means = [
        np.mean([np.corrcoef(path[k:], path[:-k])[0, 1] for k in range(1, 21)])
        for path in (data @ literal_vectors(data)).T
    ]
    assert res.k_trends == np.sum(np.array(means) >= 0.3) == 2
    np.testing.assert_allclose(res.trend_selection["statistic"], means[:3])


@pytest.mark.filterwarnings("ignore:Casting complex values")
def test_the_statistics_are_johansens():
    paths = panel(200, 5, 2)
    statistics = trend_count._reduced_rank(paths, np.ones(5, int))[0]
    theirs = coint_johansen(paths, 0, 1).max_eig_stat[::-1].real
    # Ours count degrees of freedom where theirs count dates.
    np.testing.assert_allclose(statistics / (198 - 11), theirs / 198, rtol=1e-8)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("ar", [[1], [1, -0.5], [1, 0, 0, 0.5]])
def test_the_lags_are_those_of_bic(ar):
    path = lfilter([1], ar, np.random.default_rng(0).standard_normal(300)).cumsum()
    assert (
        trend_count._lagged_changes(path, 6) == adfuller(path, 6, autolag="BIC")[2] == len(ar) - 1
    )


@pytest.mark.parametrize("k_trends", [0, 1, 2, 4, 9])
def test_auto_finds_the_trends_and_the_factors_under_them(k_trends):
    data, truth = trending_panel(np.random.default_rng(1), 1000, 60, k_trends)
    res = GTFactorModel(data, k_trends="auto", k_factors="pervasive").fit()
    assert (res.k_trends, res.k_factors, res.spikes.shape[1]) == (k_trends, 3, 2)
    if k_trends:
        assert subspace_distance(res.trend_loadings * res.scale[:, None], truth) < 0.2


def test_without_a_trend_the_fit_is_the_stationary_one():
    data = panel(300, 20, 0)
    found, plain = GTFactorModel(data, k_trends="auto").fit(), GTFactorModel(data).fit()
    np.testing.assert_array_equal(found.forecast(3), plain.forecast(3))
    assert found.trends.shape == plain.trends.shape == (300, 0)
    assert plain.trend_selection.empty


@given(st.integers(0, 1000))
def test_units_and_the_order_of_the_series_change_nothing(seed):
    rng, data = np.random.default_rng(seed), panel(150, 10, 1, seed)
    units, order = 10 ** rng.uniform(-8, 8, 10), rng.permutation(10)
    res, other = (
        quietly(x, k_trends=1, k_factors=2, k_spikes=1) for x in (data, (data * units)[:, order])
    )
    np.testing.assert_allclose(other.forecast(3), (res.forecast(3) * units)[:, order], rtol=1e-6)


@pytest.mark.parametrize("rule", ["auto", "acf", 1])
@pytest.mark.parametrize(("nobs", "width"), [(300, 1), (300, 6), (400, 40), (100, 300)])
def test_series_with_their_own_unit_roots_are_sent_to_from_levels(rule, nobs, width):
    walks = np.random.default_rng(0).standard_normal((nobs, width)).cumsum(axis=0)
    with pytest.warns(NonStationaryWarning, match="unit root of its own.*from_levels"):
        res = GTFactorModel(walks, k_trends=rule, k_factors=0).fit()
    assert "from_levels" in str(res.summary())
    assert np.isfinite(res.forecast(2)).all()


def test_so_are_the_logs_of_fred_md(real):
    levels = read_fred(real.data_file("fred_md_2026-02.csv"), transform=False)
    levels = levels.loc["1960":"2019"].dropna(axis=1)
    with pytest.warns(NonStationaryWarning, match="unit root of its own"):
        GTFactorModel(np.log(levels.loc[:, levels.min() > 0]), k_trends="auto", k_factors=0).fit()


def test_a_cointegrated_pair_is_not():
    rng = np.random.default_rng(0)
    walk, gap = rng.standard_normal(300).cumsum(), lfilter([1], [1, -0.8], rng.standard_normal(300))
    assert GTFactorModel(np.column_stack([walk, walk + gap]), k_trends="auto").fit().k_trends == 1


def test_regressors_are_fitted_to_the_changes():
    data, exog = panel(300, 10, 2), np.random.default_rng(5).standard_normal((300, 1))
    res = GTFactorModel(data + 4 * exog, exog, k_trends=2, k_factors=3).fit()
    slopes = np.polyfit(np.diff(exog[:, 0]), np.diff(data + 4 * exog, axis=0), 1)[0]
    np.testing.assert_allclose(res.exog_params[0], slopes)


def test_a_wide_panel_needs_no_square_matrix():
    data = panel(80, 6000, 1)
    tracemalloc.start()
    try:
        res = GTFactorModel(data, k_trends="acf", k_factors=3).fit()
        std = res.get_forecast(3).se_mean
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (res.k_trends, std.shape) == (1, (3, 6000))
    assert peak < 8 * 6000**2 / 5
