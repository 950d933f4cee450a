"""The loadings' bootstrap, with its table and its plot."""

from collections.abc import Iterator
from typing import Any

from statsmodels.iolib.summary import Summary

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor.diagnostics import bootstrap
from gtfactor.report import loading_intervals
from gtfactor.report.canvas import Figure, Size, Target


@with_shared_text
class LoadingBootstrap(bootstrap.LoadingBootstrap):  # noqa: D101
    __doc__ = bootstrap.LoadingBootstrap.__doc__

    def summary(self, alpha: float = 0.05, *, max_series: int = 150) -> Summary:
        """Tabulate the loadings on the trends, the factors and the spikes, each with its interval.

        Parameters
        ----------
        alpha : float, default 0.05
            The coverage is ``1 - alpha``.
        max_series : int, default 150
            The most series to show: those that load most on any component.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, renders in a notebook, and has `as_html`, `as_latex` and `as_csv`.

        Raises
        ------
        $wrong_alpha

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> boot = GTFactorModel(datasets.load_macro()).fit().bootstrap_loadings(50)
        >>> "Loadings on the factors" in boot.summary().as_latex()
        True
        """
        method = f"{len(self.draws):,} bootstrap draws in blocks of {self.block_length} dates"
        most = _checks.integer("max_series", max_series)
        return loading_intervals.summarize([*self._parts(alpha)], self._labels, most, alpha, method)

    def plot(
        self,
        alpha: float = 0.05,
        *,
        max_factors: int = 8,
        max_series: int = 40,
        ax: Any = None,
        fig: Any = None,
        figsize: Size | None = None,
    ) -> "Figure":
        """Plot the loadings with their intervals, in a panel for each trend, factor and spike.

        Parameters
        ----------
        alpha : float, default 0.05
            The coverage is ``1 - alpha``.
        max_factors : int, default 8
            The most factors to show, and likewise trends and spikes.
        max_series : int, default 40
            The most series to show: those that load most on any component.
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        ValueError
            If `alpha` is not between 0 and 1, or `ax` and `fig` do not suit the plot.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> figure = GTFactorModel(datasets.load_macro()).fit().bootstrap_loadings(50).plot()
        """
        most = (
            _checks.integer("max_factors", max_factors),
            _checks.integer("max_series", max_series),
        )
        target = Target(ax, fig, figsize)
        return loading_intervals.plot([*self._parts(alpha)], self._labels, most, alpha, target)

    def _parts(self, alpha: float) -> Iterator[loading_intervals.Intervals]:
        if isinstance(self.trends, LoadingBootstrap):
            yield from self.trends._parts(alpha)
        margins, distances = self._margins(alpha), self.distance_conf_int(alpha)
        yield loading_intervals.Intervals(
            self._kind, list(self._factors), self._loadings, margins, distances
        )
        if isinstance(self.spikes, LoadingBootstrap):
            yield from self.spikes._parts(alpha)
