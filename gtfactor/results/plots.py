"""The results' plots."""

from typing import TYPE_CHECKING, Any

from gtfactor import _checks
from gtfactor.diagnostics.no_change import is_quick
from gtfactor.report import canvas, factor_plots, selection_plots, share_plots, stability_plot
from gtfactor.report.canvas import Size, Target
from gtfactor.results.checks import stability_windows, test_loading_stability, tested_windows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gtfactor.results.fit_results import GTFactorResults


def plot_factors(
    self: "GTFactorResults",
    max_factors: int = 8,
    *,
    ax: Any = None,
    fig: Any = None,
    figsize: Size | None = None,
) -> "Figure":
    """Plot each factor over time. Extreme dates are marked, and left off the axis.

    Parameters
    ----------
    max_factors : int, default 8
        The most factors to show.
    ax : matplotlib.axes.Axes or sequence of them, optional
        The axes to draw on, one for each panel.
    fig : matplotlib.figure.Figure, optional
        A figure to add the panels to, in place of `ax`.
    figsize : (float, float), optional
        A new figure's size in inches.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_factors()
    """
    return factor_plots.plot_factors(self._fit, max_factors, Target(ax, fig, figsize))


def plot_loadings(
    self: "GTFactorResults",
    max_factors: int = 20,
    *,
    ax: Any = None,
    fig: Any = None,
    figsize: Size | None = None,
) -> "Figure":
    """Plot the loadings as a heatmap, with each group's series together.

    Parameters
    ----------
    max_factors : int, default 20
        The most factors to show.
    ax, fig, figsize
        As in `plot_factors`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_loadings()
    """
    return factor_plots.plot_loadings(self._fit, max_factors, Target(ax, fig, figsize))


def plot_spectra(
    self: "GTFactorResults",
    max_factors: int = 8,
    *,
    ax: Any = None,
    fig: Any = None,
    figsize: Size | None = None,
) -> "Figure":
    """Plot each factor's spectral density against that of white noise.

    Parameters
    ----------
    max_factors : int, default 8
        The most factors to show.
    ax, fig, figsize
        As in `plot_factors`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_spectra()
    """
    return factor_plots.plot_spectra(self._fit, max_factors, Target(ax, fig, figsize))


def plot_rsquared(
    self: "GTFactorResults", *, ax: Any = None, fig: Any = None, figsize: Size | None = None
) -> "Figure":
    """Plot R-squared by series.

    Parameters
    ----------
    ax, fig, figsize
        As in `plot_factors`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_rsquared()
    """
    return share_plots.plot_rsquared(self._fit, Target(ax, fig, figsize))


def plot_eigenvalues(
    self: "GTFactorResults", *, ax: Any = None, fig: Any = None, figsize: Size | None = None
) -> "Figure":
    """Plot the eigenvalues of M and of S, with r and K marked.

    Parameters
    ----------
    ax, fig, figsize
        As in `plot_factors`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_eigenvalues()
    """
    return selection_plots.plot_eigenvalues(self._fit, Target(ax, fig, figsize))


def plot_selection(
    self: "GTFactorResults", *, ax: Any = None, fig: Any = None, figsize: Size | None = None
) -> "Figure":
    """Plot the search for r: each statistic against its critical value, or each score.

    Parameters
    ----------
    ax, fig, figsize
        As in `plot_factors`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_selection()
    """
    return selection_plots.plot_selection(self._fit, Target(ax, fig, figsize))


def plot_diagnostics(
    self: "GTFactorResults", *, ax: Any = None, fig: Any = None, figsize: Size | None = None
) -> "Figure":
    """Plot the eigenvalues, the fit and the idiosyncratic autocorrelations together.

    Parameters
    ----------
    ax, fig, figsize
        As in `plot_factors`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_diagnostics()
    """
    return selection_plots.plot_diagnostics(self._fit, Target(ax, fig, figsize))


def plot_stability(
    self: "GTFactorResults",
    window: int | None = None,
    *,
    step: int | None = None,
    reference: str | None = None,
    band: bool | None = None,
    ax: Any = None,
    fig: Any = None,
    figsize: Size | None = None,
) -> "Figure":
    """Plot how the loading space moves over rolling windows, with a band for no change.

    Parameters
    ----------
    window, step, reference
        As in `loading_stability`.
    band : bool, optional
        Whether to show the 95% band and the p-value of `test_loading_stability`; by default,
        unless that would take more than about ten seconds.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on.
    fig : matplotlib.figure.Figure, optional
        A figure to add the axes to, in place of `ax`.
    figsize : (float, float), optional
        A new figure's size in inches.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> figure = GTFactorModel(datasets.load_macro()).fit().plot_stability(60)
    """
    windows = stability_windows(self, window, step, reference)
    canvas.check_target(ax, fig)
    tested = tested_windows(self, window, None, reference)
    tested = min(tested, windows, key=lambda some: len(some.starts))
    is_too_slow = band is None and not is_quick(tested, len(self._labels.columns))
    test = None
    if not is_too_slow and (band is None or _checks.flag("band", band)):
        test = test_loading_stability(self, window, step=tested.starts.step, reference=reference)
    distances = self.loading_stability(window, step=step, reference=reference).to_numpy()
    figure, ax = canvas.single(figsize or (8, 4), ax, fig)
    stability_plot.draw_stability(ax, self._labels.index, windows, distances, test, is_too_slow)
    return figure
