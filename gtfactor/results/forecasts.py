"""The results' forecasts, predictions and impulse responses."""

from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.data.labels import factor_names
from gtfactor.fitted import check_forecast_size
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.effort import check_forecast_effort
from gtfactor.forecasting.iterated import IteratedForecaster
from gtfactor.results.core import ResultsCore
from gtfactor.results.prediction import FactorPrediction, Request


class ForecastMethods(ResultsCore):
    """The forecasting methods of `GTFactorResults`."""

    def forecast(
        self,
        steps: Any = 1,
        *,
        method: str = "var",
        order: int | str = 1,
        trend: str = "c",
        ar_lags: int = 0,
        targets: Any = None,
        exog: Any = None,
    ) -> Any:
        """Forecast the series, in their own units.

        Parameters
        ----------
        steps : int or date, default 1
            The number of steps, or the last date to forecast.
        method : {"var", "ar", "di", "auto"}, default "var"
            "var" iterates a VAR of the factors and maps it back through the loadings, and "ar"
            does the same with one autoregression a factor. "di" regresses each series directly
            on the factors, once for each step. "auto" averages ridge regressions on own lags and
            factors, tuned on the sample's past; it is usually the most accurate on real data.
        order : int or {"aic", "bic", "hqic"}, default 1
            The lags of the factors. For "di", a criterion picks the order of the factors' VAR.
        trend : {"c", "n", "ct"}, default "c"
            A constant, nothing, or a constant and a linear trend in each regression.
        ar_lags : int, default 0
            The lags of each idiosyncratic series, or for "di" of each series itself.
        targets : label or list of labels, optional
            The series to forecast; all by default.
        exog : DataFrame or array_like, optional
            The future regressors, if the model has any.

        Returns
        -------
        DataFrame, Series or ndarray
            Steps by series, or a Series for one named target.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> [str(date) for date in res.forecast("2010Q1", method="di", targets="cpi").index]
        ['2009Q4', '2010Q1']
        """
        request = self._ahead(steps, targets)
        options = ForecastOptions(method, order, trend, ar_lags)
        return request.label(self._predict(request, options, exog, errors=False)[0])

    def get_forecast(
        self,
        steps: Any = 1,
        *,
        method: str = "var",
        order: int | str = 1,
        trend: str = "c",
        ar_lags: int = 0,
        targets: Any = None,
        exog: Any = None,
    ) -> FactorPrediction:
        """Forecast with standard errors and intervals.

        Parameters
        ----------
        steps, method, order, trend, ar_lags, targets, exog
            As in `forecast`.

        Returns
        -------
        FactorPrediction
            The forecasts and their uncertainty.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> res.get_forecast(4, targets="cpi").conf_int().shape
        (4, 2)
        """
        options = ForecastOptions(method, order, trend, ar_lags)
        return self._prediction(self._ahead(steps, targets), options, exog)

    def predict(
        self,
        start: Any = None,
        end: Any = None,
        *,
        method: str = "var",
        order: int | str = 1,
        trend: str = "c",
        ar_lags: int = 0,
        targets: Any = None,
        exog: Any = None,
    ) -> Any:
        """Predict one step ahead within the sample, and forecast past its end.

        Parameters
        ----------
        start, end : int or date, optional
            The first and last rows, both included; by default the whole sample. An integer is a
            position, and a negative one counts from the end.
        method, order, trend, ar_lags, targets, exog
            As in `forecast`.

        Returns
        -------
        DataFrame, Series or ndarray
            Dates by series. Lags from before the sample are taken at their mean.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> res.predict("2009Q1", "2010Q4").shape
        (8, 9)
        """
        request = self._between(start, end, targets)
        options = ForecastOptions(method, order, trend, ar_lags)
        return request.label(self._predict(request, options, exog, errors=False)[0])

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        *,
        method: str = "var",
        order: int | str = 1,
        trend: str = "c",
        ar_lags: int = 0,
        targets: Any = None,
        exog: Any = None,
    ) -> FactorPrediction:
        """Predict with standard errors and intervals.

        Parameters
        ----------
        start, end, method, order, trend, ar_lags, targets, exog
            As in `predict`.

        Returns
        -------
        FactorPrediction
            The predictions and their uncertainty.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> res.get_prediction(-4).se_mean.shape
        (4, 9)
        """
        options = ForecastOptions(method, order, trend, ar_lags)
        return self._prediction(self._between(start, end, targets), options, exog)

    @property
    def fittedvalues(self) -> Any:
        """One-step-ahead predictions from a VAR(1) of the factors: ``predict()``."""
        return self.predict()

    @property
    def resid(self) -> Any:
        """The data, with any gaps filled, less `fittedvalues`."""
        return self._labels.panel(self._filled() - np.asarray(self.fittedvalues))

    def impulse_responses(
        self,
        steps: int = 10,
        *,
        order: int | str = 1,
        orthogonalized: bool = False,
        cumulative: bool = False,
    ) -> Any:
        """Return the response of every series to a shock to each factor.

        Parameters
        ----------
        steps : int, default 10
            The last step; step 0 is the impact.
        order : int or {"aic", "bic", "hqic"}, default 1
            The lags of the factors' VAR.
        orthogonalized : bool, default False
            Use uncorrelated shocks of one standard deviation (Cholesky, in the factors' order)
            in place of unit shocks. They have no structural meaning.
        cumulative : bool, default False
            Add the responses up over the steps.

        Returns
        -------
        DataFrame or ndarray
            In the data's units, with columns by shock and then series. An array is steps by
            series by shocks.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> res.impulse_responses(8)["f1"].shape
        (9, 9)
        """
        check_forecast_size(
            max(_checks.integer("steps", steps, 0), 1), self._estimate.loadings.size
        )
        if not self.k_factors:
            raise ValueError(
                "The model has no factors to shock. Fit it with k_factors of 1 or more."
            )
        forecaster = self._var(order, 0, steps)
        responses = forecaster.dynamics.responses(steps + 1)
        if _checks.flag("orthogonalized", orthogonalized):
            # The QR route to the Cholesky factor also copes with a singular covariance.
            root = np.linalg.qr(forecaster.innovations)[1].T
            signs = np.where(np.diag(root) < 0, -1, 1)
            responses = responses @ root * signs / np.sqrt(len(forecaster.innovations))
        if _checks.flag("cumulative", cumulative):
            responses = responses.cumsum(axis=0)
        effects = self._estimate.scale[:, None] * self._estimate.loadings @ responses
        if not self._labels.pandas:
            return effects
        index = pd.RangeIndex(steps + 1, name="step")
        frames = [
            self._labels.frame(effect, index, self._labels.columns)
            for effect in np.moveaxis(effects, 2, 0)
        ]
        return pd.concat(frames, axis=1, keys=factor_names(self.k_factors))

    def variance_decomposition(
        self, steps: int = 10, *, order: int | str = 1, ar_lags: int = 0
    ) -> Any:
        """Return the share of each series' forecast-error variance that is due to the factors.

        Parameters
        ----------
        steps : int, default 10
            The last step.
        order, ar_lags
            As in `forecast`, for method "var".

        Returns
        -------
        DataFrame or ndarray
            Steps by series: the factors' part over the sum of it and the idiosyncratic part.
            Their covariance is left out, which keeps the share between 0 and 1.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> bool(res.variance_decomposition(4).stack().between(0, 1).all())
        True
        """
        check_forecast_size(steps, self.k_endog)
        shares = self._var(order, ar_lags, steps).variance_shares(steps, np.arange(self.k_endog))
        index = pd.RangeIndex(1, steps + 1, name="step")
        return self._labels.frame(shares, index, self._labels.columns)

    def _var(self, order: int | str, ar_lags: int, steps: int) -> IteratedForecaster:
        fitted, options = self._applied.fitted, ForecastOptions("var", order, "c", ar_lags)
        check_forecast_effort(fitted.training, options, steps, self.k_endog, errors=True)
        forecaster = fitted.forecaster(options)
        assert isinstance(forecaster, IteratedForecaster)
        return forecaster

    def _ahead(self, steps: Any, targets: Any) -> Request:
        if not _checks.is_integer(steps):
            last, steps = steps, self._labels.position(steps, "steps", last=True) + 1 - self.nobs
            if steps < 1:
                raise ValueError(
                    f"steps={last!r} is not after the sample's last date, {self._labels.text(-1)}. "
                    "Give a later date, or use predict for dates in the sample."
                )
        columns, is_single = self._labels.find_series(targets)
        check_forecast_size(steps, len(columns))
        return Request(self._labels, self.nobs, self.nobs + int(steps), columns, is_single)

    def _between(self, start: Any, end: Any, targets: Any) -> Request:
        first = 0 if start is None else self._labels.row(start, "start")
        last = max(self.nobs - 1, first) if end is None else self._labels.row(end, "end", last=True)
        if last < first:
            raise ValueError(f"end={end!r} comes before start={start!r}. Swap them.")
        request = Request(self._labels, first, last + 1, *self._labels.find_series(targets))
        check_forecast_size(max(request.steps, 1), len(request.columns))
        return request

    def _predict(
        self, request: Request, options: ForecastOptions, exog: Any, errors: bool
    ) -> list[Array]:
        """Return the predictions, followed by their standard errors if asked."""
        applied, parts = self._applied, []
        fitted, sample, columns = applied.fitted, applied.sample, request.columns
        if request.start < self.nobs:
            known = applied.source.panel.exog
            parts.append(fitted.predict(sample, options, None, columns, known, errors))
        if request.steps:
            future = applied.training.future_regressors(exog, self._labels, request.steps)
            parts.append(fitted.predict(sample, options, request.steps, columns, future, errors))
        elif exog is not None:
            raise ValueError("exog is for dates past the sample. To change it within, use apply.")
        offset = 0 if request.start < self.nobs else self.nobs
        rows = slice(request.start - offset, request.stop - offset)
        return [np.vstack(pieces)[rows] for pieces in zip(*parts, strict=True)]

    def _prediction(
        self, request: Request, options: ForecastOptions, exog: Any
    ) -> FactorPrediction:
        mean, errors = self._predict(request, options, exog, errors=True)
        forecaster = self._applied.fitted.forecaster(options)
        return FactorPrediction(request, mean, errors, forecaster, self._applied.sample)
