"""The parts of a change between two vintages, labelled."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from gtfactor import _checks
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.panel.groups import UNGROUPED
from gtfactor.pipeline.news import Change
from gtfactor.report import news_report
from gtfactor.report.canvas import Size

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NewsResults:
    """Why some figures moved between two vintages. `GTFactorResults.news` returns one.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> months, gdp = datasets.simulate_mixed_frequency(rng=0)
    >>> july = GTFactorModel.from_levels(months[:"2019-07"], endog_quarterly=gdp[:"2019Q2"]).fit()
    >>> news = july.append(months["2019-08":"2019-08"]).news(july, units="annualized")
    >>> bool(abs(news.details["impact"].sum() - news.impacts["news"].sum()) < 1e-12)
    True
    """

    def __init__(
        self,
        change: Change,
        date: Any,
        targets: pd.Index,
        units: str,
        groups: dict[Any, str] | None,
    ) -> None:
        # With nothing released, whatever moved did so with the old values.
        self._change = change if change.releases else change._replace(revised=change.updated)
        self._date, self._targets, self._units, self._groups = date, targets, units, groups

    @property
    def impacts(self) -> pd.DataFrame:
        """By date and variable: the `previous` figure plus `revisions` plus `news` is `updated`."""
        previous, revised, updated, _ = self._change
        levels = [[self._date] * len(self._targets), self._targets.to_flat_index()]
        return pd.DataFrame(
            np.column_stack([previous, revised - previous, updated - revised, updated]),
            pd.MultiIndex.from_arrays(levels, names=["impact date", "impacted variable"]),
            ["previous", "revisions", "news", "updated"],
        )

    @property
    def details(self) -> pd.DataFrame:
        """By figure and release: `impact` is `weight` times `observed` less `expected`.

        The last two are in the released series' own units.
        """
        releases, count = self._change.releases, len(self._targets)
        observed = np.tile([release.observed for release in releases], count)
        expected = np.tile([release.expected for release in releases], count)
        impacts, surprises = self._by_release.ravel(order="F"), observed - expected
        levels = {
            "impact date": pd.Index([self._date]).repeat(len(impacts)),
            "impacted variable": self._targets.to_flat_index().repeat(len(releases)),
            "update date": pd.Index([release.date for release in releases] * count, object),
            "updated variable": pd.Index(
                [release.name for release in releases] * count, object, tupleize_cols=False
            ),
        }
        weights = divide_or_zero(impacts * np.sign(surprises), np.abs(surprises))
        codes, uniques = zip(*(level.factorize() for level in levels.values()), strict=True)
        return pd.DataFrame(
            np.column_stack([observed, expected, weights, impacts]),
            pd.MultiIndex(uniques, codes, names=list(levels)),
            ["observed", "expected", "weight", "impact"],
        )

    @property
    def by_group(self) -> pd.DataFrame:
        """The news from each group, by variable. Without groups, each series is its own."""
        groups = pd.Index(
            [self._group_of(release) for release in self._change.releases], object, name="group"
        )
        return (
            pd.DataFrame(self._by_release, groups, self._targets.copy())
            .groupby(level=0, sort=False)
            .sum()
        )

    def summary(self) -> Summary:
        """Summarise the change, the news by group and the releases that mattered most.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Tables for a report. The groups and releases are those of the first variable.
        """
        return news_report.summarize(self.impacts, self.by_group, self.details, self._units)

    def plot(
        self, target: Any = None, *, ax: Any = None, fig: Any = None, figsize: Size | None = None
    ) -> "Figure":
        """Plot the steps from the previous figure to the updated one, group by group.

        Parameters
        ----------
        target : label, optional
            The variable; by default the first.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on.
        fig : matplotlib.figure.Figure, optional
            A figure to add them to.
        figsize : (float, float), optional
            A new figure's size in inches.

        Returns
        -------
        matplotlib.figure.Figure
            The plot.
        """
        names = list(self._targets)
        if target is not None and target not in names:
            raise KeyError(f"The news is about {_checks.name_some(names)}, not {target!r}.")
        j = 0 if target is None else names.index(target)
        figures, groups = self.impacts.iloc[j], self.by_group.iloc[:, j]
        return news_report.plot(figures, groups, self._units, ax, fig, figsize)

    @property
    def _by_release(self) -> Any:
        releases = self._change.releases
        return np.reshape(
            [release.impacts for release in releases], (len(releases), len(self._targets))
        )

    def _group_of(self, release: Any) -> str:
        is_quarterly = isinstance(release.date, pd.Period) and release.date.freqstr.startswith("Q")
        if self._groups is None or (is_quarterly and release.name not in self._groups):
            return str(release.name)
        return self._groups.get(release.name, UNGROUPED)

    def __repr__(self) -> str:
        count = len(self._change.releases)
        return f"<NewsResults: {count:,} releases, on {_checks.name_some(self._targets)}>"
