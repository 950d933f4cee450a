import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR, AutoReg
from statsmodels.tsa.ar_model import ar_select_order

from gtfactor import GTFactorModel, LimitError, NonStationaryWarning, simulate_panel

METHODS = [
    {},
    {"order": 2, "trend": "ct", "ar_lags": 2},
    {"method": "ar", "order": "bic"},
    {"method": "di", "order": 2, "trend": "ct", "ar_lags": 3},
    {"method": "di", "order": "aic", "trend": "n"},
    {"method": "auto"},
]


def to_series(res, factors):
    return res.mean.to_numpy() + res.scale.to_numpy() * (factors @ res.loadings.to_numpy().T)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("order", [1, 3])
def test_var_and_ar_match_statsmodels(res, order, trend):
    x = res.factors.to_numpy()
    var = VAR(x).fit(order, trend=trend)
    assert_allclose(res.forecast(4, order=order, trend=trend), to_series(res, var.forecast(x, 4)))
    assert_allclose(res.predict(order=order, trend=trend)[order:], to_series(res, var.fittedvalues))
    separate = np.column_stack([AutoReg(f, order, trend=trend).fit().forecast(4) for f in x.T])
    assert_allclose(
        res.forecast(4, method="ar", order=order, trend=trend), to_series(res, separate)
    )


@pytest.mark.parametrize("criterion", ["aic", "bic", "hqic"])
def test_order_selection_matches_statsmodels(criterion):
    y = simulate_panel(500, 8, k_factors=2, rng=0).endog
    res = GTFactorModel(y[2:] + 0.8 * y[:-2], k_factors=2).fit()
    order = VAR(res.factors).select_order(12).selected_orders[criterion]
    assert order > 1
    assert res.get_forecast(order=criterion).fits["factors"].k_ar == order
    lags = ar_select_order(res.factors[:, 0], 12, criterion).ar_lags
    assert res.get_forecast(method="ar", order=criterion).fits["f1"].ar_lags == lags


def test_zero_lags_give_the_mean():
    noise = np.random.default_rng(0).normal(size=(300, 5))
    res = GTFactorModel(noise, k_factors=5).fit()
    for options in ({"order": "bic"}, {"order": 0, "trend": "n"}, {"order": 0, "method": "di"}):
        assert_allclose(res.forecast(2, **options), [noise.mean(axis=0)] * 2, atol=1e-12)
    uncentred = GTFactorModel(noise + 5, k_factors=0, demean=False).fit()
    assert_allclose(uncentred.forecast()[0], noise.mean(axis=0) + 5)


def test_idiosyncratic_lags_add_an_autoregression(res):
    own = AutoReg(res.idiosyncratic["c"].to_numpy(), 2).fit().forecast(3)
    prediction = res.get_forecast(3, ar_lags=2, targets="c")
    assert_allclose(prediction.predicted_mean - res.forecast(3)["c"], own)
    assert_allclose(prediction.fits["c"].forecast(3) * res.scale["c"], own)


@pytest.mark.parametrize(("order", "ar_lags"), [(1, 0), (2, 1), (1, 3), (0, 2)])
def test_diffusion_index_matches_ols(frame, res, order, ar_lags):
    prediction = res.get_forecast(3, method="di", order=order, ar_lags=ar_lags)
    y = frame["e"]
    columns = [res.factors.shift(k) for k in range(order)] + [y.shift(k) for k in range(ar_lags)]
    x = sm.add_constant(pd.concat(columns, axis=1).to_numpy())
    for step in (1, 2, 3):
        ols = sm.OLS(y.shift(-step).to_numpy(), x, missing="drop").fit()
        expected = ols.get_prediction(x[-1:])
        row = prediction.summary_frame("e").iloc[step - 1]
        assert_allclose(row[["mean", "mean_se"]], [expected.predicted_mean[0], expected.se_obs[0]])
        assert_allclose(prediction.fits["e"][step].rsquared, ols.rsquared)


def test_factors_of_very_different_size(frame):
    data = frame.iloc[:, :3] * [1e5, 1, 1e-3]
    got = GTFactorModel(data, k_factors=3, standardize=False).fit().forecast(2)
    expected = VAR(frame.iloc[:, :3].to_numpy()).fit(1).forecast(frame.iloc[:, :3].to_numpy(), 2)
    assert_allclose(got / [1e5, 1, 1e-3], expected, rtol=1e-4)


def test_standard_errors_match_statsmodels_when_factors_are_everything(frame):
    data = frame.iloc[:, :4]
    got = GTFactorModel(data, k_factors=4).fit().get_forecast(5, order=2).se_mean
    assert_allclose(got**2, [np.diag(m) for m in VAR(data.to_numpy()).fit(2).mse(5)], rtol=1e-8)


def test_standard_errors_match_a_dense_joint_system(res):
    prediction = res.get_forecast(4, ar_lags=1)
    var = VAR(res.factors.to_numpy()).fit(1)
    own = AutoReg(res.idiosyncratic["b"].to_numpy(), 1).fit()
    shocks = np.column_stack([var.resid / np.sqrt(159 - 3), own.resid / np.sqrt(159 - 2)])
    transition = np.zeros((3, 3))
    transition[:2, :2], transition[2, 2] = var.coefs[0], own.params[1]
    reading = np.r_[res.scale["b"] * res.loadings.loc["b"], 1]
    terms = [
        np.sum((shocks @ (reading @ np.linalg.matrix_power(transition, j))) ** 2) for j in range(4)
    ]
    assert_allclose(prediction.se_mean["b"] ** 2, np.cumsum(terms))


@pytest.mark.parametrize("method", ["var", "ar", "di", "auto"])
def test_intervals_cover(method):
    hits = []
    for seed in range(8):
        y = simulate_panel(640, 10, rng=seed).endog
        fit = GTFactorModel(y[:400]).fit()
        for n in range(400, 637, 8):
            lower, upper = np.hsplit(fit.apply(y[:n]).get_forecast(3, method=method).conf_int(), 2)
            hits.append((lower < y[n : n + 3]) & (y[n : n + 3] < upper))
    assert_allclose(np.mean(hits, axis=(0, 2)), 0.95, atol=0.03)


@pytest.mark.parametrize("options", METHODS)
def test_one_step_predictions_are_forecasts_from_each_date(frame, res, options):
    within = res.predict(**options)
    assert not within.isna().any(axis=None)
    for known in (1, 2, 100, 159):
        assert_allclose(res.apply(frame[:known]).forecast(**options).iloc[0], within.iloc[known])


@pytest.mark.parametrize("options", METHODS)
def test_targets_and_spans(res, options):
    whole = res.get_forecast(3, **options)
    some = res.get_prediction("2013-03", "2013-07", targets=["k", "b"], **options)
    assert_allclose(some.predicted_mean[2:], whole.predicted_mean[["k", "b"]])
    assert_allclose(some.se_mean[2:], whole.se_mean[["k", "b"]])
    assert_allclose(some.predicted_mean[:2], res.predict(-2, **options)[["k", "b"]])
    assert_allclose(res.predict(161, 162, **options), whole.predicted_mean[1:])
    assert some.factor_forecast.equals(whole.factor_forecast)
    assert res.forecast("2013-07-01", targets="k", **options).name == "k"


def test_wide_panels_are_forecast_in_blocks():
    y = simulate_panel(120, 10_000, rng=0).endog
    res = GTFactorModel(y, k_factors=3).fit()
    for options in METHODS:
        whole, last = (res.get_forecast(2, targets=t, **options) for t in (None, 9999))
        assert_allclose(whole.conf_int()[:, [9999, -1]], last.conf_int())


def test_prediction_labels(frame, res):
    prediction = res.get_forecast(2)
    bounds = prediction.conf_int(0.1)
    assert_allclose((bounds["upper"] - bounds["lower"]) / prediction.se_mean, 2 * 1.6448536)
    assert bounds["lower"].columns.equals(frame.columns)
    assert_allclose(
        to_series(res, prediction.factor_forecast.to_numpy()), prediction.predicted_mean
    )
    assert_allclose(res.fittedvalues + res.resid, frame)
    assert list(prediction.fits) == ["factors"]
    with pytest.raises(KeyError, match="only 'factors'"):
        prediction.fits["a"]
    tidy = prediction.summary_frame(alpha=0.1)
    assert_allclose(tidy.loc[frame.columns[1], "mean_ci_upper"], bounds["upper"].iloc[:, 1])
    with pytest.raises(AttributeError, match="Only method='auto'"):
        _ = prediction.tuning


def test_impulse_responses_match_statsmodels(res):
    irf = VAR(res.factors.to_numpy()).fit(2).irf(5)
    reading = (res.loadings.T * res.scale).T.to_numpy()
    assert_allclose(res.impulse_responses(5, order=2)["f2"], (reading @ irf.irfs)[:, :, 1])
    got = res.impulse_responses(5, order=2, orthogonalized=True, cumulative=True)
    assert_allclose(got["f1"], (reading @ irf.orth_cum_effects)[:, :, 0])
    common = np.array([np.diag(reading @ m @ reading.T) for m in irf.model.mse(3)])
    own = (res.idiosyncratic[2:] ** 2).mean().to_numpy()
    assert_allclose(res.variance_decomposition(3, order=2), common / (common + own))


@pytest.mark.filterwarnings("ignore::gtfactor.OutlierWarning")
def test_a_factor_that_is_one_final_jump_is_refused():
    with pytest.raises(ValueError, match="varies only in its first or last"):
        GTFactorModel(np.arange(50) == 49, k_factors=1).fit().forecast(order=2)


def test_explosive_models_warn_and_never_return_inf():
    y = 1.3 ** np.arange(25)[:, None] + np.random.default_rng(0).normal(size=(25, 2))
    res = GTFactorModel(y, k_factors=1).fit()
    with pytest.warns(NonStationaryWarning, match="explosive"):
        res.forecast(2)
    with pytest.raises(ValueError, match="overflows"):
        res.forecast(5000)
    assert np.isfinite(res.forecast(5000, method="auto")).all()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda r: r.forecast(0), ValueError, "steps must be at least 1"),
        (lambda r: r.forecast(1.5), ValueError, "whole number or a date"),
        (lambda r: r.forecast("soon"), ValueError, "whole number or a date"),
        (lambda r: r.forecast("2005-01"), ValueError, "not after the sample"),
        (lambda r: r.forecast(10**9), LimitError, "limit of 10,000"),
        (lambda r: r.forecast(method="VAR"), ValueError, "Did you mean 'var'"),
        (lambda r: r.forecast(method="auto", order=2), ValueError, "tunes its own"),
        (lambda r: r.forecast(order=60), ValueError, "Too few dates for order=60"),
        (lambda r: r.predict(order=np.int64(2**62)), ValueError, "Too few dates for order="),
        (lambda r: r.forecast(method="di", order=10**8), ValueError, "Too few dates for method="),
        (lambda r: r.forecast(ar_lags=90), ValueError, "Too few dates for ar_lags=90"),
        (lambda r: r.forecast(158, method="di"), ValueError, "at step 158"),
        (lambda r: r.forecast(targets="A"), KeyError, "Did you mean 'a'"),
        (lambda r: r.forecast(targets=[]), ValueError, "targets is empty"),
        (lambda r: r.forecast(exog=[1]), ValueError, "without regressors"),
        (lambda r: r.predict(exog=[1]), ValueError, "past the sample"),
        (lambda r: r.predict(5, 2), ValueError, "comes before"),
        (lambda r: r.predict(-500), ValueError, "before the first"),
        (lambda r: r.predict("1990-01"), ValueError, "not on the data's calendar"),
    ],
)
def test_errors(res, call, error, message):
    with pytest.raises(error, match=message):
        call(res)
