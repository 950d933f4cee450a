"""One figure followed through many vintages."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from gtfactor._docstrings import with_shared_text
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
        """By vintage: the `previous` figure plus `revisions` plus `news` is `updated`."""
        return self._by_vintage([news.impacts.iloc[0] for news in self.news.values()])

    @property
    def by_group(self) -> pd.DataFrame:
        """Vintages by groups: each one's news, which add up to that column of `impacts`."""
        return self._by_vintage([news.by_group.iloc[:, 0] for news in self.news.values()])

    def plot(self, *, ax: Any = None, fig: Any = None, figsize: Size | None = None) -> "Figure":
        """Plot the figure as a line, and each vintage's revisions and news as stacked bars.

        Parameters
        ----------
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
        $wrong_axes
        """
        last = list(self.news.values())[-1]
        return news_plots.plot_track(
            self.impacts,
            self.by_group,
            last.impacts.index[0],
            last._units,
            Target(ax, fig, figsize),
        )

    def _by_vintage(self, rows: list[pd.Series]) -> pd.DataFrame:
        names = pd.Index(
            dict.fromkeys(name for row in rows for name in row.index),
            object,
            name=rows[0].index.name,
        )
        values = [row.reindex(names, fill_value=0.0).to_numpy() for row in rows]
        return pd.DataFrame(
            values, pd.Index(list(self.news), name="vintage", tupleize_cols=False), names
        )

    def __repr__(self) -> str:
        date, name = next(iter(self.news.values())).impacts.index[0]
        return f"<NowcastTrack: {name} in {date}, through {len(self.news):,} vintages>"
