import time

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gtfactor import GTFactorModel, LimitError, limits, simulate_panel, whiteness_test
from gtfactor.__main__ import main
from gtfactor._parallel import run_tasks


def noise(nobs, width):
    return np.random.default_rng(0).standard_normal((nobs, width))


def fit(nobs, width, k_factors=3, **options):
    return GTFactorModel(noise(nobs, width), k_factors=k_factors, **options).fit()


def simulated(data, **options):
    return whiteness_test(data, critical_values="simulated", **options)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: fit(10_000, 10).forecast(order=2000), "order=2000"),
        (lambda: fit(10_000, 10).impulse_responses(order=2000), "order=2000"),
        (lambda: fit(10_000, 10).variance_decomposition(ar_lags=4000), "ar_lags=4000"),
        (lambda: fit(5000, 100).forecast(ar_lags=2000), "ar_lags=2000"),
        (lambda: fit(10_000, 5).forecast(5000, method="di", order=12), "hold"),
        (
            lambda: (
                fit(50, 60_000).get_forecast(9000, method="di", order=0, targets=0).factor_forecast
            ),
            "hold",
        ),
        (lambda: fit(3000, 300, cov_lags=2500), "cov_lags=2500"),
        (lambda: fit(10**6, 1, 1, cov_lags=500_000), "cov_lags=500000"),
        (lambda: fit(10**6, 1, "ljung-box", test_lags=10**9), "test_lags"),
        (lambda: fit(100, 5, "whitened", alpha=1e-6), "larger alpha"),
        (lambda: fit(100, 5, "whitened", alpha=5e-324), "larger alpha"),
        (lambda: fit(1500, 700, "cv", max_factors=10**9), "max_factors"),
        (
            lambda: fit(200_000, 10).loading_stability(step=1, reference="full", window=25_000),
            "step",
        ),
        (lambda: fit(250, 210, 201).plot_factors(10**9), "max_factors"),
        (lambda: whiteness_test(noise(10**6, 1), lags=500_000), "lags"),
        (lambda: whiteness_test(noise(20, 2), "cyz", reps=2 * 10**7), "reps=20000000"),
        (lambda: whiteness_test(noise(20, 2), "cyz", reps=np.int64(2**62)), "reps"),
        (lambda: simulated(noise(20, 2), reps=10**7), "reps=10000000"),
        (lambda: simulate_panel(10**8, 3), "fewer dates"),
        (lambda: simulate_panel(1, 10**6, k_factors=10**6), "values to hold"),
        (lambda: simulate_panel(20_000, 20_000), "fewer dates"),
    ],
)
def test_counts_beyond_reason_are_refused_quickly(call, named):
    start = time.process_time()
    with pytest.raises(LimitError, match=named):
        call()
    assert time.process_time() - start < 5


def test_a_larger_panel_is_allowed_more():
    for size in ({"work": 3 * 10**12}, {"work": 0, "held": 6 * 10**8}):
        limits.check_effort("this", "Ask for less.", panel=10**7, **size)
        with pytest.raises(LimitError, match=r"for this is .* Ask for less"):
            limits.check_effort("this", "Ask for less.", **size)


def test_counts_of_things_to_show_are_cut(res):
    assert res.top_loadings(10**30).equals(res.top_loadings(12))
    assert len(res.loading_stability(step=10**30)) == 1
    lines = res.plot_forecast(1, "a", history=10**30).axes[0].lines
    assert max(len(line.get_xdata()) for line in lines) == res.nobs


def test_a_tiny_alpha(res):
    prediction = res.get_forecast(1, targets="a")
    margin = prediction.conf_int(1e-20)["upper"] - prediction.predicted_mean
    assert_allclose(margin, stats.norm.isf(0.5e-20) * prediction.se_mean)
    assert np.isfinite(res.bootstrap_loadings(3).conf_int(1e-20)).all(axis=None)
    with pytest.raises(ValueError, match="too few for a test"):
        simulated(noise(20, 2), alpha=5e-324, reps=5)


def test_workers_are_cut_to_the_cores(monkeypatch):
    asked, parallel = [], joblib.Parallel
    monkeypatch.setattr(joblib, "Parallel", lambda n_jobs, **_: asked.append(n_jobs) or parallel(1))
    assert run_tasks(abs, [-1], n_jobs=10**6) == [1]
    assert asked == [joblib.cpu_count()]


def test_differences(capsys):
    assert main(["--diff", "100000"]) == 1
    assert "over the limit of 1,000" in capsys.readouterr().err
