import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import orthogonal_procrustes

from gtfactor import GTFactorModel, LimitError, PCAFactorModel, simulate_panel, subspace_distance
from gtfactor.diagnostics.rotation import ROTATIONS


@given(st.integers(1, 5), st.integers(1, 5), st.integers(0, 999))
def test_distance_matches_the_formula(first, second, seed):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(8, first)), rng.normal(size=(8, second))
    trace = np.trace(a @ np.linalg.pinv(a) @ b @ np.linalg.pinv(b))
    assert_allclose(subspace_distance(a, b), np.sqrt(1 - trace / max(first, second)))
    assert subspace_distance(a, a @ rng.normal(size=(first, first))) < 1e-10


def test_empty_spaces():
    assert subspace_distance(np.zeros((4, 0)), np.eye(4, 2)) == 1
    assert subspace_distance(np.zeros((4, 0)), np.zeros((4, 0))) == 0


def test_series_are_matched_by_name(frame, res):
    other = PCAFactorModel(frame.iloc[:, ::-1], k_factors=2).fit()
    expected = subspace_distance(res.loadings.to_numpy(), other.loadings.to_numpy()[::-1])
    assert_allclose(res.loading_distance(other), expected)
    assert_allclose(np.sqrt(np.mean(np.sin(res.principal_angles(other.loadings)) ** 2)), expected)
    assert res.loading_distance(res.loadings.mul(res.scale, axis=0), units="data") < 1e-12


def test_stability_peaks_at_a_planted_break():
    steady = simulate_panel(600, 20, k_factors=2, rng=0).endog
    broken = np.vstack([steady[:300], simulate_panel(300, 20, k_factors=2, rng=1).endog])
    flat, peaked = (
        GTFactorModel(y, k_factors=2).fit().loading_stability(100, step=10)
        for y in (steady, broken)
    )
    assert peaked.max() > 2 * flat.max()
    assert abs(peaked.idxmax() - 300) <= 20
    assert peaked.max() > 2 * max(peaked.loc[:200].max(), peaked.loc[500:].max())


def test_other_references(res):
    assert res.loading_stability(160).iloc[0] < 1e-10
    assert res.loading_stability(50, reference="first", step=30).iloc[0] < 1e-10


def test_bootstrap_intervals_cover_the_true_loadings():
    hits = []
    for seed in range(10):
        truth = simulate_panel(400, 15, k_factors=2, rng=seed)
        fit = GTFactorModel(truth.endog, k_factors=2, standardize=False).fit()
        basis = np.linalg.qr(truth.loadings)[0]
        target = basis @ orthogonal_procrustes(basis, fit.loadings)[0]
        lower, upper = np.hsplit(fit.bootstrap_loadings(60).conf_int(), 2)
        hits.append((lower < target) & (target < upper))
    assert 0.9 <= np.mean(hits) < 0.995


def test_bootstrap_is_aligned_with_rotated_loadings(res):
    rotated = res.rotate("promax")
    boot = rotated.bootstrap_loadings(40)
    assert_allclose(boot.draws.mean(axis=0), rotated.loadings, atol=0.05)
    assert boot.std_errors.index.equals(res.loadings.index)
    lower, upper = boot.distance_conf_int()
    assert 0 < boot.distance_std_error < upper - lower < upper < 0.3


@pytest.mark.parametrize("method", ROTATIONS)
def test_rotation_keeps_the_common_component(res, method):
    rotated = res.rotate(method)
    assert_allclose(rotated.common, res.common)
    assert_allclose(rotated.forecast(3), res.forecast(3))
    assert_allclose(rotated.test_whiteness().statistic, res.test_whiteness().statistic)
    assert_allclose(np.linalg.norm(rotated.loadings, axis=0), 1)
    assert not np.allclose(rotated.loadings, res.loadings)


@pytest.mark.parametrize("width", [20, 2000])
def test_varimax_finds_a_block_structure(width):
    blocks = np.repeat(np.eye(2), width // 2, axis=0)
    factors = simulate_panel(200, 5, k_factors=2).factors @ [[1, 0.5], [0.5, 1]]
    y = factors @ blocks.T + 0.05 * np.random.default_rng(0).normal(size=(200, width))
    loadings = GTFactorModel(y, k_factors=2).fit().rotate().loadings * np.sqrt(width / 2)
    assert_allclose(np.sort(loadings, axis=1), np.sort(blocks, axis=1), atol=0.05)


def test_top_loadings(res):
    top = res.top_loadings(3).loc["f2"]
    assert top["series"].tolist() == res.loadings["f2"].abs().nlargest(3).index.tolist()
    assert_allclose(top["loading"], res.loadings["f2"][top["series"]])


@pytest.mark.parametrize("shape", [(300, 20), (100, 150)])
@pytest.mark.parametrize("rule", ["tsay", "cyz"])
def test_whiteness_repeats_the_last_step_of_the_search(shape, rule):
    y = simulate_panel(*shape, k_factors=2, rng=0).endog
    res = GTFactorModel(y, k_factors=rule, test_lags=2).fit()
    assert_allclose(res.test_whiteness(rule).statistic, res.selection["statistic"].iloc[-1])


def test_whiteness_notices_a_missing_factor(frame):
    res = GTFactorModel(frame, k_factors=1).fit()
    assert res.test_whiteness("ljung-box", lags=1).reject
    assert res.apply(frame[30:]).test_whiteness().reject


def test_a_very_wide_remainder_is_not_tested_on_picked_directions():
    y = simulate_panel(150, 5000, k_factors=2, rng=0).endog
    assert not GTFactorModel(y, k_factors=2).fit().test_whiteness().reject


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda r: r.loading_distance(r.loadings[1:]), ValueError, "not in both: 'a'"),
        (lambda r: r.loading_distance(np.eye(3)), ValueError, "12 and 3 rows"),
        (lambda r: r.loading_distance(r.loadings * np.nan), ValueError, "NaN or inf"),
        (lambda r: r.loading_stability(5), ValueError, "from 8 to 80"),
        (lambda r: r.bootstrap_loadings(block_length=2), ValueError, "above cov_lags"),
        (lambda r: r.bootstrap_loadings(10**9), LimitError, "over the limit"),
        (lambda r: r.rotate("varymax"), ValueError, "Did you mean 'varimax'"),
        (lambda r: r.k_factors_by_rule(["bic"]), ValueError, "rules must be"),
    ],
)
def test_errors(res, call, error, message):
    with pytest.raises(error, match=message):
        call(res)


def test_what_needs_factors_or_noise_says_so(frame):
    none, every = (GTFactorModel(frame, k_factors=k).fit() for k in (0, 12))
    for method in (
        none.bootstrap_loadings,
        none.loading_stability,
        none.impulse_responses,
        none.plot_factors,
    ):
        with pytest.raises(ValueError, match="k_factors of 1 or more"):
            method()
    with pytest.raises(ValueError, match="no direction to test"):
        every.test_whiteness()


@pytest.mark.parametrize("method", ["quartimax", "biquartimax", "equamax", "parsimax"])
def test_orthogonal_rotations_agree(frame, method):
    res = GTFactorModel(frame, k_factors=4).fit()
    assert_allclose(res.rotate(method).loadings, res.rotate("varimax").loadings, atol=1e-4)


def test_eigenvalues_have_divisor_n(frame):
    expected = np.linalg.eigvalsh(frame.corr())[::-1] * (len(frame) - 1) / len(frame)
    assert_allclose(PCAFactorModel(frame, k_factors=2).fit().eigenvalues, expected)
