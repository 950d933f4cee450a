"""What statsmodels users reach for: an answer where there is one, and otherwise a pointer."""

from typing import TYPE_CHECKING

import numpy as np

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.diagnostics.memory import portmanteau
from gtfactor.forecasting.base import ForecastOptions

if TYPE_CHECKING:
    from gtfactor.results.fit_results import GTFactorResults

_POINTERS = {
    ("llf", "aic", "bic", "hqic", "aicc", "df_model", "df_resid"): (
        "This estimator has no likelihood, so no {}. Compare models with backtest."
    ),
    ("bse", "tvalues", "pvalues", "conf_int", "cov_params", "t_test", "f_test", "wald_test"): (
        "This estimator has no {}. Use bootstrap_loadings()."
    ),
    ("test_normality", "test_heteroskedasticity"): (
        "These results have no {}. Pass a column of resid to a test in statsmodels.stats."
    ),
    ("coefficients_of_determination", "get_coefficients_of_determination"): (
        "These results have no {}. Use marginal_rsquared or rsquared."
    ),
    ("plot_coefficients_of_determination",): (
        "These results have no {}. Use plot_marginal_rsquared()."
    ),
    ("states", "smoothed_state", "filtered_state"): "These results have no {}. Use factors.",
    ("get_smoothed_decomposition",): "These results have no {}. Use decompose(target).",
    ("irf",): "These results have no {}. Use impulse_responses() or plot_impulse_responses().",
    ("fevd",): "These results have no {}. Use variance_decomposition().",
}
POINTERS = {name: text.format(name) for names, text in _POINTERS.items() for name in names}


def test_serial_correlation(
    self: "GTFactorResults", method: str | None = None, *, lags: int | None = None
) -> Array:
    """Test each series' one-step errors for serial correlation.

    Parameters
    ----------
    method : {"ljungbox", "boxpierce"}, optional
        The statistic; by default Ljung and Box's.
    lags : int, optional
        The last lag; by default 10, or a fifth of a short sample.

    Returns
    -------
    ndarray
        Series by (statistic, p-value) by lags 1 to `lags`, as in statsmodels.

    See Also
    --------
    test_whiteness : One test of all that the factors leave.

    Notes
    -----
    The errors are those of the model's `forecast_method` in the transformed series, where they were
    observed. The p-values make no allowance for fitted parameters or for changing volatility.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> GTFactorModel(datasets.load_macro()).fit().test_serial_correlation("ljungbox").shape
    (9, 2, 10)
    """
    method = "ljungbox" if method is None else method
    _checks.choice("method", method, ("ljungbox", "boxpierce"))
    fitted, sample = self._fit.fitted, self._fit.sample
    lags = max(min(10, sample.nobs // 5), 1) if lags is None else _checks.integer("lags", lags)
    if lags >= sample.nobs:
        raise ValueError(f"lags must be below the number of dates, {sample.nobs}, not {lags}.")
    limits.OUTPUT_CELLS.check(2 * lags * self.k_endog)
    options = ForecastOptions(method=fitted.spec.forecast_method)
    (predicted,) = fitted.predict(sample, options, None, np.arange(self.k_endog), None)
    errors = (sample.data.values - predicted) / self._estimate.scale
    errors[np.isnan(self._fit.source.panel.values)] = np.nan
    return portmanteau(errors, lags, method == "ljungbox")
