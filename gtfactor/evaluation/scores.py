"""The results of a backtest: its errors, and measures and tests of accuracy."""

from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from gtfactor import _checks
from gtfactor._typing import Array, Seed
from gtfactor.evaluation import comparisons, reports
from gtfactor.evaluation.diebold_mariano import DieboldMarianoResult, diebold_mariano
from gtfactor.evaluation.race import Race
from gtfactor.evaluation.sheet import Sheet, geometric_means, require_scores
from gtfactor.evaluation.spans import dates_between, dates_named
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.report import backtest_report as report
from gtfactor.report.canvas import Size

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BacktestResults:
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

    def __init__(self, race: Race, names: list[Any]) -> None:
        self._sheet = Sheet(race, names, np.ones(race.targets.panel.nobs, bool))
        for name in names:  # a benchmark that cannot be fitted fails now, not at the first score
            race.forecasts(name)
        self._sheet.warn_of_undefined()

    @property
    def origins(self) -> pd.Index:
        """The last date known at each origin."""
        grid = self._sheet.race.grid
        rows = np.unique(grid.origin_rows[self._sheet.kept])
        is_run = rows[-1] - rows[0] + 1 == len(rows)  # a slice keeps the frequency
        return grid.origins.index[slice(rows[0], rows[-1] + 1) if is_run else rows].copy(deep=True)

    @property
    def errors(self) -> pd.DataFrame:
        """Actual less forecast: rows by step and origin, columns by model and series.

        NaN marks a value that was not observed, or a series that the model had left out.
        """
        return self._sheet.long(self._sheet.errors)

    @property
    def forecasts(self) -> pd.DataFrame:
        """The forecasts, laid out as `errors`."""
        return self._sheet.long(self._sheet.forecasts)

    @property
    def forecast_error(self) -> pd.DataFrame:
        """The paper's FE: the root mean squared error over series, averaged over origins."""
        sheet = self._sheet
        counts = require_scores(sheet.scored.sum(axis=2), "any series")
        by_origin = np.sqrt(divide_or_zero(sheet.squares(sheet.errors).sum(axis=3), counts))
        return sheet.by_step(by_origin.sum(axis=1) / np.count_nonzero(counts, axis=0))

    @property
    def relative_msfe(self) -> pd.DataFrame:
        """Squared errors pooled over series, over those of the training mean.

        Each series is divided by its variance in the first training sample, and is left out if
        it did not vary there.
        """
        sheet = self._sheet
        reference = require_scores(sheet.pooled(sheet.mean_errors), "any varying series")
        return sheet.by_step(sheet.pooled(sheet.errors).sum(axis=1) / reference.sum(axis=0))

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
        sheet, column = self._sheet, self._sheet.column(target)
        counts = require_scores(sheet.scored[..., column], repr(target)).sum(axis=0)
        return sheet.by_step(sheet.squares(sheet.errors)[..., column].sum(axis=1) / counts)

    def msfe_ratio(self, benchmark: Any = "ar4", *, by_series: bool = False) -> pd.DataFrame:
        """Return the geometric mean, over series, of the MSFE over a benchmark's.

        Parameters
        ----------
        benchmark : label, default "ar4"
            A benchmark or a model. Series that it forecasts without error are left out.
        by_series : bool, default False
            Give each series' own ratio, in rows by series and step.

        Returns
        -------
        DataFrame
            Steps by models. Below 1 is better than the benchmark.
        """
        sheet = self._sheet.including(benchmark)
        return self._ratios(*sheet.ratios(sheet.errors**2, benchmark), by_series)

    def crps_ratio(self, benchmark: Any = "ar4", *, by_series: bool = False) -> pd.DataFrame:
        """Return `msfe_ratio` for the continuous ranked probability score, which judges the bands.

        Parameters
        ----------
        benchmark, by_series
            As in `msfe_ratio`.

        Returns
        -------
        DataFrame
            Steps by models. NaN, with a warning, where a model has no bands.
        """
        sheet = self._sheet.including(benchmark)
        return self._ratios(*sheet.ratios(sheet.crps(), benchmark), by_series)

    def coverage(self, alpha: float = 0.05, *, by_series: bool = False) -> pd.DataFrame:
        """Return the share of outcomes that fell within the bands.

        Parameters
        ----------
        alpha : float, default 0.05
            The bands should cover ``1 - alpha``.
        by_series : bool, default False
            Give each series' own share, in rows by series and step, and not their mean.

        Returns
        -------
        DataFrame
            Steps by models. NaN, with a warning, where a model has no bands.
        """
        sheet = self._sheet
        counted = require_scores(sheet.scored.sum(axis=0).T > 0, "any series").T
        shares = sheet.means(sheet.covered(alpha))
        if _checks.flag("by_series", by_series):
            return sheet.by_series(shares, counted)
        return sheet.by_step(shares.sum(axis=2) / counted.sum(axis=1))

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
        """
        sheet, part = self._sheet, copy(self)
        dates = sheet.dates & dates_between(sheet.labels, start, end, ("start", "end"))
        part._sheet = replace(sheet, dates=dates & ~dates_named(sheet.labels, exclude, "exclude"))
        if not part._sheet.kept.any():
            rows = sheet.race.grid.rows[sheet.kept]
            raise ValueError(
                f"That leaves none of the dates forecast, which run from "
                f"{sheet.labels.text(rows.min())} to {sheet.labels.text(rows.max())}. Keep some."
            )
        return part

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
        sheet = self._sheet.including(a, b)
        first, second = _losses(sheet, sheet.errors_of([a, b]), target, step)
        return diebold_mariano(first, second, step=self._overlap(step), **options)

    def clark_west(
        self, model: Any, nested: Any, *, target: Any = None, step: int = 1
    ) -> comparisons.ClarkWestResult:
        r"""Test whether a model improves on a smaller one that it nests (Clark and West, 2007).

        Parameters
        ----------
        model, nested : label
            The larger model, and the one that it reduces to if its extra terms are zero.
        target, step
            As in `diebold_mariano`.

        Returns
        -------
        ClarkWestResult
            With the attributes of a `DieboldMarianoResult`. The p-value is one-sided, and small
            where the extra terms help.

        Notes
        -----
        Estimating terms that are zero adds noise, so the Diebold-Mariano test leans towards the
        smaller model. This one tests the mean of :math:`e_n^2 - e_m^2 + (e_n - e_m)^2`, which
        takes that noise out, with the standard error and correction of `table`.
        """
        sheet = self._sheet.including(model, nested)
        own, smaller = sheet.errors_of([model, nested])
        losses = _losses(sheet, np.array([own, smaller, smaller - own]), target, step)
        return comparisons.clark_west(losses[0], losses[1], losses[2], self._overlap(step))

    def confidence_set(
        self,
        target: Any = None,
        step: int = 1,
        alpha: float = 0.1,
        *,
        reps: int = 2000,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Return the model confidence set of Hansen, Lunde and Nason (2011), under squared loss.

        It needs the arch package.

        Parameters
        ----------
        target, step
            As in `diebold_mariano`.
        alpha : float, default 0.1
            The set holds the best model with a probability of about ``1 - alpha``, or more.
        reps : int, default 2000
            The draws of the stationary bootstrap. Its mean block is the root of the number of
            forecasts, or the step if that is longer.
        rng : int or numpy.random.Generator, optional
            The source of the draws; by default a fixed one, so that a call repeats.

        Returns
        -------
        DataFrame
            For each model its mean `loss`, its `pvalue`, and whether it is `included`.
        """
        sheet, alpha = self._sheet, _checks.fraction("alpha", alpha)
        losses = _losses(sheet, sheet.errors, target, step)
        pvalues = comparisons.confidence_pvalues(
            losses, self._overlap(step), _checks.integer("reps", reps, 100), _checks.seed_from(rng)
        )
        columns = {"loss": losses.mean(axis=1), "pvalue": pvalues, "included": pvalues > alpha}
        return pd.DataFrame(columns, sheet.models)

    def table(self, targets: Any = None, steps: Any = None, benchmark: Any = "ar4") -> Summary:
        """Tabulate MSFE ratios for a paper, with Diebold-Mariano stars and the best in bold.

        Parameters
        ----------
        targets : label or list of labels, optional
            The series; all by default.
        steps : int or list of int, optional
            The horizons; all by default.
        benchmark : label, default "ar4"
            What the others are divided by and tested against. Its column shows its RMSE.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Targets and steps by models, with ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.

        Notes
        -----
        The stars are those of `diebold_mariano` with ``hln=True``, two-sided. As forecasts for
        several steps overlap, Andrews' bandwidth is raised to the step where it is shorter.
        """
        return reports.table(self._sheet, targets, steps, benchmark)

    def summary(self) -> Summary:
        """Summarise the design and each model's accuracy.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Tables for a report. The first ratio is to "ar4" if the backtest has it, and else to
            its first benchmark other than the mean.
        """
        return reports.summary(self._sheet, self.relative_msfe, self.forecast_error)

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
        sheet, grid, position = self._sheet, self._sheet.race.grid, self._sheet.step(step)
        relative, known = self.relative_msfe, sheet.kept[:, position]
        reference = sheet.pooled(sheet.mean_errors)[known, position]
        gains = (reference - sheet.pooled(sheet.errors)[:, known, position]) / reference.sum()
        origins = grid.origins.index[grid.origin_rows[known, position]]
        return report.plot(relative, pd.DataFrame(gains.T, origins), step, figsize)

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
            The series, one to a panel; by default all in one, pooled as in `relative_msfe`.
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
        """
        sheet, gains = self._sheet.including(benchmark), {}
        others = [name for name in sheet.names if name != benchmark]
        errors, labels = sheet.errors_of([benchmark, *others]), sheet.labels
        for column in [None] if targets is None else labels.find_series(targets)[0]:
            title = "All series, pooled" if column is None else labels.name_of(column)
            losses, dates = sheet.over_time(errors, column, sheet.step(step))
            require_scores(losses[:1].T, repr(title))
            gains[title] = pd.DataFrame((losses[0] - losses[1:]).T / losses[0].sum(), dates)
        heading = f"Cumulative gain on {benchmark}, {sheet.steps.name} {step}"
        return report.plot_gains(gains, others, heading, figsize)

    def _ratios(self, ratios: Array, comparable: Array, by_series: bool) -> pd.DataFrame:
        ratios = ratios[: len(self._sheet.names)]
        if _checks.flag("by_series", by_series):
            return self._sheet.by_series(ratios, comparable)
        return self._sheet.by_step(geometric_means(ratios, comparable))

    def _overlap(self, step: int) -> int:
        return int(self._sheet.race.grid.overlaps[self._sheet.step(step)])

    def __repr__(self) -> str:
        names = _checks.name_some(self._sheet.names)
        return f"<BacktestResults: {names}; {len(self.origins)} origins>"


def _losses(sheet: Sheet, errors: Array, target: Any, step: int) -> Array:
    column = None if target is None else sheet.column(target)
    return sheet.over_time(errors, column, sheet.step(step))[0]
