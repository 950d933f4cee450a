"""The errors of a backtest, and measures and tests of accuracy."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.evaluation.diebold_mariano import DieboldMarianoResult, diebold_mariano
from gtfactor.evaluation.origins import Schedule, observed_mean
from gtfactor.linalg.scaling import column_moments, divide_or_zero
from gtfactor.panel.checked import Panel
from gtfactor.report import backtest_report as report
from gtfactor.report.canvas import Size

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BacktestResults:
    """The outcome of `backtest`.

    A value is scored only if it was observed and every model forecast it, so that all are judged
    on the same cells.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, backtest, datasets
    >>> bt = backtest({"GT": GTFactorModel(datasets.load_macro(), k_factors=3)}, 180, steps=2)
    >>> bt.msfe("cpi").shape, bt.errors["GT"].loc[2].shape
    ((2, 3), (21, 9))
    """

    def __init__(
        self, panel: Panel, schedule: Schedule, forecasts: dict[Any, Array], mean: Array
    ) -> None:
        self._labels, self._schedule, self._names = panel.labels, schedule, list(forecasts)
        rows = np.arange(schedule.start, schedule.nobs)[:, None] + np.arange(schedule.steps)
        self._in_sample = rows < schedule.nobs
        actual = panel.values[np.minimum(rows, schedule.nobs - 1)].astype(float)
        actual[~self._in_sample] = np.nan
        self._forecasts = np.array(list(forecasts.values()))
        self._errors = actual - self._forecasts
        self._scored = ~np.isnan(self._errors).any(axis=0) & ~np.isnan(mean)
        self._mean_errors = actual - mean
        first = panel.values[schedule.training(schedule.start)]
        center, seen = observed_mean(first)
        spread = column_moments(np.where(np.isnan(first), center, first)).std
        spread = spread * np.sqrt(divide_or_zero(np.full(len(seen), len(first) - 1.0), seen - 1.0))
        self._gain = divide_or_zero(np.ones_like(spread), spread)

    @property
    def origins(self) -> pd.Index:
        """The last date known at each origin."""
        return self._labels.index[self._schedule.start - 1 : -1].copy(deep=True)

    @property
    def errors(self) -> pd.DataFrame:
        """Actual less forecast: rows by step and origin, columns by model and series.

        NaN marks a value that was not observed, or a series that the model had left out.
        """
        return self._long(self._errors)

    @property
    def forecasts(self) -> pd.DataFrame:
        """The forecasts, laid out as `errors`."""
        return self._long(self._forecasts)

    @property
    def forecast_error(self) -> pd.DataFrame:
        """The paper's FE: the root mean squared error over series, averaged over origins."""
        counts = self._require_scores(self._scored.sum(axis=2), "any series")
        by_origin = np.sqrt(divide_or_zero(self._squares(self._errors).sum(axis=3), counts))
        return self._by_step(by_origin.sum(axis=1) / np.count_nonzero(counts, axis=0))

    @property
    def relative_msfe(self) -> pd.DataFrame:
        """Squared errors pooled over series, over those of the training mean.

        Each series is divided by its variance in the first training sample, and is left out if
        it did not vary there.
        """
        reference = self._require_scores(self._pooled(self._mean_errors), "any varying series")
        return self._by_step(self._pooled(self._errors).sum(axis=1) / reference.sum(axis=0))

    def msfe(self, target: Any) -> pd.DataFrame:
        """Return one series' mean squared forecast error.

        Parameters
        ----------
        target : label
            The series.

        Returns
        -------
        DataFrame
            Steps by models, in the series' squared units.
        """
        column = self._column(target)
        counts = self._require_scores(self._scored[..., column], repr(target)).sum(axis=0)
        return self._by_step(self._squares(self._errors)[..., column].sum(axis=1) / counts)

    def diebold_mariano(
        self, a: Any, b: Any, *, target: Any = None, step: int = 1, **options: Any
    ) -> DieboldMarianoResult:
        """Test whether two models forecast equally well, under squared loss.

        Parameters
        ----------
        a, b : label
            The names of models or benchmarks.
        target : label, optional
            The series; by default all, pooled as in `relative_msfe`.
        step : int, default 1
            The horizon.
        **options
            `alternative`, `kernel`, `bandwidth` and `hln`, as in `gtfactor.diebold_mariano`.

        Returns
        -------
        DieboldMarianoResult
            Its statistic is negative where `a` does better.
        """
        errors = self._errors[[self._model(a), self._model(b)]]
        if target is None:
            losses, scored = self._pooled(errors), self._scored.any(axis=2)
        else:
            column = self._column(target)
            losses, scored = errors[..., column] ** 2, self._scored[..., column]
        first, second = losses[:, scored[:, self._step(step)], step - 1]
        return diebold_mariano(first, second, step=step, **options)

    def summary(self) -> Summary:
        """Summarise the design and each model's accuracy.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Tables for a report.
        """
        schedule, labels = self._schedule, self._labels
        window = "expanding" if schedule.window is None else f"rolling, {schedule.window}"
        facts = [
            (
                "Origins:",
                f"{labels.text(schedule.start - 1)} to {labels.text(-2)}",
                "Window:",
                window,
            ),
            ("Forecasts:", f"{len(self.origins):,}", "Estimates:", f"{len(schedule.runs()):,}"),
            ("Series:", f"{len(labels.columns):,}", "Steps:", str(schedule.steps)),
        ]
        notes = ["Relative MSFE weights each series by its inverse variance in the first window."]
        if unscored := np.count_nonzero(~self._scored[self._in_sample]):
            notes.append(f"{unscored:,} values are not scored: missing, or left out by a model.")
        if flat := np.count_nonzero(self._gain == 0):
            notes.append(f"{flat:,} series had no variance there, and are left out of it.")
        return report.summarize(facts, self.relative_msfe, self.forecast_error, notes)

    def plot(self, step: int = 1, *, figsize: Size | None = None) -> "Figure":
        """Plot relative MSFE by step, and the cumulative gain on the mean over time.

        Parameters
        ----------
        step : int, default 1
            The horizon of the cumulative gain. Each line ends at one less the relative MSFE.
        figsize : (float, float), optional
            The figure's size in inches.

        Returns
        -------
        matplotlib.figure.Figure
            The plot.
        """
        relative, known = self.relative_msfe, self._in_sample[:, self._step(step)]
        reference = self._pooled(self._mean_errors)[known, step - 1]
        gains = (reference - self._pooled(self._errors)[:, known, step - 1]) / reference.sum()
        return report.plot(relative, pd.DataFrame(gains.T, self.origins[known]), step, figsize)

    def _squares(self, errors: Array) -> Array:
        return np.where(self._scored, errors, 0.0) ** 2

    def _pooled(self, errors: Array) -> Array:
        return np.asarray(self._squares(errors * self._gain).sum(axis=-1))

    @staticmethod
    def _require_scores(by_origin: Array, what: str) -> Array:
        if not by_origin.any(axis=0).all():
            raise ValueError(
                f"There is nothing to score for {what}: the later dates are missing, or a model "
                "left the series out. Start earlier, or use missing='em'."
            )
        return by_origin

    def _by_step(self, scores: Array) -> pd.DataFrame:
        steps = pd.RangeIndex(1, self._schedule.steps + 1, name="step")
        return pd.DataFrame(scores.T, steps, pd.Index(self._names, tupleize_cols=False))

    def _long(self, values: Array) -> pd.DataFrame:
        steps, origins = np.nonzero(self._in_sample.T)
        levels = [steps + 1, self.origins[origins].to_flat_index()]
        index = pd.MultiIndex.from_arrays(levels, names=["step", "origin"])
        columns = self._labels.columns.copy(deep=True)
        frames = [pd.DataFrame(one[origins, steps], index, columns) for one in values]
        return pd.concat(frames, axis=1, keys=self._names)

    def _column(self, target: Any) -> int:
        columns = self._labels.find_series(target)[0]
        if len(columns) > 1:
            raise ValueError("target must name one series. For all together, see relative_msfe.")
        return int(columns[0])

    def _model(self, name: Any) -> int:
        if name not in self._names:
            raise KeyError(
                f"No model is named {name!r}, only {_checks.name_some(self._names, 20)}."
            )
        return self._names.index(name)

    def _step(self, step: int) -> int:
        if _checks.integer("step", step) > self._schedule.steps:
            raise ValueError(f"step={step} is beyond the backtest's {self._schedule.steps} steps.")
        return step - 1

    def __repr__(self) -> str:
        return f"<BacktestResults: {_checks.name_some(self._names)}; {len(self.origins)} origins>"
