"""Plots of the factors, the loadings, the fit and the choice of r and K."""

from typing import Any

from gtfactor._docstrings import with_shared_text
from gtfactor.report import factor_plots, selection_plots, share_plots
from gtfactor.report.canvas import Figure, Size, Target
from gtfactor.results.base import BaseResults


@with_shared_text
class FitPlots(BaseResults):
    """The plots of `GTFactorResults` that show the estimates."""

    def plot_factors(
        self,
        max_factors: int = 8,
        *,
        ax: Any = None,
        fig: Any = None,
        figsize: Size | None = None,
    ) -> "Figure":
        """Plot any trends and each factor over time. Extreme values are marked, and left off.

        Parameters
        ----------
        max_factors : int, default 8
            The most factors to show.
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        $no_factors_to_plot

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_factors()
        """
        return factor_plots.plot_factors(self._applied, max_factors, Target(ax, fig, figsize))

    def plot_spikes(
        self,
        max_spikes: int = 8,
        *,
        ax: Any = None,
        fig: Any = None,
        figsize: Size | None = None,
    ) -> "Figure":
        """Plot each of the `spikes` over time. Extreme dates are marked, and left off the axis.

        Parameters
        ----------
        max_spikes : int, default 8
            The most spikes to show.
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        ValueError
            If there are no spikes, or `ax` and `fig` do not suit the plot.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, simulate_panel
        >>> panel = simulate_panel(300, 60, k_spikes=2, rng=0).endog
        >>> figure = GTFactorModel(panel, k_factors="pervasive").fit().plot_spikes()
        """
        return factor_plots.plot_spikes(self._applied, max_spikes, Target(ax, fig, figsize))

    def plot_loadings(
        self,
        max_factors: int = 20,
        *,
        ax: Any = None,
        fig: Any = None,
        figsize: Size | None = None,
    ) -> "Figure":
        """Plot the loadings as a heatmap, with each group's series together.

        Any trends come first. A model with nothing but spikes shows their loadings.

        Parameters
        ----------
        max_factors : int, default 20
            The most factors to show.
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        $no_factors_to_plot

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_loadings()
        """
        return factor_plots.plot_loadings(self._applied, max_factors, Target(ax, fig, figsize))

    def plot_spectra(
        self,
        max_factors: int = 8,
        *,
        ax: Any = None,
        fig: Any = None,
        figsize: Size | None = None,
    ) -> "Figure":
        """Plot each factor's spectral density, and any trend's in changes, against white noise's.

        Parameters
        ----------
        max_factors : int, default 8
            The most factors to show.
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        $no_factors_to_plot

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_spectra()
        """
        return factor_plots.plot_spectra(self._applied, max_factors, Target(ax, fig, figsize))

    def plot_rsquared(
        self, *, ax: Any = None, fig: Any = None, figsize: Size | None = None
    ) -> "Figure":
        """Plot R-squared by series.

        Parameters
        ----------
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        $wrong_axes

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_rsquared()
        """
        return share_plots.plot_rsquared(self._applied, Target(ax, fig, figsize))

    def plot_variance_shares(
        self, *, ax: Any = None, fig: Any = None, figsize: Size | None = None
    ) -> "Figure":
        """Plot each series' `variance_shares` as a stacked bar, by group.

        Parameters
        ----------
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        $wrong_axes

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro()).fit()
        >>> figure = res.plot_variance_shares()
        """
        return share_plots.plot_variance_shares(self._applied, Target(ax, fig, figsize))

    def plot_marginal_rsquared(
        self,
        max_factors: int = 8,
        *,
        ax: Any = None,
        fig: Any = None,
        figsize: Size | None = None,
    ) -> "Figure":
        """Plot each factor's `marginal_rsquared`, with a bar for each series, by group.

        Parameters
        ----------
        max_factors : int, default 8
            The most factors to show.
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        $no_factors_to_plot

        References
        ----------
        $mccracken2016

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro()).fit()
        >>> figure = res.plot_marginal_rsquared()
        """
        return share_plots.plot_marginal_rsquared(
            self._applied, max_factors, Target(ax, fig, figsize)
        )

    def plot_eigenvalues(
        self, *, ax: Any = None, fig: Any = None, figsize: Size | None = None
    ) -> "Figure":
        """Plot the eigenvalues of M and of S, with r and K marked.

        Parameters
        ----------
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        $wrong_axes

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_eigenvalues()
        """
        return selection_plots.plot_eigenvalues(self._applied, Target(ax, fig, figsize))

    def plot_selection(
        self, *, ax: Any = None, fig: Any = None, figsize: Size | None = None
    ) -> "Figure":
        """Plot the search for r: each statistic against its critical value, or each score.

        Parameters
        ----------
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        ValueError
            If there was no search, as when r was given; or `ax` and `fig` do not suit the plot.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_selection()
        """
        return selection_plots.plot_selection(self._applied, Target(ax, fig, figsize))
