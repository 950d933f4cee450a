"""A backtest's errors, and its measures of accuracy."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array
from gtfactor.evaluation.losses import LossTable, require_scores
from gtfactor.exceptions import StuckSeriesWarning, warn
from gtfactor.linalg.scaling import divide_or_zero


@with_shared_text
class Measures:
    """The errors and scores of `BacktestResults`, on which its tests and reports build."""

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

    def pit(self) -> pd.DataFrame:
        """Return the probability that each forecast gave to a figure below the outcome.

        These probability integral transforms are uniform on (0, 1) if the forecast distributions
        are right. A histogram with heaps at both ends shows bands that are too narrow, and one that
        leans shows a bias.

        Returns
        -------
        DataFrame
            Laid out as `errors`, with NaN where those are.

        Warns
        -----
        $no_bands

        Notes
        -----
        Forecasts for more than one step overlap, so their transforms are not independent. An
        outcome that lies on one of a model's `bounds` gets the middle of the probability there.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, backtest, datasets
        >>> bt = backtest({"GT": GTFactorModel(datasets.load_macro(), k_factors=3)}, 190)
        >>> bool(bt.pit()["GT", "cpi"].between(0, 1).all())
        True
        """
        return self._by_cell(self._table.pit())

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
