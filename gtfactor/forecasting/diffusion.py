"""Method "di": one direct regression on the factors for each step (Stock and Watson 2002)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from statsmodels.regression.linear_model import OLS

from gtfactor import limits
from gtfactor._typing import Array, Columns
from gtfactor.forecasting.base import (
    TRENDS,
    Decomposition,
    Forecaster,
    ForecastOptions,
    Predictions,
    check_regressions,
    in_blocks,
    lagged,
)
from gtfactor.forecasting.dynamics import select_order
from gtfactor.linalg.regression import SharedDesign


class DiffusionIndexForecaster(Forecaster):
    r"""Least squares of each series, h dates ahead, on recent factors and its own recent values.

    .. math:: z_{i,t+h} = d_{t+h}' c_{ih} + \sum_l \beta_{ihl}' x_{t-l}
              + \sum_l \gamma_{ihl} z_{i,t-l} + e_{i,t+h}
    """

    def __init__(self, training: Decomposition, options: ForecastOptions) -> None:
        super().__init__(training, options)
        factors, order = training.factors, options.order
        if isinstance(order, str):
            terms = training.trend_terms(options.trend, 0, training.nobs)
            order = select_order(factors / factors.std(axis=0), terms, order) if factors.size else 0
        self._order = int(order) if factors.size else 0
        self._depth = max(self._order, options.ar_lags)

    def forecast(
        self, sample: Decomposition, steps: int, columns: Array, bands: bool
    ) -> Predictions:
        self._check_length(steps)
        horizons = range(1, steps + 1)
        designs = [SharedDesign(self._training_design(step)) for step in horizons]
        points = [self._shared(sample, step)[-1:].copy() for step in horizons]
        lags = self.options.ar_lags
        fill_errors = []  # uncorrelated terms of the lags' errors, the latest date first
        if bands and self._depth and sample.smoother is not None:
            terms = sample.smoother.error_terms(self._depth, np.zeros(0, int), columns[:0])
            fill_errors = [in_lags[::-1] * sample.data.gain for in_lags, _ in terms]
        trend = TRENDS[self.options.trend]
        shared_errors = [
            np.hstack([np.zeros((part.shape[1], trend)), *part[: self._order] @ sample.weights])
            for part in fill_errors
        ]

        def compute(block: Columns) -> Predictions:
            past = self.training.data.columns(block)
            present = past if sample is self.training else sample.data.columns(block)
            recent = [lag[-1:] for lag in self._own_lags(present[-max(lags, 1) :], past)]
            means, variances = [], []
            for step, design, point in zip(horizons, designs, points, strict=True):
                fit = design.fit(*self._training_rows(past, step))
                means.append(fit.predict(point, recent))
                if bands:
                    variances.append(fit.residual_variance() * (1 + fit.leverage(point, recent)))
                for shared, own in zip(shared_errors, fill_errors, strict=True):
                    inherited = fit.predict(shared, list(own[:lags, :, block]))
                    variances[-1] += np.sum(inherited**2, axis=0)
            return Predictions(np.vstack(means), np.vstack(variances) if bands else None)

        return in_blocks(columns, sample.nobs, compute)

    def one_step(self, sample: Decomposition, columns: Array, bands: bool) -> Predictions:
        self._check_length(1)
        design, shared = SharedDesign(self._training_design(1)), self._shared(sample, 1)[:-1]

        def compute(block: Columns) -> Predictions:
            past = self.training.data.columns(block)
            fit = design.fit(*self._training_rows(past, 1))
            lags = self._own_lags(sample.data.columns(block), past)
            mean = fit.predict(shared, [lag[:-1] for lag in lags])
            variances = np.broadcast_to(fit.residual_variance(), mean.shape) if bands else None
            return Predictions(mean, variances)

        return in_blocks(columns, sample.nobs, compute)

    def series_fitter(self) -> Callable[[int, int], Any] | None:
        def fit(column: int, steps: int) -> dict[int, Any]:
            past = self.training.data.columns(slice(column, column + 1))
            fits = {}
            for step in range(1, steps + 1):
                target, own = self._training_rows(past, step)
                model = OLS(target[:, 0], np.hstack([self._training_design(step), *own]))
                model.data.xnames = self._regressor_names()
                fits[step] = model.fit()
            return fits

        return fit if self._regressor_names() else None

    def _own_lags(self, present: Array, past: Array) -> list[Array]:
        """Return the `ar_lags` lags of some series, padded with their training means."""
        lags = self.options.ar_lags
        return lagged(present, lags, past.mean(axis=0)) if lags else []

    def _regressor_names(self) -> list[str]:
        factors = range(1, self.training.factors.shape[1] + 1)
        return (
            ["const", "trend"][: TRENDS[self.options.trend]]
            + [f"f{number}.L{lag}" for lag in range(self._order) for number in factors]
            + [f"own.L{lag}" for lag in range(self.options.ar_lags)]
        )

    def _check_length(self, steps: int) -> None:
        rows = self.training.nobs - self._first_target(steps)
        parameters = TRENDS[self.options.trend] + self.options.ar_lags
        parameters += self._order * self.training.factors.shape[1]
        check_regressions(rows, parameters, 2, f"method='di' at step {steps}", steps)
        limits.OUTPUT_CELLS.check(steps * rows * parameters)

    def _first_target(self, step: int) -> int:
        return self._depth + step - 1 if self._depth else 0

    def _shared(self, sample: Decomposition, step: int) -> Array:
        """Return the shared regressors known after 0, 1, ..., n dates, for a target `step` on."""
        terms = sample.trend_terms(self.options.trend, step - 1, sample.nobs + step)
        presample = self.training.factors.mean(axis=0)
        return np.hstack([terms, *lagged(sample.factors, self._order, presample)])

    def _training_design(self, step: int) -> Array:
        if not self._depth:
            return self.training.trend_terms(self.options.trend, 0, self.training.nobs)
        return self._shared(self.training, step)[self._depth : -step]

    def _training_rows(self, past: Array, step: int) -> tuple[Array, list[Array]]:
        lags = range(1, self.options.ar_lags + 1)
        own = [past[self._depth - lag : len(past) - step - lag + 1] for lag in lags]
        return past[self._first_target(step) :], own
