import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from gtfactor import GTFactorModel, LYBFactorModel, NotWhiteWarning, simulate_panel
from gtfactor.tests import literal


def panel(nobs, width):
    return simulate_panel(nobs, width, k_factors=3, k_spikes=2, rng=nobs + width).endog + 1


@pytest.mark.parametrize("shape", [(300, 8), (400, 40), (600, 200), (120, 150), (220, 300)])
@pytest.mark.parametrize("spikes", [0, 2, "ratio"])
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.filterwarnings("ignore::gtfactor.WhiteFactorWarning")
def test_common_component_and_r(shape, spikes, standardize):
    y, options = panel(*shape), {"standardize": standardize, "demean": standardize}
    res = GTFactorModel(y, k_spikes=spikes, **options).fit()
    oracle = literal.fit(y, spikes=spikes, **options)
    assert (res.k_factors, res.k_spikes) == (oracle.r, oracle.spikes)
    assert_allclose(res.common, oracle.common, atol=1e-8)
    assert_allclose(res.eigenvalues[:5], oracle.eigenvalues[:5], rtol=1e-8)
    assert_allclose(res.noise_eigenvalues[:2], oracle.noise_eigenvalues[:2], rtol=1e-8)


@pytest.mark.parametrize("shape", [(300, 6), (400, 15), (60, 150)])
@pytest.mark.filterwarnings("ignore::gtfactor.ConditioningWarning")
def test_all_spikes(shape):
    y = simulate_panel(*shape, rng=0).endog
    res = GTFactorModel(y, k_spikes="all").fit()
    oracle = literal.fit(y, spikes="all", drop_null=shape[0] < shape[1], most=shape[0] // 4)
    assert (res.k_factors, res.k_spikes) == (oracle.r, res.rank - oracle.r)
    assert_allclose(res.common, oracle.common, atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.filterwarnings("ignore::gtfactor.WhiteFactorWarning")
def test_bottom_up_ljung_box(seed):
    y = simulate_panel(300, 12, rng=seed).endog
    res = GTFactorModel(y, k_factors="ljung-box").fit()
    assert res.k_factors == literal.fit(y, "ljung-box", 0).r
    assert res.selection["reject"].tolist() == [False] * (12 - res.k_factors) + [True]


def test_steps_that_were_cut_short_report_their_full_statistic():
    y = panel(600, 200)
    res = GTFactorModel(y, standardize=False).fit()
    lagged = [literal.autocovariance(y, k) for k in (1, 2)]
    u = y @ np.linalg.svd(np.hstack(lagged))[0]
    expected = [literal.tsay_statistic(u[:, r:], 10) for r in res.selection.index]
    assert_allclose(res.selection["statistic"], expected, rtol=1e-8)


def test_no_spikes_gives_the_lyb_factors():
    y = panel(200, 20)
    ours, theirs = GTFactorModel(y, k_factors=3, k_spikes=0), LYBFactorModel(y, k_factors=3)
    assert_allclose(ours.fit().factors, theirs.fit().factors)


@pytest.mark.filterwarnings("ignore::gtfactor.WhiteFactorWarning")
def test_stock_watson_unstandardised(real):
    data = real.stock_watson()
    res = GTFactorModel(data, k_spikes=5, standardize=False).fit()
    oracle = literal.fit(data, spikes=5, standardize=False, drop_null=True)
    assert (res.nobs, res.k_endog, res.rank, res.k_factors, oracle.r) == (283, 108, 99, 12, 12)
    assert np.abs((res.common - oracle.common) / data.std()).max().max() < 1e-6
    assert_allclose(
        res.selection.loc[8, ["statistic", "critical_value"]].tolist(), [5.55, 5.01], atol=0.005
    )
    assert str(res.forecast(2).index[0].date()) == "1996-08-01"


def test_search_that_hits_its_limit_warns():
    with pytest.warns(NotWhiteWarning, match="max_factors=1.*method='auto'"):
        res = GTFactorModel(panel(400, 40), max_factors=1).fit()
    assert res.k_factors == 1
    assert res.selection["reject"].all()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
def test_a_long_search_stops_where_the_literal_one_does(seed):
    rng = np.random.default_rng(seed)
    y = lfilter([1], [1, -0.8], rng.normal(size=(400, 30)), axis=0)
    y[:, 12:] = rng.normal(size=(400, 18))
    res = GTFactorModel(y, k_spikes=0).fit()
    assert res.k_factors == literal.fit(y, spikes=0).r > 5
    assert res.selection["reject"].tolist() == [True] * res.k_factors + [False]
