"""The parts of a change between two vintages, labelled."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.panel.groups import UNGROUPED
from gtfactor.pipeline.news import NewValue, Vintages
from gtfactor.report import news_plots, news_report
from gtfactor.report.canvas import Size, Target

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@with_shared_text
class NewsResults:
    """Why some figures moved between two vintages. `GTFactorResults.news` returns one.

    References
    ----------
    $banbura2014

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> months, gdp = datasets.simulate_mixed_frequency(rng=0)
    >>> july = GTFactorModel.from_levels(months[:"2019-07"], endog_quarterly=gdp[:"2019Q2"]).fit()
    >>> news = july.append(months["2019-08":"2019-08"]).news(july, units="annualized")
    >>> bool(abs(news.details["impact"].sum() - news.impacts["news"].sum()) < 1e-12)
    True
    """

    def __init__(self, vintages: Vintages, date: Any, targets: pd.Index, units: list[str]) -> None:
        self._vintages, self._change = vintages, vintages.change
        self._date, self._targets, self._units = date, targets, units

    @property
    def impacts(self) -> pd.DataFrame:
        """By date and variable: the `previous` figure plus `revisions` plus `news` is `updated`.

        `news` is the sum of `by_group`, and so includes any "Re-estimation".
        """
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

        The last two are in the released series' own units. Where these linear impacts miss the
        actual change by over 5% of their total size, as in a crisis, the difference is a row of its
        own, "Nonlinearity", which has an impact alone. So has "Re-estimation": the figure under new
        parameters less that under the previous ones, both on the new data.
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
        weights[np.isnan(observed)] = np.nan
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

    @property
    def revision_details(self) -> pd.DataFrame:
        """The impact of each series' revisions, by variable. They add up to `impacts`' revisions.

        The series take their new values in turn, and the figure is computed again after each, which
        takes a few seconds on FRED-MD. A row "Other" holds the effect of any revised regressors, or
        of a sample that starts on another date.
        """
        impacts = self._vintages.revisions
        names = pd.Index(list(impacts), object, name="revised variable", tupleize_cols=False)
        values = np.reshape(list(impacts.values()), (len(impacts), len(self._targets)))
        return pd.DataFrame(values, names, self._targets.copy())

    def summary(self) -> Summary:
        """Summarise the change, the news by group and the releases that mattered most.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Tables for a report. The groups are those of the first five variables, and the releases
            those of the first.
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
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Raises
        ------
        KeyError
            If the news is not about that variable.
        $wrong_axes
        """
        j = self._position(target)
        figures, groups = self.impacts.iloc[j], self.by_group.iloc[:, j]
        return news_plots.plot_waterfall(figures, groups, self._units[j], Target(ax, fig, figsize))

    def _position(self, target: Any) -> int:
        names = list(self._targets)
        if target is not None and target not in names:
            raise KeyError(
                f"The news is about {_checks.name_some(names)}, not {_checks.quoted(target)}."
            )
        return 0 if target is None else names.index(target)

    @property
    def _by_release(self) -> Any:
        releases = self._change.releases
        return np.reshape(
            [release.impacts for release in releases], (len(releases), len(self._targets))
        )

    def _group_of(self, release: NewValue) -> str:
        applied = self._vintages.updated
        groups, is_monthly = applied.source.groups, release.name in applied.labels.columns
        if np.isnan(release.observed):
            return str(release.name)
        return (
            str(release.name)
            if groups is None
            else groups.get(release.name, UNGROUPED if is_monthly else str(release.name))
        )

    def __repr__(self) -> str:
        count = sum(not np.isnan(release.observed) for release in self._change.releases)
        return f"<NewsResults: {count:,} releases, on {_checks.name_some(self._targets)}>"
