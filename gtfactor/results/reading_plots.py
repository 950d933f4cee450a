"""The results' plots for reading the factors."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.panel.transforms import NAMES
from gtfactor.pipeline.history import parts_of
from gtfactor.report import factor_plots, history_plots, share_plots
from gtfactor.report.canvas import Size, Target
from gtfactor.report.unit_names import on_axis
from gtfactor.results.reading import one_series
from gtfactor.results.responses import response_array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gtfactor.results.fit_results import GTFactorResults

_DEFAULT_PANELS = 4


def plot_spikes(
    self: "GTFactorResults",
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
    ax, fig, figsize
        As in `plot_factors`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, simulate_panel
    >>> panel = simulate_panel(300, 60, k_spikes=2, rng=0).endog
    >>> figure = GTFactorModel(panel, k_factors="pervasive").fit().plot_spikes()
    """
    return factor_plots.plot_spikes(self._fit, max_spikes, Target(ax, fig, figsize))


def plot_variance_shares(
    self: "GTFactorResults", *, ax: Any = None, fig: Any = None, figsize: Size | None = None
) -> "Figure":
    """Plot each series' `variance_shares` as a stacked bar, by group.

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
    >>> res = GTFactorModel(datasets.load_macro()).fit()
    >>> figure = res.plot_variance_shares()
    """
    return share_plots.plot_variance_shares(self._fit, Target(ax, fig, figsize))


def plot_marginal_rsquared(
    self: "GTFactorResults",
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
    ax, fig, figsize
        As in `plot_factors`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro()).fit()
    >>> figure = res.plot_marginal_rsquared()
    """
    return share_plots.plot_marginal_rsquared(self._fit, max_factors, Target(ax, fig, figsize))


def plot_decomposition(
    self: "GTFactorResults",
    target: Any,
    start: Any = None,
    end: Any = None,
    *,
    ax: Any = None,
    fig: Any = None,
    figsize: Size | None = None,
) -> "Figure":
    """Plot one series over the stacked parts that `decompose` gives.

    Parameters
    ----------
    target : label
        The series. Its six largest factors are drawn apart, and any others together.
    start, end : date or int, optional
        The first and last dates to show, or their rows in `factors`; by default all.
    ax, fig, figsize
        As in `plot_factors`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro()).fit()
    >>> figure = res.plot_decomposition("realgdp", "2000Q1")
    """
    column, labels = one_series(self, target), self._labels
    rows = _rows(self, start, end)
    parts = {name: part[rows] for name, part in parts_of(self._fit, column).items()}
    transform = NAMES[self._fit.differencing.codes[column]]
    units = on_axis("data" if transform == "none" else "model", None, transform)
    return history_plots.plot_decomposition(
        parts, labels.index[rows], labels.name_of(column), units, Target(ax, fig, figsize)
    )


def plot_impulse_responses(
    self: "GTFactorResults",
    steps: int = 10,
    targets: Any = None,
    *,
    shocks: Any = None,
    order: int | str = 1,
    orthogonalized: bool = False,
    cumulative: bool = False,
    ax: Any = None,
    fig: Any = None,
    figsize: Size | None = None,
) -> "Figure":
    """Plot `impulse_responses`, with a row of panels for each series and a column for each shock.

    Parameters
    ----------
    steps : int, default 10
        The last step; step 0 is the impact.
    targets : label or list of labels, optional
        The series; by default the one that loads most on each shock's factor.
    shocks : str or list of str, optional
        The factors to shock; by default the first four.
    order, orthogonalized, cumulative
        As in `impulse_responses`.
    ax, fig, figsize
        As in `plot_factors`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro()).fit()
    >>> figure = res.plot_impulse_responses(12, ["realgdp", "cpi"], orthogonalized=True)
    """
    responses = response_array(self, steps, order, orthogonalized, cumulative)
    labels, factors = self._labels, _shocked(self, shocks)
    if targets is None:
        leaders = np.abs(self._estimate.loadings[:, factors]).argmax(axis=0)
        columns = np.array(list(dict.fromkeys(leaders)))
    else:
        columns = labels.find_series(targets)[0]
    size = "one-s.d. orthogonalised" if orthogonalized else "unit"
    return history_plots.plot_responses(
        responses[:, columns][:, :, factors],
        [labels.name_of(column) for column in columns],
        list(self._fit.factor_names[factors]),
        f"{'Cumulative responses' if cumulative else 'Responses'} to {size} shocks",
        Target(ax, fig, figsize),
    )


def _shocked(results: "GTFactorResults", shocks: Any) -> Array:
    names = results._fit.factor_names
    wanted = names[:_DEFAULT_PANELS] if shocks is None else np.ravel(shocks).tolist()
    positions = names.get_indexer(wanted)
    if not len(positions) or positions.min() < 0:
        raise KeyError(
            f"shocks must name some of the factors, {_checks.name_some(names)}, not {shocks!r}."
        )
    return positions


def _rows(results: "GTFactorResults", start: Any, end: Any) -> slice:
    labels = results._labels
    first = 0 if start is None else labels.row(start, "start")
    last = len(labels.index) - 1 if end is None else labels.row(end, "end", last=True)
    if not 0 <= first < min(last, len(labels.index) - 1):
        raise ValueError(
            f"start and end must span at least two of the dates from {labels.text(0)} to "
            f"{labels.text(-1)}."
        )
    return slice(first, last + 1)
