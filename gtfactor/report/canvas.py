"""What all plots share: the figure, the time axis and safe labels."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gtfactor import limits
from gtfactor._typing import Array
from gtfactor.panel.labels import Labels
from gtfactor.report.names import series_names, shorten_apart

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Figure
else:
    Figure = Any  # matplotlib is optional, and is imported only to draw

Size = tuple[float, float]

MAIN, ACCENT, MUTED = "#1f5c99", "#c8452d", "#8a8a8a"
WARM = "#f0a030"  # between MAIN and white in grey
NAMED_SERIES = 40


def _new_figure(rows: int, columns: int, size: Size) -> tuple["Figure", Any]:
    """Return a new figure and its axes, as a flat array."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Install it: pip install matplotlib") from error
    figure, axes = pyplot.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes.ravel()


def check_target(ax: Any, fig: Any) -> None:
    """Refuse an `ax` or a `fig` that cannot be drawn on."""
    if ax is not None and fig is not None:
        raise ValueError("Give ax or fig, not both: the axes already belong to a figure.")
    if ax is not None and not hasattr(ax, "set_xlim"):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    if fig is not None and not hasattr(fig, "add_subplot"):
        raise TypeError(f"fig must be a matplotlib Figure, not {type(fig).__name__}.")


@dataclass(frozen=True)
class Target:
    """Where to draw: on the caller's axes, in the caller's figure, or in a new one of some size."""

    ax: Any = None
    fig: Any = None
    figsize: Size | None = None

    @property
    def is_one_axes(self) -> bool:
        """Whether the caller gave a single axes."""
        return self.ax is not None and np.ndim(self.ax) == 0

    def single(self, size: Size) -> tuple["Figure", Any]:
        """Return a figure and one axes; `size` is that of a new figure, unless one was given."""
        check_target(self.ax, self.fig)
        figure, (ax,) = self.panels(1, 1, size)
        return figure, ax

    def panels(self, count: int, columns: int, size: Size) -> tuple["Figure", Any]:
        """Return a figure and a panel for each of several things, row by row."""
        limits.PLOT_PANELS.check(count)
        rows = -(-count // columns)
        if self.ax is not None:
            axes = list(np.ravel(self.ax))
            for ax in axes:
                check_target(ax, self.fig)
            if len(axes) != count:
                raise ValueError(
                    f"This plot has {count} panel{'s' * (count > 1)}, but ax has {len(axes)}. Pass "
                    "an axes for each panel, or fig."
                )
            return axes[0].figure, axes
        if self.fig is not None:
            check_target(None, self.fig)
            return self.fig, [self.fig.add_subplot(rows, columns, n + 1) for n in range(count)]
        figure, axes = _new_figure(rows, columns, self.figsize or size)
        for ax in axes[count:]:
            ax.remove()
        return figure, axes[:count]

    def rows_of(self, count: int, columns: int, height: float) -> tuple["Figure", Any]:
        """Return `panels` whose new figure has the usual width, and rows of some height."""
        return self.panels(count, columns, (10, 0.7 + height * -(-count // columns)))

    def title(self, figure: "Figure", text: str) -> None:
        """Head the figure, unless the caller gave axes and so may keep other things in it."""
        if self.ax is None:
            figure.suptitle(text)


def label(text: str, most: int = 28) -> str:
    """Shorten a name, and keep matplotlib from reading it as a formula."""
    return labels([text], most)[0]


def labels(names: Iterable[Any], most: int = 28) -> list[str]:
    """Return the `label` of each name, with no two alike."""
    return [_as_text(name) for name in shorten_apart(map(str, names), most)]


def series_labels(of: Labels, positions: Iterable[int], most: int = 28) -> list[str]:
    """Return `labels` for some series, each of which fits no other series of the panel."""
    return [_as_text(name) for name in series_names(of, positions, most)]


def legend_labels(names: Iterable[Any], most: int = 28) -> list[str]:
    """Return `labels` for a legend, which hides any that starts with an underscore."""
    return [" " * name.startswith("_") + name for name in labels(names, most)]


def _as_text(name: str) -> str:
    return name.replace("$", r"\$")


def time_axis(index: pd.Index) -> Array:
    """Return positions for an index: its dates or numbers, or else row numbers."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy()
    is_numeric = index.dtype.kind in "iuf" and index.is_monotonic_increasing
    return index.to_numpy() if is_numeric else np.arange(len(index))


def tidy_time_ticks(ax: Any, time: Array) -> None:
    """Keep date labels short enough not to overlap."""
    from matplotlib import dates

    if time.dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def whole_number_ticks(ax: Any) -> None:
    """Put the horizontal ticks on integers."""
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
