"""The results of a backtest: its scores on some of the dates, in tables and in plots."""

from dataclasses import replace
from typing import Any

import pandas as pd
from statsmodels.iolib.summary import Summary

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor.evaluation import reports
from gtfactor.evaluation.benchmarks import USUAL_BENCHMARKS
from gtfactor.evaluation.losses import require_scores
from gtfactor.evaluation.significance import SignificanceMethods
from gtfactor.evaluation.spans import dates_between, dates_named
from gtfactor.report import backtest_plots
from gtfactor.report.canvas import Figure, Size


class _Default(str):
    """A default that can be told from the same word when a caller passes it."""


_AR4 = _Default("ar4")


@with_shared_text
class BacktestResults(SignificanceMethods):
    """The outcome of `backtest`.

    A value is scored only if it was observed and every model forecast it, so that all are judged
    on the same cells. Wherever a method takes a model's name, it also takes any benchmark's.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, backtest, datasets
    >>> bt = backtest({"GT": GTFactorModel(datasets.load_macro(), k_factors=3)}, 180, steps=2)
    >>> bt.msfe("cpi").shape, bt.errors["GT"].loc[2].shape
    ((2, 3), (21, 9))
    >>> bt.subset(exclude="2008").msfe_ratio("ar4").shape
    (2, 3)
    """

    def subset(self, start: Any = None, end: Any = None, exclude: Any = None) -> "BacktestResults":
        """Return the results for some of the dates forecast. Nothing is estimated again.

        Parameters
        ----------
        start, end : date or int, optional
            The first and last dates to score, both included.
        exclude : date, (first, last) or list of these, optional
            Dates to set aside, such as ``"2020"`` or ``("2020-03", "2021-06")``. Forecasts of
            later dates that were made from them still count.

        Returns
        -------
        BacktestResults
            The same models, scored on those dates.

        Raises
        ------
        ValueError
            If a date is not on the data's calendar, or none of the dates forecast is left.
        """
        table, labels = self._table, self._table.labels
        dates = table.dates & dates_between(labels, start, end, ("start", "end"))
        part = replace(table, dates=dates & ~dates_named(labels, exclude, "exclude"))
        if not part.kept.any():
            rows = table.design.target_rows[table.kept]
            raise ValueError(
                f"That leaves none of the dates forecast, which run from "
                f"{labels.text(rows.min())} to {labels.text(rows.max())}. Keep some."
            )
        return BacktestResults(part)

    def table(self, targets: Any = None, steps: Any = None, benchmark: Any = _AR4) -> Summary:
        """Tabulate MSFE ratios for a paper, with Diebold-Mariano stars and the best in bold.

        Parameters
        ----------
        targets : label or list of labels, optional
            The series; all by default.
        steps : int or list of int, optional
            The horizons; all by default.
        benchmark : label, optional
            What the others are divided by and tested against. Its column shows its RMSE. By
            default it is "ar4", unless the backtest was given its own `benchmarks` without that
            one: then it is the first of those, with the mean as a last resort.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Targets and steps by models, with ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.

        Raises
        ------
        $unknown_model
        ValueError
            If a step is beyond the backtest's, or the benchmark forecasts a target without error.

        Notes
        -----
        The stars are those of `diebold_mariano` with ``hln=True``, two-sided. As forecasts for
        several steps overlap, Andrews' bandwidth is raised to the step where it is shorter.

        References
        ----------
        $diebold1995
        $harvey1997
        """
        if benchmark is _AR4:
            is_asked = tuple(self._table.asked_benchmarks) not in (USUAL_BENCHMARKS, ())
            benchmark = self._leading_benchmark if is_asked else "ar4"
        return reports.table(self._table, targets, steps, benchmark)

    def summary(self) -> Summary:
        """Summarise the design and each model's accuracy.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Tables for a report. The first ratio is to "ar4" if the backtest has it, and else to
            its first benchmark other than the mean.
        """
        names, benchmark = self._table.names, self._leading_benchmark
        table = self._table.including(benchmark)
        ratios = self._by_step(table.geometric_means(table.errors**2, benchmark)[: len(names)])
        scores = self.relative_msfe, self.forecast_error, ratios
        return reports.summary(self._table, benchmark, *scores)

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

        Raises
        ------
        ValueError
            If the step is beyond the backtest's.
        """
        table, design, position = self._table, self._table.design, self._table.position(step)
        relative, known = self.relative_msfe, table.kept[:, position]
        reference = table.pooled(table.errors_of_mean)[known, position]
        gains = (reference - table.pooled(table.errors)[:, known, position]) / reference.sum()
        origins = design.panel.labels.index[design.origin_rows[known, position]]
        return backtest_plots.plot(relative, pd.DataFrame(gains.T, origins), step, figsize)

    def plot_loss_differences(
        self,
        targets: Any = None,
        step: int = 1,
        benchmark: Any = "ar4",
        *,
        figsize: Size | None = None,
    ) -> "Figure":
        """Plot a benchmark's squared errors less each model's, cumulated over the dates forecast.

        A line rises while its model does better. It is scaled to end at one less the MSFE ratio.

        Parameters
        ----------
        targets : label or list of labels, optional
            The series, one to a panel. By default all are pooled in one, each divided by its
            variance in the first training sample.
        step : int, default 1
            The horizon.
        benchmark : label, default "ar4"
            A benchmark or a model.
        figsize : (float, float), optional
            The figure's size in inches.

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        $unknown_model
        ValueError
            If the step is beyond the backtest's, or has no date to score.

        References
        ----------
        $welch2008
        """
        table, gains = self._table.including(benchmark), {}
        others = [name for name in table.names if name != benchmark]
        errors, labels = table.errors_of(benchmark, *others), table.labels
        for column in [None] if targets is None else labels.find_series(targets)[0]:
            title = "All series, pooled" if column is None else labels.name_of(column)
            losses, dates = table.over_time(errors, column, step)
            require_scores(losses[:1].T, repr(title))
            gains[title] = pd.DataFrame((losses[0] - losses[1:]).T / losses[0].sum(), dates)
        heading = f"Cumulative gain on {benchmark}, {table.steps.name} {step}"
        return backtest_plots.plot_gains(gains, others, heading, figsize)

    @property
    def _leading_benchmark(self) -> str:
        others = [name for name in self._table.asked_benchmarks if name != "mean"]
        return "ar4" if "ar4" in self._table.names else next(iter(others), "mean")

    def __repr__(self) -> str:
        names = _checks.name_some(self._table.names)
        return f"<BacktestResults: {names}; {len(self.origins)} origins>"
