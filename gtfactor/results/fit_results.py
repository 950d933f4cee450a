"""The results class: it labels what the lower layers compute."""

import os
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.model import Results
from statsmodels.iolib.summary import Summary

from gtfactor._names import methods_named
from gtfactor._typing import Array
from gtfactor.diagnostics.rotation import rotate
from gtfactor.estimation.rules.selection import Row
from gtfactor.panel.labels import Labels
from gtfactor.panel.transforms import NAMES
from gtfactor.pipeline.fit_on_data import FitOnData
from gtfactor.pipeline.naming import in_order_of
from gtfactor.report.summary import TITLES, summarize
from gtfactor.results import (
    checks,
    forecast_plots,
    forecasts,
    habits,
    nowcasts,
    plots,
    reading,
    reading_plots,
    responses,
    updates,
)
from gtfactor.results.news import news as news_of
from gtfactor.results.requests import own_copy
from gtfactor.storage.results_file import write_results

_TEST_COLUMNS = ["dimension", "statistic", "critical_value", "pvalue", "reject"]


@methods_named("GTFactorResults")
class GTFactorResults(Results):
    """The results of `GTFactorModel`, `LYBFactorModel` or `PCAFactorModel`.

    A model's `fit` returns them. Outputs carry the data's own labels, and are arrays if the data
    was an array. The estimator has no likelihood, so there is no `llf`, `aic` or `bse`.

    With a `transform`, forecasts, `fittedvalues`, `resid` and `filled` are in the data's units.
    The loadings, the factors, `common` and `idiosyncratic` describe the transformed series.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
    >>> res.loadings.shape, res.factors.shape
    ((9, 3), (202, 3))
    """

    # Each topic keeps its methods in a module of its own.
    forecast = forecasts.forecast
    get_forecast = forecasts.get_forecast
    predict = forecasts.predict
    get_prediction = forecasts.get_prediction
    simulate = forecasts.simulate
    fittedvalues = property(forecasts.fittedvalues)
    resid = property(forecasts.resid)

    spikes = property(reading.spikes)
    spike_loadings = property(reading.spike_loadings)
    variance_shares = property(reading.variance_shares)
    marginal_rsquared = property(reading.marginal_rsquared)
    groups = property(reading.groups)
    rename_factors = reading.rename_factors
    decompose = reading.decompose

    test_whiteness = checks.test_whiteness
    test_serial_correlation = habits.test_serial_correlation
    k_factors_by_rule = checks.k_factors_by_rule
    loading_distance = checks.loading_distance
    principal_angles = checks.principal_angles
    loading_stability = checks.loading_stability
    test_loading_stability = checks.test_loading_stability
    bootstrap_loadings = checks.bootstrap_loadings
    top_loadings = checks.top_loadings

    plot_factors = plots.plot_factors
    plot_loadings = plots.plot_loadings
    plot_spectra = plots.plot_spectra
    plot_rsquared = plots.plot_rsquared
    plot_eigenvalues = plots.plot_eigenvalues
    plot_selection = plots.plot_selection
    plot_diagnostics = plots.plot_diagnostics
    plot_forecast = forecast_plots.plot_forecast
    plot_predict = forecast_plots.plot_predict
    plot_stability = plots.plot_stability
    plot_spikes = reading_plots.plot_spikes
    plot_variance_shares = reading_plots.plot_variance_shares
    plot_marginal_rsquared = reading_plots.plot_marginal_rsquared
    plot_decomposition = reading_plots.plot_decomposition
    plot_impulse_responses = reading_plots.plot_impulse_responses

    nowcast = nowcasts.nowcast
    get_nowcast = nowcasts.get_nowcast
    news = news_of

    impulse_responses = responses.impulse_responses
    variance_decomposition = responses.variance_decomposition

    apply = updates.apply
    append = updates.append
    extend = updates.extend

    def __init__(self, model: Any, applied: FitOnData) -> None:
        # Results.__init__ would only store `params`, which is labelled on demand here.
        self.model = model
        self._fit = applied
        self._estimate = applied.fitted.estimate

    @property
    def _labels(self) -> Labels:
        return own_copy(self._fit.labels)

    @property
    def _data_labels(self) -> Labels:
        return own_copy(self._fit.data_labels)

    def __getattr__(self, name: str) -> Any:
        if name in habits.POINTERS:
            raise AttributeError(habits.POINTERS[name])
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def initialize(self, *args: Any, **kwargs: Any) -> None:
        """Refuse: these results are never re-initialised. Use `apply` or `append`."""
        raise NotImplementedError("Results cannot be re-initialised. Use apply or append.")

    @property
    def k_factors(self) -> int:
        """The number of factors, r."""
        return int(self._estimate.loadings.shape[1])

    @property
    def k_spikes(self) -> int:
        """The number of noise components that projected PCA removed, K; see also `spikes`."""
        return self._estimate.spike_selection.count

    @property
    def nobs(self) -> int:
        """The number of dates."""
        return len(self._fit.data_labels.index)

    @property
    def nobs_effective(self) -> int:
        """The number of dates, n, that are left after differencing."""
        return len(self._fit.labels.index)

    @property
    def transforms(self) -> pd.Series:
        """The name of each series' transform, the quarterly ones last."""
        names, codes = self._fit.transforms
        return pd.Series(
            [NAMES[code] for code in codes], names.copy(deep=True), object, "transform"
        )

    @property
    def k_endog(self) -> int:
        """The number of series, p."""
        return len(self._fit.labels.columns)

    @property
    def rank(self) -> int:
        """The numerical rank of the centred training panel."""
        return self._estimate.rank

    @property
    def conditioning(self) -> float:
        """The smallest singular value of B2'A1: 1 is ideal, and near 0 recovery magnifies noise."""
        return self._estimate.conditioning

    @property
    def loadings(self) -> Any:
        """A1, series by factors: orthonormal, with each column's largest entry positive."""
        return self._by_factor(self._estimate.loadings, self._labels.columns)

    @property
    def params(self) -> Any:
        """The loadings, under the name that statsmodels gives to parameters."""
        return self.loadings

    @property
    def weights(self) -> Any:
        """The map to the factors: ``factors = ((data - mean) / scale) @ weights``."""
        return self._by_factor(self._estimate.weights, self._labels.columns)

    @property
    def factors(self) -> Any:
        """The factors, dates by r."""
        return self._by_factor(self._fit.sample.factors, self._labels.index)

    @property
    def mean(self) -> Any:
        """What is subtracted from each series; with regressors, the intercept."""
        return self._by_series(self._estimate.mean, "mean")

    @property
    def scale(self) -> Any:
        """What each series is divided by: its standard deviation (divisor n - 1), or 1."""
        return self._by_series(self._estimate.scale, "scale")

    @property
    def common(self) -> Any:
        """The common component, ``mean + scale * (factors @ loadings.T)``."""
        return self._labels.panel(self._common())

    @property
    def idiosyncratic(self) -> Any:
        """The data, less the regressors' part and the common component."""
        return self._labels.panel(self._fit.sample.data.values - self._common())

    @property
    def filled(self) -> Any:
        """The modelled data in its own units, with its gaps filled under ``missing="em"``."""
        return self._data_labels.panel(np.array(self._fit.levels, float))

    @property
    def filled_se(self) -> Any:
        """The standard errors of `filled`: zero where a value was observed."""
        fill, levels = self._fit.sample.fill, self._fit.levels
        errors = np.zeros(levels.shape) if fill is None else fill.level_errors
        return self._data_labels.panel(
            errors * np.where(self._fit.differencing.relative, np.abs(levels), 1)
        )

    @property
    def outliers(self) -> pd.Series:
        """The dates on which the whole panel is extreme, with their size in usual dates."""
        rows, sizes = self._fit.extreme_dates
        return pd.Series(sizes.copy(), self._labels.index[rows], name="size")

    @property
    def converged(self) -> bool:
        """Whether the first guess at the gaps, by EM, converged; True if there were none."""
        fill = self._fit.fitted.preparation.fill
        return fill is None or fill.converged

    @property
    def exog_params(self) -> Any:
        """The regressors' coefficients, regressors by series; None without regressors."""
        params = self._fit.fitted.preparation.exog_params
        if params is None:
            return None
        names = self._fit.fitted.panel.exog_names
        return self._labels.frame(params.copy(), deepcopy(names), self._labels.columns)

    @property
    def rsquared(self) -> Any:
        """One less each series' idiosyncratic variance over its own. It can be negative."""
        return self._by_series(self._fit.rsquared, "rsquared")

    @property
    def eigenvalues(self) -> Any:
        """The `rank` leading eigenvalues of M, or of the covariance matrix for PCA.

        Covariances and autocovariances have divisor n, while `scale` has n - 1. So for PCA on
        standardised data they are (n - 1) / n times the correlation matrix's.
        """
        return self._by_order(self._fit.eigenvalues)

    @property
    def noise_eigenvalues(self) -> Any:
        """The ``rank - k_factors`` nonzero eigenvalues of S, from covariances with divisor n."""
        return self._by_order(self._fit.noise_eigenvalues)

    @property
    def selection(self) -> pd.DataFrame:
        """Each step of the search for r, by number of factors; empty if r was given.

        A test gives its statistic, critical value and p-value, an eigenvalue rule its statistic,
        and cross-validation its score. With ``k_spikes="cv"``, that search's rows follow.
        """
        rows = self._estimate.factor_selection.rows()
        spikes = self._estimate.spike_selection
        if spikes.rule == "cv":
            rows = rows + [{"k_factors": self.k_factors, **row} for row in spikes.rows()]
        return _steps(rows, "k_factors", _TEST_COLUMNS)

    @property
    def spike_selection(self) -> pd.DataFrame:
        """Each candidate for K with its ratio or score; empty if there was no choice."""
        return _steps(self._estimate.spike_selection.rows(), "k_spikes", ["score"])

    def summary(self) -> Summary:
        """Summarise the sample, the choice of r and K, the factors, the fit and the remainder.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, renders in a notebook, and has `as_html`, `as_latex` and `as_csv`.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> "Gao-Tsay" in GTFactorModel(datasets.load_macro()).fit().summary().as_text()
        True
        """
        return summarize(self._fit)

    def rotate(self, method: str = "varimax") -> "GTFactorResults":
        """Turn the axes of the loading space towards a simple structure.

        Parameters
        ----------
        method : str, default "varimax"
            "varimax", "quartimax", "biquartimax", "equamax" or "parsimax", which keep the
            loadings orthonormal; or the oblique "quartimin" or "promax", which keep their length.

        Returns
        -------
        GTFactorResults
            Results with the same common component, and factors in order of variance. If they
            have been named, each takes the place and the name of the old one nearest to it.

        Notes
        -----
        The five orthogonal methods agree, up to the optimiser's tolerance. Their criteria differ
        only by a term in the lengths of the loadings' columns, and those are all 1 here.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> round(res.rotate("varimax").loading_distance(res), 9)
        0.0
        """
        fitted = self._fit.fitted
        factors = fitted.tempered(fitted.training).factors
        rotated = rotate(self._estimate, method, factors)
        if self._fit.names is not None:
            rotated = in_order_of(self._estimate, rotated)
        return type(self)(self.model, replace(self._fit, fitted=replace(fitted, estimate=rotated)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the results, with their data, to a file that `gtfactor.load` reads.

        Parameters
        ----------
        path : str or path-like
            The file. One that exists is replaced only once the new one is complete.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import gtfactor
        >>> res = gtfactor.GTFactorModel(gtfactor.datasets.load_macro(), k_factors=3).fit()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     res.save(pathlib.Path(folder, "macro.gtf"))
        ...     gtfactor.load(pathlib.Path(folder, "macro.gtf")).k_factors
        3
        """
        write_results(self._fit, path)

    def __repr__(self) -> str:
        return (
            f"<GTFactorResults of a {TITLES[self._fit.fitted.spec.estimator]}: {self.nobs} "
            f"dates, {self.k_endog} series, r = {self.k_factors}, K = {self.k_spikes}>"
        )

    def _common(self) -> Array:
        fit = self._estimate
        common = self._fit.sample.factors @ (fit.loadings.T * fit.scale)
        common += fit.mean
        return common

    def _by_factor(self, values: Array, index: pd.Index) -> Any:
        return self._labels.frame(values.copy(), index, self._fit.factor_names)

    def _by_series(self, values: Array, name: str) -> Any:
        return self._labels.series(values, self._labels.columns, name)

    def _by_order(self, values: Array) -> Any:
        order = pd.RangeIndex(1, len(values) + 1, name="order")
        return self._labels.series(values, order, "eigenvalue")


def _steps(rows: list[Row], key: str, columns_if_empty: list[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=None if rows else [key, *columns_if_empty]).set_index(key)
