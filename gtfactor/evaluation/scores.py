"""The results of a backtest: its errors, and measures and tests of accuracy."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array, Seed
from gtfactor.evaluation import comparisons, reports
from gtfactor.evaluation.diebold_mariano import DieboldMarianoResult, diebold_mariano
from gtfactor.evaluation.losses import LossTable, require_scores
from gtfactor.evaluation.spans import dates_between, dates_named
from gtfactor.exceptions import StuckSeriesWarning, warn
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.report import backtest_plots
from gtfactor.report.canvas import Figure, Size


@with_shared_text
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

    def __init__(self, table: LossTable) -> None:
        self._table = table

    @property
    def origins(self) -> pd.Index:
        """The last date known at each origin."""
        design = self._table.design
        rows, dates = np.unique(design.origin_rows[self._table.kept]), design.panel.labels.index
        is_run = rows[-1] - rows[0] + 1 == len(rows)  # a slice keeps the frequency
        return dates[slice(rows[0], rows[-1] + 1) if is_run else rows].copy(deep=True)

    @property
    def errors(self) -> pd.DataFrame:
        """Actual less forecast: rows by step and origin, columns by model and series.

        NaN marks a value that was not observed, or a series that the model had left out.
        """
        return self._by_cell(self._table.errors)

    @property
    def forecasts(self) -> pd.DataFrame:
        """The forecasts, laid out as `errors`."""
        return self._by_cell([one.median for one in self._table.forecasts])

    @property
    def forecast_error(self) -> pd.DataFrame:
        """The paper's FE: the root mean squared error over series, averaged over origins."""
        table = self._table
        counts = require_scores(table.scored.sum(axis=2), "any series")
        by_origin = np.sqrt(divide_or_zero(table.squares(table.errors).sum(axis=3), counts))
        return self._by_step(by_origin.sum(axis=1) / np.count_nonzero(counts, axis=0))

    @property
    def relative_msfe(self) -> pd.DataFrame:
        """Squared errors pooled over series, over those of the training mean.

        Each series is divided by its variance in the first training sample, and is left out if
        it did not vary there.
        """
        table = self._table
        reference = require_scores(table.pooled(table.errors_of_mean), "any varying series")
        return self._by_step(table.pooled(table.errors).sum(axis=1) / reference.sum(axis=0))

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

        Raises
        ------
        $unknown_series
        $nothing_to_score
        """
        table, column = self._table, self._table.column(target)
        require_scores(table.scored[..., column], _checks.quoted(target))
        return self._by_step(table.means(table.errors**2)[..., column])

    def msfe_ratio(self, benchmark: Any = "ar4", *, by_series: bool = False) -> pd.DataFrame:
        """Return the geometric mean, over series, of the MSFE over a benchmark's.

        Parameters
        ----------
        $ratio_options

        Returns
        -------
        DataFrame
            Steps by models. Below 1 is better than the benchmark.

        Raises
        ------
        $unknown_model
        $nothing_to_score

        Warns
        -----
        $stuck
        """
        table = self._table.including(benchmark)
        return self._ratios(table, table.errors**2, benchmark, by_series)

    def crps_ratio(self, benchmark: Any = "ar4", *, by_series: bool = False) -> pd.DataFrame:
        r"""Return the geometric mean, over series, of the CRPS over a benchmark's.

        The continuous ranked probability score judges a forecast's whole distribution, and so its
        bands too.

        Parameters
        ----------
        $ratio_options

        Returns
        -------
        DataFrame
            Steps by models. Below 1 is better than the benchmark.

        Raises
        ------
        $unknown_model
        $nothing_to_score

        Warns
        -----
        $no_bands
        $stuck

        Notes
        -----
        For a forecast distribution F and an outcome y, the score is
        :math:`\int (F(x) - 1\{x \ge y\})^2 dx`.

        References
        ----------
        $gneiting2007
        """
        table = self._table.including(benchmark)
        return self._ratios(table, table.crps(), benchmark, by_series)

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
            Steps by models.

        Raises
        ------
        $nothing_to_score

        Warns
        -----
        $no_bands
        """
        table = self._table
        counted = require_scores(table.scored.sum(axis=0).T > 0, "any series").T
        shares = table.means(table.covered(alpha))
        if _checks.flag("by_series", by_series):
            return self._by_series(shares, counted)
        return self._by_step(shares.sum(axis=2) / counted.sum(axis=1))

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

    def diebold_mariano(
        self, a: Any, b: Any, *, target: Any = None, step: int = 1, **options: Any
    ) -> DieboldMarianoResult:
        """Test whether two models forecast equally well, under squared loss.

        Parameters
        ----------
        a, b : label
            The names of models or benchmarks.
        $tested_loss
        **options
            `alternative` ("two-sided"; or "less", that `a` has the smaller loss; or "greater"), the
            long-run variance's `kernel` ("qs", "parzen" or "bartlett") and `bandwidth` ("andrews"
            or a number), and ``hln=True`` for Harvey, Leybourne and Newbold's correction.

        Returns
        -------
        DieboldMarianoResult
            Its statistic is negative where `a` does better.

        Raises
        ------
        $unknown_model
        $too_few_forecasts

        References
        ----------
        $diebold1995
        $harvey1997
        """
        table = self._table.including(a, b)
        first, second = _losses(table, table.errors_of(a, b), target, step)
        return diebold_mariano(first, second, step=table.overlap(step), **options)

    def clark_west(
        self, model: Any, nested: Any, *, target: Any = None, step: int = 1
    ) -> comparisons.ClarkWestResult:
        """Test whether a model improves on a smaller one that it nests (Clark and West, 2007).

        Parameters
        ----------
        model, nested : label
            The larger model, and the one that it reduces to if its extra terms are zero.
        $tested_loss

        Returns
        -------
        ClarkWestResult
            The p-value is one-sided, and small where the extra terms help.

        Raises
        ------
        $unknown_model
        $too_few_forecasts

        Notes
        -----
        Estimating terms that are zero adds noise, so the Diebold-Mariano test leans towards the
        smaller model. This one tests the mean of :math:`e_n^2 - e_m^2 + (e_n - e_m)^2`, which
        takes that noise out, with the standard error and correction of `table`.

        References
        ----------
        $clark2007
        """
        table = self._table.including(model, nested)
        own, smaller = table.errors_of(model, nested)
        losses = _losses(table, np.array([own, smaller, smaller - own]), target, step)
        return comparisons.clark_west(losses[0], losses[1], losses[2], table.overlap(step))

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
        $tested_loss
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

        Raises
        ------
        ImportError
            If arch is not installed.
        $unknown_series
        $too_few_forecasts

        References
        ----------
        $hansen2011
        """
        table, alpha = self._table, _checks.fraction("alpha", alpha)
        losses = _losses(table, table.errors, target, step)
        pvalues = comparisons.confidence_pvalues(
            losses, table.overlap(step), _checks.integer("reps", reps, 100), _checks.seed_from(rng)
        )
        columns = {"loss": losses.mean(axis=1), "pvalue": pvalues, "included": pvalues > alpha}
        return pd.DataFrame(columns, self._names)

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
        return reports.table(self._table, targets, steps, benchmark)

    def summary(self) -> Summary:
        """Summarise the design and each model's accuracy.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Tables for a report. The first ratio is to "ar4" if the backtest has it, and else to
            its first benchmark other than the mean.
        """
        names, models = self._table.names, self._table.models
        others = [name for name in names if name not in models and name != "mean"]
        benchmark = "ar4" if "ar4" in names else next(iter(others), "mean")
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

    def _ratios(
        self, table: LossTable, losses: Array, benchmark: Any, by_series: bool
    ) -> pd.DataFrame:
        """Label the ratios of some losses, less any benchmark that the `table` has in addition."""
        shown = slice(len(self._names))
        if _checks.flag("by_series", by_series):
            ratios, comparable = table.ratios(losses, benchmark)
            return self._by_series(ratios[shown], comparable)
        means = table.geometric_means(losses, benchmark)
        if note := table.stuck_note():
            warn(StuckSeriesWarning, f"{note} Use by_series=True, or leave them out of targets.")
        return self._by_step(means[shown])

    @property
    def _names(self) -> pd.Index:
        return pd.Index(self._table.names, tupleize_cols=False)

    def _by_step(self, scores: Array) -> pd.DataFrame:
        """Label scores of models by steps."""
        return pd.DataFrame(scores.T, self._table.steps, self._names)

    def _by_series(self, scores: Array, shown: Array) -> pd.DataFrame:
        """Label scores of models by steps by series, for the steps and series that are `shown`."""
        table, (series, steps) = self._table, np.nonzero(shown.T)
        levels = [table.labels.columns[series].to_flat_index(), table.steps[steps]]
        index = pd.MultiIndex.from_arrays(levels, names=["series", table.steps.name])
        return pd.DataFrame(scores[:, steps, series].T, index, self._names)

    def _by_cell(self, values: Iterable[Array]) -> pd.DataFrame:
        """Label each model's values of origins by steps by series, as `errors` has them."""
        table, (steps, origins) = self._table, np.nonzero(self._table.kept.T)
        dates = table.design.panel.labels.index[table.design.origin_rows[origins, steps]]
        levels = [steps + 1, dates.to_flat_index()]
        index = pd.MultiIndex.from_arrays(levels, names=[table.steps.name, "origin"])
        columns = table.labels.columns.copy(deep=True)
        frames = [pd.DataFrame(one[origins, steps], index, columns) for one in values]
        if len({len(name) if isinstance(name, tuple) else 0 for name in table.names}) == 1:
            return pd.concat(frames, axis=1, keys=table.names)
        # pandas would split tuples into levels, and the benchmarks' names into letters.
        joined = pd.concat(frames, axis=1, keys=range(len(frames)))
        return joined.set_axis(joined.columns.set_levels([self._names], level=[0]), axis=1)

    def __repr__(self) -> str:
        names = _checks.name_some(self._table.names)
        return f"<BacktestResults: {names}; {len(self.origins)} origins>"


def _losses(table: LossTable, errors: Array, target: Any, step: int) -> Array:
    """Return the losses of `LossTable.over_time` for a `target`, or for all if it is None."""
    column = None if target is None else table.column(target)
    return table.over_time(errors, column, step)[0]
