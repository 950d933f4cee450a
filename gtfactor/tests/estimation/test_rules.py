import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from gtfactor import (
    FactorLimitWarning,
    GTFactorModel,
    LYBFactorModel,
    NotWhiteWarning,
    PCAFactorModel,
    simulate_panel,
    subspace_distance,
)
from gtfactor.estimation.folds import folds_of
from gtfactor.tests import literal


@pytest.mark.parametrize("rule", ["tsay", "cyz", "ljung-box", "whitened"])
@pytest.mark.filterwarnings("ignore::gtfactor.WhiteFactorWarning")
def test_white_noise_has_no_factors(rule):
    noise = [np.random.default_rng(seed).normal(size=(150, 3)) for seed in range(10)]
    counts = [GTFactorModel(y, k_factors=rule, test_lags=3).fit().k_factors for y in noise]
    assert counts.count(0) >= 7


@pytest.mark.parametrize("options", [{"k_factors": "cyz"}, {"critical_values": "simulated"}])
def test_tests_with_drawn_critical_values_find_the_factors(options):
    y = simulate_panel(300, 5, k_factors=2, rng=0).endog
    res = GTFactorModel(y, test_lags=2, **options).fit()
    assert res.k_factors == 2
    assert res.selection["reject"].tolist() == [True, True, False]


@pytest.mark.parametrize("rule", ["ljung-box", "whitened"])
def test_every_search_respects_max_factors(rule):
    with pytest.warns(NotWhiteWarning):
        res = GTFactorModel(simulate_panel(300, 9).endog, k_factors=rule, max_factors=1).fit()
    assert res.k_factors == 1


@pytest.mark.filterwarnings("ignore::gtfactor.WhiteFactorWarning")
def test_whitened_rule_beats_tsay_among_spikes():
    panels = [simulate_panel(300, 50, k_factors=5, k_spikes=7, rng=s).endog for s in range(20)]
    right = {
        rule: sum(GTFactorModel(y, k_factors=rule).fit().k_factors == 5 for y in panels)
        for rule in ("tsay", "whitened")
    }
    assert right["whitened"] >= 18 > right["tsay"]


@pytest.mark.filterwarnings("ignore::gtfactor.OutlierWarning")
def test_whitened_rule_copes_with_shared_volatility():
    right = 0
    for seed in range(15):
        truth = simulate_panel(300, 40, k_factors=3, k_spikes=3, rng=seed)
        volatility = np.exp(
            lfilter([0.3], [1, -0.95], np.random.default_rng(seed).normal(size=300))
        )
        y = truth.common + volatility[:, None] * (truth.endog - truth.common)
        right += GTFactorModel(y, k_factors="whitened").fit().k_factors == 3
    assert right >= 12


def test_whitened_rule_finds_a_factor_below_the_last_gap():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(500, 8)) * [30, 30, 2, 1.8, 1.6, 1.4, 1.2, 0]
    y[:, 7] = lfilter([0.6], [1, -0.8], rng.normal(size=500))
    res = GTFactorModel(y, k_factors="whitened", standardize=False).fit()
    assert res.k_factors == 1
    assert abs(np.corrcoef(res.factors[:, 0], y[:, 7])[0, 1]) > 0.7
    assert res.selection.index.tolist() == [0, 1]


def test_whitened_rule_looks_further_when_every_component_is_a_factor():
    y = lfilter([1], [1, 0.95], np.random.default_rng(0).normal(size=(100, 14)), axis=0)
    spread = np.linalg.svd(y - y.mean(axis=0), full_matrices=False)[0] * np.linspace(1.5, 1, 14)
    assert GTFactorModel(spread, k_factors="whitened", standardize=False).fit().k_factors > 10


def test_auto_spikes_are_zero_without_spikes_and_right_with_them():
    for seed in range(5):
        plain = simulate_panel(500, 40, rng=seed).endog
        spiked = simulate_panel(1000, 40, k_spikes=4, rng=seed).endog
        assert [GTFactorModel(y, k_factors=3).fit().k_spikes for y in (plain, spiked)] == [0, 4]


@pytest.mark.parametrize("size", [0, 0.15])
def test_auto_spikes_do_not_chase_chance_correlations_in_a_wide_panel(size):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        common = simulate_panel(150, 1500, rng=seed).common
        weak = size * rng.normal(size=(150, 3)) @ rng.uniform(-2, 2, (3, 1500))
        res = GTFactorModel(common + weak + rng.normal(size=(150, 1500)), k_factors=3).fit()
        assert res.k_spikes == 0


def test_ratio_never_reaches_null_eigenvalues():
    wide = simulate_panel(200, 1200, k_factors=5, rng=0).endog
    res = LYBFactorModel(wide).fit()
    assert (res.k_factors, res.selection.index.max()) == (5, 99)
    narrow = simulate_panel(200, 6, k_factors=2, rng=0).endog
    copies = LYBFactorModel(np.tile(narrow, 5), max_factors=20).fit()
    assert (copies.rank, copies.selection.index.max()) == (6, 5)


def market_residuals(real):
    data = real.fama_french()
    return data.drop(columns="MKT.RF"), data["MKT.RF"]


# R 4.2.2, HDTSA 1.0.5: Factors(), on the portfolios' residuals from the market.
@pytest.mark.parametrize(("lags", "first", "second"), [(1, 3, 1), (2, 1, 2), (5, 1, 1)])
@pytest.mark.filterwarnings("ignore::gtfactor.WhiteFactorWarning")
def test_ratio_and_two_step_match_r(real, lags, first, second):
    model = LYBFactorModel(*market_residuals(real), cov_lags=lags, standardize=False)
    assert model.fit().k_factors == first
    assert (
        model.clone(*market_residuals(real), k_factors="two-step").fit().k_factors == first + second
    )


@pytest.mark.filterwarnings("ignore::gtfactor.WhiteFactorWarning")
def test_two_step_loadings_match_r(real):
    path = real.data_file("..") / "reference" / "lam_yao_two_step_loadings.csv"
    if not path.exists():
        pytest.skip("R's loadings are not in a folder named reference, beside GTFACTOR_DATA")
    expected = pd.read_csv(path, index_col=0)
    options = {"k_factors": "two-step", "cov_lags": 5, "standardize": False}
    loadings = LYBFactorModel(*market_residuals(real), **options).fit().loadings.to_numpy()
    assert_allclose(
        loadings * np.sign(np.sum(loadings * expected.to_numpy(), axis=0)), expected, atol=1e-9
    )


@pytest.mark.parametrize("shape", [(150, 60), (60, 150)])
@pytest.mark.parametrize("rule", ["icp1", "icp2", "icp3", "er", "gr"])
def test_pca_criteria_match_their_formulas(shape, rule):
    n, p = shape
    y = simulate_panel(n, p, rng=0).common + np.random.default_rng(1).normal(size=shape)
    z = (y - y.mean(axis=0)) / y.std(axis=0, ddof=1)
    mu, vectors = literal.eigen(z.T @ z / (n * p))
    v = np.array([np.mean((z - z @ vectors[:, :k] @ vectors[:, :k].T) ** 2) for k in range(10)])
    k, c = np.arange(1, 9), min(n, p)
    expected = {
        "icp1": np.log(v[k]) + k * (n + p) / (n * p) * np.log(n * p / (n + p)),
        "icp2": np.log(v[k]) + k * (n + p) / (n * p) * np.log(c),
        "icp3": np.log(v[k]) + k * np.log(c) / c,
        "er": mu[k - 1] / mu[k],
        "gr": np.log(v[k - 1] / v[k]) / np.log(v[k] / v[k + 1]),
    }[rule]
    res = PCAFactorModel(y, k_factors=rule, max_factors=8).fit()
    assert_allclose(res.selection["statistic"].loc[1:], expected)
    assert res.k_factors == k[np.argmin(expected) if rule.startswith("ic") else np.argmax(expected)]
    assert subspace_distance(res.loadings, vectors[:, : res.k_factors]) < 1e-10


@pytest.mark.parametrize("rule", ["icp2", "er", "gr"])
def test_pca_rules_can_find_nothing(rule):
    noise = np.random.default_rng(0).normal(size=(200, 60))
    assert PCAFactorModel(noise, k_factors=rule).fit().k_factors == 0


def test_criterion_at_its_limit_warns():
    with pytest.warns(FactorLimitWarning, match="Raise max_factors"):
        PCAFactorModel(simulate_panel(200, 30).endog, max_factors=2).fit()


def test_cross_validation_scores_are_real_out_of_sample_errors():
    y = simulate_panel(200, 10, k_factors=2, rng=0).endog
    res = GTFactorModel(y, k_factors="cv", k_spikes=1, max_factors=4).fit()
    for r in (0, 2, 4):
        errors = []
        for split in range(120, 200, 16):
            past = GTFactorModel(y[:split], k_factors=r, k_spikes=1).fit()
            errors.append(past.apply(y[: split + 16]).resid[split:] / past.scale)
        assert_allclose(res.selection.loc[r, "score"], np.mean(np.square(errors)))
    assert res.k_factors == res.selection["score"].idxmin()


def test_spikes_are_cross_validated_between_the_papers_bounds():
    y = simulate_panel(400, 30, k_spikes=2, rng=0).endog
    res = GTFactorModel(y, k_factors=3, k_spikes="cv").fit()
    assert res.selection["k_spikes"].tolist() == [2, 3, 4, 5]
    assert res.k_spikes == res.spike_selection["score"].idxmin()


def test_folds_are_prepared_without_their_future():
    rng = np.random.default_rng(0)
    y, x = simulate_panel(100, 6).endog, rng.normal(size=(100, 1))
    y[rng.random(y.shape) < 0.05] = np.nan
    changed = np.vstack([y[:70], 9 * y[70:]])
    first, second = (
        next(folds_of(v, x, 60, 2, intercept=True, fills_gaps=True)) for v in (y, changed)
    )
    assert np.array_equal(first.values[:70], second.values[:70])


def test_cross_validation_needs_enough_dates():
    with pytest.raises(ValueError, match="at least 14 dates"):
        GTFactorModel(simulate_panel(10, 4).endog, k_factors="cv").fit()
