"""Methods "var" and "ar": an autoregression of the factors, and one of each idiosyncratic part."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from statsmodels.tsa.ar_model import AutoReg

from gtfactor._typing import Array, Columns
from gtfactor.exceptions import NonStationaryWarning, warn
from gtfactor.forecasting.base import TRENDS, Decomposition, ForecastOptions, check_regressions
from gtfactor.forecasting.dynamics import fit_jointly, fit_separately
from gtfactor.forecasting.favar import FactorAugmentedVAR, Lags
from gtfactor.forecasting.iterated import IteratedForecaster, last_dates
from gtfactor.forecasting.shocks import FactorCovariance, ShockComponent
from gtfactor.linalg.blocks import spans
from gtfactor.linalg.regression import SharedDesign
from gtfactor.linalg.scaling import column_dot, divide_or_zero
from gtfactor.linalg.spectrum import orthonormal, spectrum

_MOST_RESIDUALS_HELD = 5_000_000
_COMMON_SHOCKS, _SAMPLED_SERIES = 10, 200


class FactorVarForecaster(IteratedForecaster):
    r"""The paper's forecasts, as one VAR of the series z and the factors x, which are its indexes.

    .. math:: x_t = d_t + \sum_l \Phi_l x_{t-l} + \eta_t, \qquad
              z_t - A_1 x_t = c_t + \sum_l a_l \odot (z_{t-l} - A_1 x_{t-l}) + \varepsilon_t

    The first `k_trends` of x are common trends, which enter the first equation as changes. That
    fit is `stationary`, and `dynamics` is the same VAR in levels.
    """

    def __init__(
        self, training: Decomposition, options: ForecastOptions, k_trends: int = 0
    ) -> None:
        super().__init__(training, options)
        fit = fit_jointly if options.method == "var" else fit_separately
        self.stationary = fit(training, options.order, options.trend, k_trends)
        self.dynamics = self.stationary.in_levels()
        if (root := self.stationary.largest_root()) > 1 + 1e-8:
            way = "Raise k_trends" if k_trends else "Difference the data"
            warn(
                NonStationaryWarning,
                f"The factors' autoregression is explosive (largest root {root:.3f}), so long "
                f"forecasts diverge. {way}, or use a lower order.",
            )
        # The idiosyncratic part is forecast as zero, unless it has lags or stands alone.
        is_modelled = options.ar_lags or not training.factors.shape[1]
        self._own_trend = options.trend if is_modelled else "n"
        self._own_count = TRENDS[self._own_trend] + options.ar_lags
        lags = int(options.ar_lags)
        width = len(training.loadings)
        check_regressions(training.nobs - lags, self._own_count, 2, f"ar_lags={lags}", width)
        self._own_drift, self._own_slopes, self._own_mean = self._fit_idiosyncratic()
        self._factor_mean = training.factors.mean(axis=0)
        self.var, self.index_map = self._joint_var(), training.weights
        self.offset, self.scale = np.zeros(self.var.width), np.ones(self.var.width)

    def _fit_idiosyncratic(self) -> tuple[Array, Array, Array]:
        """Return each idiosyncratic series' trend coefficients, slopes and mean."""
        training, lags = self.training, self.options.ar_lags
        nobs, width = training.data.shape
        drift, slopes = np.zeros((TRENDS[self.options.trend], width)), np.zeros((lags, width))
        mean = np.zeros(width)
        if self._own_count:
            design = SharedDesign(training.trend_terms(self._own_trend, lags, nobs))
            for block in spans(width, nobs):
                rest = training.idiosyncratic(block)
                fit = design.fit(rest[lags:], _lags(rest, lags, lags))
                drift[:, block], slopes[:, block] = fit.shared_coefficients(), fit.slopes.T
                mean[block] = rest.mean(axis=0)
        return drift, slopes, mean

    def _joint_var(self) -> FactorAugmentedVAR:
        loadings, dynamics = self.training.loadings.T, self.dynamics
        count, width = loadings.shape
        from_factors = np.hstack([loadings, np.eye(count)])
        depth = max(dynamics.order, self.options.ar_lags) if count else 0
        effects = np.zeros((depth, count, width + count))
        effects[: dynamics.order] = dynamics.slopes.swapaxes(1, 2) @ from_factors
        if count:
            effects[: self.options.ar_lags, :, :width] -= self._own_slopes[:, None] * loadings
        beside = ((0, 0), (0, count))
        return FactorAugmentedVAR(
            drift=dynamics.drift @ from_factors + np.pad(self._own_drift, beside),
            own=np.pad(self._own_slopes, beside),
            index_weights=np.eye(width + count, count, -width),
            filters=np.eye(depth),
            effects=effects,
        )

    def lags(self, sample: Decomposition, dates: int, columns: Columns) -> Lags:
        # A trend has no mean, so before the sample it stays at its first value.
        k_trends = self.stationary.k_trends
        before = np.r_[sample.factors[0, :k_trends], self._factor_mean[k_trends:]]
        factors = last_dates(sample.factors, dates, before)
        width, wanted = len(sample.loadings), np.arange(self.var.width)[columns]
        series, data = np.zeros((dates, len(wanted))), sample.data
        if self.options.ar_lags:
            own = wanted[wanted < width]
            recent = (data.values[-dates:, own] - data.center[own]) * data.gain[own]
            earlier = sample.loadings[own] @ before + self._own_mean[own]
            series[:, wanted < width] = last_dates(recent, dates, earlier)
        return Lags(series, factors)

    def shocks(self, sample: Decomposition) -> Sequence[ShockComponent]:
        return [ShockComponent(self._shock_moments[0])]

    def one_step_variances(self, sample: Decomposition) -> Array:
        return self._shock_moments[0].variances

    @cached_property
    def innovations(self) -> Array:
        """Eta on the dates that have all lags, scaled for lost freedom and by 1 / sqrt(dates)."""
        training, dynamics = self.training, self.dynamics
        first = max(dynamics.order, self.options.ar_lags)
        terms = training.trend_terms(self.options.trend, first, training.nobs)
        predicted = dynamics.var.one_step(Lags(training.factors, training.factors), terms)
        used = len(dynamics.drift) + np.count_nonzero(self.stationary.slopes, axis=(0, 2))
        rows = training.nobs - dynamics.order
        return (training.factors[first:] - predicted) * np.sqrt(rows / (rows - used) / len(terms))

    def _own_residuals(self, columns: Columns) -> Array:
        """Return epsilon for some series, on the dates and the scale of `innovations`."""
        nobs, rows, lags = self.training.nobs, len(self.innovations), self.options.ar_lags
        rest = self.training.idiosyncratic(columns)
        residuals = rest[nobs - rows :]
        if self._own_count:
            terms = self.training.trend_terms(self.options.trend, nobs - rows, nobs)
            residuals = residuals - terms @ self._own_drift[:, columns]
            for lag, slope in zip(_lags(rest, lags, nobs - rows), self._own_slopes, strict=True):
                residuals -= lag * slope[columns]
        residuals *= np.sqrt((nobs - lags) / (nobs - lags - self._own_count) / rows)
        return residuals

    @cached_property
    def _shock_moments(self) -> tuple[FactorCovariance, Array]:
        """The residuals' covariance, and the variances of epsilon.

        A large panel keeps every variance and every covariance with eta, but of the covariances
        among the epsilons only those of their leading components.
        """
        eta, loadings = self.innovations, self.training.loadings
        (rows, count), width = eta.shape, len(loadings)
        basis = None
        if rows * width > _MOST_RESIDUALS_HELD:
            sampled = self._own_residuals(np.arange(0, width, -(-width // _SAMPLED_SERIES)))
            leading = sampled @ spectrum(sampled.T, accurate=0)[1][:, :_COMMON_SHOCKS]
            basis = np.ascontiguousarray(orthonormal(np.hstack([eta, leading])).T)
            eta = basis @ eta
        root = eta @ np.hstack([loadings.T, np.eye(count)])
        variances, specific = np.empty(width), np.zeros(width + count)
        for block in spans(width, rows):
            residuals = self._own_residuals(block)
            variances[block] = column_dot(residuals, residuals)
            if basis is not None:
                residuals = basis @ residuals
                specific[block] = np.maximum(variances[block] - column_dot(residuals, residuals), 0)
            root[:, block] += residuals
        return FactorCovariance(root, specific), variances

    def variance_shares(self, steps: int) -> Array:
        """Return the common share of the forecast-error variance, its covariance aside."""
        loadings, width = self.training.loadings.T, len(self.training.loadings)
        root = np.linalg.qr(self.innovations)[1]
        responses = self.dynamics.var.impulse_responses(root, steps)
        effects = (response @ loadings for response in responses)
        common = np.cumsum([column_dot(effect, effect) for effect in effects], axis=0)
        own = self.var.own_responses(steps)[:, :width] ** 2 * self._shock_moments[1]
        return divide_or_zero(common, common + own.cumsum(axis=0))

    def factor_forecast(self, sample: Decomposition, steps: int) -> Array:
        factors = np.arange(len(sample.loadings) + self.stationary.k_trends, self.var.width)
        return self.forecast(sample, steps, factors, False).mean

    def factor_fits(self) -> dict[str, Any]:
        return self.dynamics.fits

    def series_fitter(self) -> Callable[[int, int], Any] | None:
        def fit(column: int, steps: int) -> Any:
            series = self.training.idiosyncratic(slice(column, column + 1))[:, 0]
            return AutoReg(series, self.options.ar_lags, trend=self._own_trend).fit()

        return fit if self.options.ar_lags else None


def _lags(data: Array, lags: int, first: int) -> list[Array]:
    """Return lags 1 to `lags` of the rows from `first` on."""
    return [data[first - lag : len(data) - lag] for lag in range(1, lags + 1)]
