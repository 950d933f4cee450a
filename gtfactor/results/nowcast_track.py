"""Figures followed through many vintages."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor.panel.labels import span_text
from gtfactor.report import news_plots
from gtfactor.report.canvas import Size, Target
from gtfactor.results.news_results import NewsResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@with_shared_text
class NowcastTrack:
    """A nowcast through many vintages, and why it moved. `GTFactorResults.track_nowcast` makes it.

    Attributes
    ----------
    news : dict of NewsResults
        By vintage, the whole comparison with the one before it.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> months, gdp = datasets.simulate_mixed_frequency(rng=0)
    >>> res = GTFactorModel.from_levels(months[:"2019-06"], endog_quarterly=gdp[:"2019Q2"]).fit()
    >>> track = res.track_nowcast({end: months[:end] for end in ("2019-07", "2019-08")})
    >>> track.by_group.columns.tolist()
    ['Activity', 'Prices']
    """

    def __init__(self, news: Mapping[Any, NewsResults]) -> None:
        self.news = dict(news)

    @property
    def impacts(self) -> pd.DataFrame:
        """By vintage: the `previous` figure plus `revisions` plus `news` is `updated`.

        Several variables have a row each in every vintage.
        """
        return self._by_vintage([news.impacts for news in self.news.values()])

    @property
    def by_group(self) -> pd.DataFrame:
        """The rows of `impacts` by groups: each one's news, which add up to that column."""
        return self._by_vintage([news.by_group.T for news in self.news.values()])

    def plot(
        self, target: Any = None, *, ax: Any = None, fig: Any = None, figsize: Size | None = None
    ) -> "Figure":
        """Plot the figure as a line, and each vintage's revisions and news as stacked bars.

        Parameters
        ----------
        target : label, optional
            The variable; by default the first.
        ax : matplotlib.axes.Axes, optional
            One axes to draw both on. By default the line has a panel above that of the bars.
        fig : matplotlib.figure.Figure, optional
            A figure to draw in.
        figsize : (float, float), optional
            A new figure's size in inches.

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        KeyError
            If the track is not of that variable.
        $wrong_axes
        """
        last, vintages = self._last, self._vintages
        j = last._position(target)
        rows = slice(j, None, len(last._targets))
        return news_plots.plot_track(
            self.impacts.iloc[rows].set_axis(vintages),
            self.by_group.iloc[rows].set_axis(vintages),
            last.impacts.index[j],
            last._units[j],
            Target(ax, fig, figsize),
        )

    @property
    def _last(self) -> NewsResults:
        return next(reversed(self.news.values()))

    @property
    def _vintages(self) -> pd.Index:
        return pd.Index(list(self.news), name="vintage", tupleize_cols=False)

    def _by_vintage(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        """Stack tables of a row a variable, with zeros in the columns that one lacks."""
        names = pd.Index(
            dict.fromkeys(name for table in tables for name in table.columns),
            object,
            name=tables[0].columns.name,
        )
        values = np.vstack([table.reindex(columns=names, fill_value=0.0) for table in tables])
        index, targets = self._vintages, self._last._targets.to_flat_index()
        if len(targets) > 1:
            index = pd.MultiIndex.from_product([index, targets.rename("impacted variable")])
        return pd.DataFrame(values, index, names)

    def __repr__(self) -> str:
        names, date = self._last._targets, span_text(self._last._date)
        subject = names[0] if len(names) == 1 else _checks.name_some(names)
        return f"<NowcastTrack: {subject} in {date}, through {len(self.news):,} vintages>"
