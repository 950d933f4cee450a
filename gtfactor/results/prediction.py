"""Predictions with their standard errors."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.iolib.summary import Summary

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array
from gtfactor.forecasting.base import Forecaster, ForecastOptions
from gtfactor.forecasting.bvar.forecaster import BayesianVARForecaster
from gtfactor.forecasting.units import Marginals
from gtfactor.panel.transforms import NAMES
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.contributions import contributions
from gtfactor.pipeline.forecast import Forecast
from gtfactor.report import contribution_plot, forecast_table
from gtfactor.report.canvas import Size, Target
from gtfactor.report.tables import shorten
from gtfactor.report.unit_names import on_axis
from gtfactor.results.output_labels import OutputLabels
from gtfactor.results.tidy_frame import TidyFrame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SERIES, _DEFAULT_PANELS = 200, 6


@with_shared_text
class FactorPrediction:
    """Predictions, their standard errors, and the fits behind them.

    `GTFactorResults.get_forecast`, `GTFactorResults.get_nowcast` and
    `GTFactorResults.get_prediction` return one.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
    >>> list(res.get_forecast(2).summary_frame("realgdp").columns)
    ['mean', 'mean_se', 'mean_ci_lower', 'mean_ci_upper']
    """

    def __init__(
        self,
        applied: AppliedModel,
        options: ForecastOptions,
        output: OutputLabels,
        marginals: Marginals,
        forecast: Forecast | None = None,
        skipped: int = 0,
    ) -> None:
        # The last rows, if any are forecasts, are those of `forecast` after its first `skipped`.
        output.warn_of_undefined(marginals.center)
        self._applied, self._options, self._output, self._marginals = (
            applied,
            options,
            output,
            marginals,
        )
        self._forecast, self._skipped = forecast, skipped

    @property
    def _forecaster(self) -> Forecaster:
        return self._applied.trained.forecaster(self._options)

    @property
    def predicted_mean(self) -> Any:
        """The predictions. Where their distribution is skewed, as in logs, they are medians."""
        return self._output.label(self._marginals.median)

    @property
    def se_mean(self) -> Any:
        """The standard errors, as forecasts of the data itself; to first order where skewed."""
        return self._output.label(self._marginals.std_errors)

    @property
    def var_pred_mean(self) -> Any:
        """The squares of `se_mean`."""
        return self._output.label(self._marginals.std_errors**2)

    @property
    def row_labels(self) -> pd.Index:
        """The dates predicted."""
        return self._output.index

    @property
    def factor_forecast(self) -> Any:
        """The factors' forecasts for the dates past the sample, or from `dynamic` on."""
        ahead, labels = self._forecast, self._output.labels
        names = self._applied.factor_names
        if ahead is None or not ahead.least_steps:
            return labels.frame(np.zeros((0, len(names))), self._output.index[:0], names)
        origin, skipped = len(ahead.applied.data_labels.index), self._skipped
        dates = labels.between(origin + skipped, origin + ahead.least_steps).copy(deep=True)
        return labels.frame(ahead.factors()[skipped : ahead.least_steps], dates, names)

    @cached_property
    def baseline(self) -> "FactorPrediction | None":
        """The same request without `given`, but with any `long_run`; None if nothing was given."""
        if self._forecast is None or not self._forecast.assumptions:
            return None
        free = replace(self._forecast, assumptions=())
        return FactorPrediction(
            self._applied, self._options, self._output, free.marginals(True), free
        )

    @property
    def contributions(self) -> pd.DataFrame | None:
        """The scenario less its `baseline`, with columns by target and then by given series.

        A series' part is the update's gain times that series' own surprises: what it would do if
        the other given figures stayed on the baseline. A target's parts add up to its difference.
        It is None if nothing was given.
        """
        if self.baseline is None:
            return None
        (given, parts), output = self._contributions, self._output
        names = (
            output.names.to_flat_index(),
            self._applied.series_labels.columns[given].to_flat_index(),
        )
        columns = _product(*names, names=["target", "given"])
        values = parts.transpose(1, 2, 0).reshape(len(output.rows), -1)
        return TidyFrame(values, output.index, columns, copy=True)

    @cached_property
    def _contributions(self) -> tuple[Array, Array]:
        if self._forecast is None or self.baseline is None or self.baseline._forecast is None:
            raise ValueError("Only a scenario has contributions. Pass given to get_forecast.")
        return contributions(self._forecast, self.baseline._forecast)

    def plot_contributions(
        self, targets: Any = None, *, ax: Any = None, fig: Any = None, figsize: Size | None = None
    ) -> "Figure":
        """Plot the `contributions` as stacked bars, with their sum as a line.

        Parameters
        ----------
        targets : label or list of labels, optional
            Some of the series that were predicted; by default the first six.
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot, with a panel for each series.

        Raises
        ------
        KeyError
            If a series was not predicted.
        ValueError
            If nothing was given, or `ax` and `fig` do not suit the plot.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
        >>> view = res.get_forecast(8, targets="realgdp", given={"unemp": 10.0, "tbilrate": 0.25})
        >>> figure = view.plot_contributions()
        """
        (given, parts), output = self._contributions, self._output
        shown = self._positions(targets)[: _DEFAULT_PANELS if targets is None else None]
        units = self._unit_names(len(output.columns), means=True)
        return contribution_plot.plot_contributions(
            parts[:, :, shown],
            output.rows,
            [self._applied.series_labels.name_of(column) for column in given],
            [(output.labels.name_of(output.columns[j]), units[j]) for j in shown],
            Target(ax, fig, figsize),
        )

    @cached_property
    def fits(self) -> Mapping[Any, Any]:
        """The statsmodels results behind the predictions, built when they are read.

        "var" has ``fits["factors"]`` and "ar" has ``fits["f1"]`` and so on, fitted to factors
        scaled to unit variance. With `ar_lags`, ``fits[target]`` is that series' idiosyncratic
        autoregression. "di" has ``fits[target][step]``. Series are centred and scaled as in the
        model. "auto" has none: see `tuning`.
        """
        ahead = self._forecast
        return Fits(self._forecaster, self._output, 1 if ahead is None else ahead.steps)

    @property
    def tuning(self) -> pd.DataFrame:
        """The regressions that ``method="auto"`` averages, with their weights.

        Each row is a prior, and the last has no lags at all. The columns are:

        - ``indexes``: the kind of index that the regression reads;
        - ``count``: how many of them;
        - ``lags``: their longest lag;
        - ``index_penalty``: one over the prior variance of an index's first lag;
        - ``own_penalty``: the same for the series' own first lag;
        - ``score``: the one-step squared error over the last row's, by the marginal likelihoods;
        - ``weight``: the mean weight over the series;
        - ``own_prior``: the kind of prior for the own lags.
        """
        if not isinstance(self._forecaster, BayesianVARForecaster):
            raise AttributeError("Only method='auto' is tuned. For other methods, see fits.")
        return pd.DataFrame(asdict(self._forecaster.model.tuning))

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return prediction intervals, from the quantiles of each figure.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals cover ``1 - alpha``.

        Returns
        -------
        DataFrame or ndarray
            Columns "lower" and "upper", each by series unless one target was named. An array has
            all the lower bounds first.

        Raises
        ------
        $wrong_alpha
        """
        output, bounds = self._output, np.hstack(self._bounds(alpha))
        columns = pd.Index(["lower", "upper"])
        if output.labels.pandas and not output.is_single:
            names = output.names
            levels = [np.tile(names.get_level_values(i), 2) for i in range(names.nlevels)]
            columns = pd.MultiIndex.from_arrays([columns.repeat(len(names)), *levels])
        return output.labels.frame(bounds, output.index, columns)

    def summary_frame(
        self, target: Any = None, alpha: float = 0.05, *, endog: Any = None
    ) -> pd.DataFrame:
        """Return the predictions, standard errors and intervals in one frame.

        Parameters
        ----------
        target : label or list of labels, optional
            The series; by default all that were predicted.
        alpha : float, default 0.05
            The interval covers ``1 - alpha``.
        endog : int or label, optional
            In place of `target`, as in statsmodels: the series' position among those predicted,
            or its name.

        Returns
        -------
        DataFrame
            For one series, a row a date. For several, the index is by series and date, a scenario
            has its "baseline" in a further column, and ``to_excel`` writes periods as "2027Q1".

        Raises
        ------
        KeyError
            If that series was not predicted.
        ValueError
            If both `target` and `endog` are given.
        """
        output = self._output
        names = output.names.unique()
        if endog is not None:
            if target is not None:
                raise ValueError("target and endog both name the series. Give one of them.")
            is_position = _checks.is_integer(endog) and -len(names) <= endog < len(names)
            target = names[endog] if is_position else endog
        shown = self._positions(target)
        parts = [self._marginals.median, self._marginals.std_errors, *self._bounds(alpha)]
        columns = ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]
        index = output.index
        if len(shown) == 1:
            return pd.DataFrame(np.hstack([part[:, shown] for part in parts]), index, columns)
        if self.baseline is not None:
            parts.append(self.baseline._marginals.median)
            columns.append("baseline")
        levels = output.names[shown].to_flat_index(), index.to_flat_index()
        return TidyFrame(
            np.column_stack([part[:, shown].T.ravel() for part in parts]),
            _product(*levels, names=["series", "date"]),
            columns,
        )

    def _positions(self, targets: Any) -> Array:
        """Return where some series first stand among those predicted; by default all."""
        output = self._output
        found = replace(output.labels, columns=output.names.unique()).find_series(targets)[0]
        return np.flatnonzero(~output.names.duplicated())[pd.unique(found)]

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the table of a forecast round: series by periods, with units and bands.

        Parameters
        ----------
        alpha : float, default 0.05
            The bands cover ``1 - alpha``.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has `as_html`, `as_latex` and `as_csv`. A scenario is shown
            beside its `baseline`, and a forecast above each series' long run. Only the first 200
            series are listed.

        Raises
        ------
        $wrong_alpha

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
        >>> table = res.get_forecast(4, targets=["cpi", "unemp"], units={"cpi": "yoy"}).summary()
        >>> "% on a year before" in table.as_text()
        True
        """
        return self._summary(_checks.fraction("alpha", alpha), _MOST_SERIES)

    def _summary(self, alpha: float, most: int) -> Summary:
        output, applied, baseline = self._output, self._applied, self.baseline
        names = [output.labels.name_of(column) for column in output.columns[:most]]
        title = "Prediction"
        if self._forecast is not None:
            title = "Forecast" if self._forecast.least_steps else "Nowcast"
        notes = [f"Method {self._options.method!r}, on data up to {applied.data_labels.text(-1)}."]
        if self._forecast is not None and any(f.units.is_averaged for f in self._forecast.targets):
            notes.append("Series of a higher frequency are averaged over each period first.")
        notes += forecast_table.fiscal_note(output.rows)
        if self._forecast is not None and baseline is not None:
            given = dict.fromkeys(figures.columns[0] for figures in self._forecast.assumptions)
            title = (
                f"{title} given {shorten(', '.join(map(applied.series_labels.name_of, given)), 60)}"
            )
            notes.append("A scenario is a conditional expectation, not a causal effect.")
        if len(names) < len(output.columns):
            notes.append(f"These are the first {len(names)} of {len(output.columns):,} series.")
        return forecast_table.summarize(
            title=title,
            dates=output.rows,
            series=list(zip(names, self._unit_names(most, means=False), strict=True)),
            predicted=self._marginals,
            baseline=None if baseline is None else baseline._marginals,
            long_run=self._long_run(most),
            alpha=alpha,
            notes=notes,
        )

    def _long_run(self, most: int) -> forecast_table.LongRuns | None:
        """Return the first series' long runs, unless this is a nowcast or a fit that sets none."""
        forecast, names = self._forecast, self._output.names[:most]
        if forecast is None or not (forecast.least_steps or forecast.long_run):
            return None
        columns, ends = self._applied.series_labels.find_series(names)[0], forecast.ends
        return forecast_table.LongRuns(
            ends.figures[columns],
            ends.own.figures[columns] if forecast.long_run else None,
            ends.own.is_growth[columns],
            np.isin(columns, list(forecast.long_run)),
        )

    def _unit_names(self, most: int, means: bool) -> list[str]:
        """Name the first series' units; with `means`, say which are averages."""
        output, applied = self._output, self._applied
        columns = applied.series_labels.find_series(output.names[:most])[0]
        period = output.rows.freqstr[0] if isinstance(output.rows, pd.PeriodIndex) else None
        targets = () if self._forecast is None else self._forecast.targets
        averaged = {j for f in targets if f.units.is_averaged for j in f.columns}
        codes, width = applied.all_differencing.codes, len(applied.labels.columns)
        return [
            on_axis(
                name,
                period if j in averaged or j >= width else None,
                NAMES[codes[j]],
                means and j in averaged,
            )
            for j, name in zip(columns, output.units, strict=False)
        ]

    def _bounds(self, alpha: float) -> tuple[Array, Array]:
        score = special.ndtri(_checks.fraction("alpha", alpha) / 2)
        return self._marginals.quantile(score), self._marginals.quantile(-score)

    def __repr__(self) -> str:
        dates, series = self._marginals.center.shape
        method = self._options.method
        return f"<FactorPrediction: {dates} dates, {series} series, method {method!r}>"


def _product(outer: pd.Index, inner: pd.Index, names: list[str]) -> pd.MultiIndex:
    """Return all pairs of labels, with levels in the order in which they come, for quick lookup."""
    levels = outer.unique(), inner.unique()
    codes = np.meshgrid(levels[0].get_indexer(outer), levels[1].get_indexer(inner), indexing="ij")
    return pd.MultiIndex(levels, [part.ravel() for part in codes], names=names)


class Fits(Mapping[Any, Any]):
    """The statsmodels results behind a prediction, by name."""

    def __init__(self, forecaster: Forecaster, output: OutputLabels, steps: int) -> None:
        # The forecaster is kept, not its fitter, which is a closure and cannot be pickled.
        self._forecaster, self._steps = forecaster, steps
        self._built = deepcopy(forecaster.factor_fits())
        names = output.names
        by_series = forecaster.series_fitter() is not None
        pairs, width = zip(names, output.columns, strict=True), len(forecaster.training.loadings)
        self._columns = {name: j for name, j in pairs if by_series and j < width}
        self._keys = dict.fromkeys([*self._built, *self._columns])

    def __getitem__(self, key: Any) -> Any:
        if key not in self._keys:
            raise KeyError(
                f"No fit is named {_checks.quoted(key)}, only "
                f"{_checks.name_some(list(self)) or 'none'}."
            )
        if key not in self._built and (fit_series := self._forecaster.series_fitter()):
            self._built[key] = fit_series(int(self._columns[key]), self._steps)
        return self._built[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __repr__(self) -> str:
        return f"<statsmodels fits: {_checks.name_some(list(self)) or 'none'}>"
