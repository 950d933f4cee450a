import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from gtfactor import (
    ConditioningWarning,
    ConstantSeriesWarning,
    ConvergenceWarning,
    GTFactorModel,
    simulate_panel,
)
from gtfactor.estimation import imputation


@pytest.mark.parametrize(("width", "spikes"), [(8, None), (40, None), (50, 3), (400, 3)])
def test_hiding_a_tenth_costs_little(width, spikes):
    truth = simulate_panel(300, width, k_spikes=spikes, rng=0)
    hidden = np.where(np.random.default_rng(1).random((300, width)) < 0.1, np.nan, truth.endog)
    fits = [GTFactorModel(y, k_factors=3, missing="em").fit() for y in (truth.endog, hidden)]
    complete, filled = (np.sqrt(np.mean((fit.common - truth.common) ** 2)) for fit in fits)
    assert filled < 1.2 * complete
    assert fits[1].converged


def test_late_starts_and_a_ragged_end(frame):
    gappy = frame.copy()
    gappy.iloc[:100, 0] = gappy.iloc[-1, 1:4] = np.nan
    res = GTFactorModel(gappy, k_factors=2, missing="em").fit()
    assert_frame_equal(res.filled.where(gappy.notna()), gappy)
    assert np.corrcoef(res.filled["a"][:100], frame["a"][:100])[0, 1] > 0.7
    assert_allclose(res.common + res.idiosyncratic, res.filled)
    assert "Filled 103 missing values" in str(res.summary())
    assert res.forecast().index[0] == pd.Timestamp("2013-05-01")


def test_unconverged_fill_warns(frame, monkeypatch):
    monkeypatch.setattr(imputation, "MAX_ITERATIONS", 1)
    frame.iloc[:50, 2] = np.nan
    with pytest.warns(ConvergenceWarning, match="'c'"):
        res = GTFactorModel(frame, missing="em").fit()
    assert not res.converged
    assert "did not converge" in " ".join(str(res.summary()).split())


def test_gaps_in_a_constant_series_and_a_whole_row(frame):
    frame["a"] = 0.1
    truth = frame.iloc[5].copy()
    frame.iloc[5] = np.nan
    with pytest.warns(ConstantSeriesWarning):
        res = GTFactorModel(frame, k_factors=2, missing="em").fit()
    assert (res.filled["a"] == 0.1).all()
    assert ((res.filled.iloc[5] - truth).abs() < 3 * res.filled_se.iloc[5])[1:].all()


@pytest.fixture
def exog(frame):
    return pd.DataFrame(np.random.default_rng(0).normal(1, 1, (160, 2)), frame.index, ["x", "w"])


def test_regressors_are_removed_by_least_squares(frame, exog):
    y = frame.add(5 * exog["x"], axis=0)
    res = GTFactorModel(y, exog, k_factors=2).fit()
    ols = {name: sm.OLS(y[name], sm.add_constant(exog)).fit() for name in y}
    assert_allclose(res.exog_params, pd.DataFrame({n: fit.params[1:] for n, fit in ols.items()}))
    assert_allclose(res.mean, [fit.params["const"] for fit in ols.values()])
    residuals = pd.DataFrame({name: fit.resid for name, fit in ols.items()})
    assert_allclose(res.factors, GTFactorModel(residuals, k_factors=2).fit().factors, atol=1e-9)
    assert_allclose(res.common + res.idiosyncratic + exog @ res.exog_params, y)


def test_a_constant_column_is_harmless_and_collinear_ones_warn(frame, exog):
    expected = GTFactorModel(frame, exog, k_factors=2).fit().fittedvalues
    assert_allclose(
        GTFactorModel(frame, sm.add_constant(exog), k_factors=2).fit().fittedvalues, expected
    )
    with pytest.warns(ConditioningWarning, match="collinear"):
        res = GTFactorModel(frame, exog.assign(twice=2 * exog["x"]), k_factors=2).fit()
    assert_allclose(res.fittedvalues, expected)


def test_a_series_that_is_its_regressor_leaves_no_noise_direction(frame, exog):
    with pytest.warns(ConstantSeriesWarning, match="'copy'"):
        res = GTFactorModel(frame.assign(copy=3 * exog["x"] + 1), exog, k_factors=2).fit()
    assert res.rank == 12
    assert_allclose(res.forecast(exog=[2.0, 0.0])["copy"], 7)


def test_regressors_with_gaps_in_the_series(frame, exog):
    frame.iloc[:40, 0] = np.nan
    res = GTFactorModel(frame, exog, k_factors=2, missing="em").fit()
    ols = sm.OLS(frame["a"], sm.add_constant(exog), missing="drop").fit()
    assert_allclose(res.exog_params["a"], ols.params[1:])
    assert_allclose(res.common + res.idiosyncratic + exog @ res.exog_params, res.filled)


def test_a_first_guess_is_the_normal_expectation_given_its_own_date():
    y = simulate_panel(60, 40, rng=0).endog
    y[:30][np.random.default_rng(0).random((30, 40)) < 0.1] = np.nan
    y[50:, :3] = np.nan
    model, expected = imputation.fit_fill(y), y.copy()
    covariance = model.loadings @ model.loadings.T + model.noise * np.eye(40)
    covariance *= np.outer(model.scale, model.scale)
    for row, gaps in zip(expected, np.isnan(y), strict=True):
        scores = np.linalg.solve(covariance[np.ix_(~gaps, ~gaps)], (row - model.center)[~gaps])
        row[gaps] = model.center[gaps] + covariance[np.ix_(gaps, ~gaps)] @ scores
    assert_allclose(model.fill(y), expected, atol=1e-8)
