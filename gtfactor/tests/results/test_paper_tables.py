"""The factors' VAR, the bands of its responses, and the loadings with their intervals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.stattools import acf
from statsmodels.tsa.vector_ar.var_model import VAR

from gtfactor import GTFactorModel, LoadingBootstrap, simulate_panel, subspace_distance
from gtfactor.diagnostics.response_bands import drawn_responses, percentile_bands


def test_factor_var_is_statsmodels_own_under_the_factors_names(res):
    named = res.rename_factors(["Output", "Prices"])
    var = named.factor_var(2)
    pd.testing.assert_frame_equal(var.params, VAR(named.factors).fit(2).params)
    assert 0 <= var.test_causality("Output", "Prices").pvalue <= 1
    own = res.impulse_responses(4, order=2, orthogonalized=True)["f1"]
    assert_allclose(
        var.irf(4).orth_irfs[:, :, 0] @ res.loadings.T.to_numpy() * res.scale.to_numpy(), own
    )
    assert named.factor_var("bic").k_ar == 1


def test_factor_var_takes_one_factor_and_dates_with_gaps(frame):
    res = GTFactorModel(
        frame.set_axis(pd.bdate_range("2020", periods=161).delete(7)), k_factors=1
    ).fit()
    var, reference = res.factor_var(2), AutoReg(res.factors["f1"].to_numpy(), 2).fit()
    assert_allclose(var.params["f1"], reference.params)
    assert var.irf(3).irfs.shape == (4, 1, 1)
    assert "L2.f1" in str(var.summary())


def test_factor_var_refuses_what_it_cannot_fit(frame, res):
    with pytest.raises(ValueError, match="order"):
        res.factor_var(0)
    with pytest.raises(ValueError, match="order=90"):
        res.factor_var(90)
    with pytest.raises(ValueError, match="order=1"):
        res.apply(frame[:4]).factor_var("bic")
    with pytest.raises(ValueError, match="no factors"):
        GTFactorModel(frame, k_factors=0).fit().factor_var()
    with pytest.raises(ValueError, match="standardize=True"):
        GTFactorModel(frame * 1e14, k_factors=2, standardize=False).fit().factor_var()


def test_bands_are_as_wide_as_the_delta_method_says():
    res = GTFactorModel(simulate_panel(2000, 6, k_factors=1, rng=0).endog, k_factors=1).fit()
    lower, upper = res.impulse_response_bands(3, orthogonalized=True)
    effect = abs(res.loadings[0, 0] * res.scale[0])
    errors = res.factor_var().irf(3).stderr(orth=True)[:, 0, 0] * effect
    assert_allclose((upper - lower)[:, 0, 0], 2 * 1.96 * errors, rtol=0.15)


def test_bands_cover_the_true_response_under_changing_volatility():
    rng, covered = np.random.default_rng(0), []
    for seed in range(100):
        shocks = rng.standard_normal(300) * np.repeat([1, 3, 1], 100)
        draws = drawn_responses(lfilter([1], [1, -0.5], shocks)[:, None], 1, 2, False, 60, seed)
        lower, upper = percentile_bands(draws, np.eye(1), 0.2)[:, 2, 0, 0]
        covered.append(lower < 0.25 < upper)
    assert 0.68 <= np.mean(covered) <= 0.9


def test_the_plot_draws_the_bands(res):
    lower, upper = res.impulse_response_bands(5, cumulative=True)
    ax = res.plot_impulse_responses(5, "c", shocks="f2", cumulative=True).axes[0]
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(
        [heights.min(), heights.max()], [lower["f2", "c"].min(), upper["f2", "c"].max()]
    )
    assert not res.plot_impulse_responses(5, "c", alpha=None).axes[0].collections


def test_the_table_and_the_plot_show_the_intervals(res):
    boot = res.bootstrap_loadings(20)
    assert isinstance(boot, LoadingBootstrap)
    lower, upper = (boot.conf_int(0.1)[side]["f2"] for side in ("lower", "upper"))
    row = boot.summary(0.1).tables[0].data[3]
    assert row[0] == "c"
    printed = [float(text) for text in (row[3], *row[4].strip("[]").split(","))]
    assert_allclose(printed, [res.loadings["f2"]["c"], lower["c"], upper["c"]], atol=0.005)
    segments = np.array(boot.plot(0.1).axes[1].collections[0].get_segments())
    assert_allclose(segments[:, :, 0], np.c_[lower, upper])
    few = boot.summary(max_series=4)
    assert set(res.loadings.abs().idxmax()) <= {row[0] for row in few.tables[0].data}
    assert "4 of 12 series" in few.extra_txt


def test_spikes_without_factors_get_intervals_that_cover():
    rng = np.random.default_rng(0)
    truth = rng.uniform(0.5, 2, 60)
    returns = pd.DataFrame(
        np.outer(rng.standard_normal(400), truth) + rng.standard_normal((400, 60))
    )
    res = GTFactorModel(returns, k_factors="pervasive", standardize=False).fit()
    assert (res.k_factors, res.spikes.shape[1]) == (0, 1)
    boot = res.bootstrap_loadings(60)
    pd.testing.assert_frame_equal(boot.loadings, res.spike_loadings)
    scores = (boot.loadings["s1"] - truth / np.linalg.norm(truth)) / boot.std_errors["s1"]
    assert 0.75 < scores.std() < 1.35
    assert "Loadings on the spikes" in str(boot.summary())
    assert boot.plot().axes[0].get_title() == "s1"
    assert_allclose(res.plot_loadings().axes[0].images[0].get_array(), res.spike_loadings)


def test_spikes_follow_the_factors():
    panel = simulate_panel(300, 40, k_factors=2, k_spikes=2, rng=0).endog
    res = GTFactorModel(panel, k_factors="pervasive").fit()
    boot = res.bootstrap_loadings(20)
    assert boot.draws.shape == boot.spikes.draws.shape == (20, 40, 2)
    assert subspace_distance(boot.spikes.draws.mean(axis=0), res.spike_loadings) < 0.1
    assert [ax.get_title() for ax in boot.plot().axes] == ["f1", "f2", "s1", "s2"]


def test_whiteness_takes_statsmodels_names(res):
    assert res.test_whiteness(nlags=4).statistic == res.test_whiteness(lags=4).statistic
    assert res.test_whiteness(signif=0.01).critical_value > res.test_whiteness().critical_value
    with pytest.raises(ValueError, match="not both"):
        res.test_whiteness(lags=3, nlags=4)
    with pytest.raises(ValueError, match="nlags=12"):
        res.test_whiteness(12)


def test_diagnostics_of_one_series(res):
    errors = res.resid["c"].to_numpy()
    for variable in ("c", 2):
        axes = res.plot_diagnostics(variable=variable, lags=7).axes
        assert_allclose(axes[0].lines[1].get_ydata(), errors / errors.std())
        assert_allclose(axes[3].lines[0].get_ydata(), acf(errors, nlags=7)[1:])
    with pytest.raises(KeyError, match="No series"):
        res.plot_diagnostics(12)
    with pytest.raises(ValueError, match="one series"):
        res.plot_diagnostics(["a", "b"])
    with pytest.raises(ValueError, match="lags must be below"):
        res.plot_diagnostics(lags=160)


@pytest.mark.filterwarnings("ignore::gtfactor.ConstantSeriesWarning")
def test_a_constant_has_no_errors_to_plot(frame):
    with pytest.raises(ValueError, match="no errors that vary"):
        GTFactorModel(frame.assign(flat=1.0), k_factors=2).fit().plot_diagnostics("flat")


@pytest.mark.parametrize(("freq", "last"), [("Q", 12), ("M", 24), ("h", 48), ("W", 52)])
def test_the_remainder_plot_reaches_the_season(frame, freq, last):
    res = GTFactorModel(
        frame.set_axis(pd.period_range("2000", periods=160, freq=freq)), k_factors=2
    ).fit()
    assert res.plot_diagnostics().axes[3].lines[0].get_xdata()[-1] == last
