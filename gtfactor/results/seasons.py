"""The seasons that a fit took out."""

from typing import Any

import numpy as np

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array
from gtfactor.report import season_plots
from gtfactor.report.canvas import Figure, Size, Target
from gtfactor.results.base import BaseResults


@with_shared_text
class SeasonMethods(BaseResults):
    """The parts of `GTFactorResults` that show the seasons."""

    @property
    def seasonal(self) -> Any:
        """What the seasons add to each series, in the data's units; zero if it has none.

        It includes holidays, trading days and any seasonal terms of `deterministic`.
        """
        return self._data_labels.panel(self._seasonal())

    @property
    def seasonally_adjusted(self) -> Any:
        """The data less `seasonal`, with NaN where it has gaps."""
        return self._data_labels.panel(
            self._applied.source.panel.in_data_units.values - self._seasonal()
        )

    def plot_seasonal(
        self, targets: Any = None, *, ax: Any = None, fig: Any = None, figsize: Size | None = None
    ) -> "Figure":
        """Plot each period's pattern, as it is at the end of the training sample.

        Parameters
        ----------
        targets : label or list of labels, optional
            The series; by default the six whose variance the seasons explain most of.
        $axes

        Returns
        -------
        matplotlib.figure.Figure
            The plot. A series in logs is drawn in per cent. Holidays are not drawn.

        Raises
        ------
        $unknown_series
        ValueError
            If none of the series has a season, or `ax` and `fig` do not suit the plot.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> gdp = datasets.load_macro(levels=True)[["realgdp", "realcons"]]
        >>> raw = gdp.mul(1 + 0.05 * (gdp.index.quarter == 4), axis=0)
        >>> figure = GTFactorModel.from_levels(raw).fit().plot_seasonal()
        """
        applied = self._applied
        adjustment = applied.trained.panel.adjustment
        if adjustment is None or not adjustment.seasons.patterns:
            raise ValueError(
                "No seasonal pattern was taken out. Fit with seasonal=True to take one out of "
                "every series. results.seasonal has any seasonal terms of deterministic."
            )
        columns = seasonal = adjustment.seasons.columns
        if targets is None:
            shares = self._seasonal()[:, columns].std(axis=0) / applied.levels[:, columns].std(
                axis=0
            )
            columns = np.sort(columns[np.argsort(-shares)[: season_plots.MOST_SERIES]])
        elif not np.isin(columns := applied.labels.find_series(targets)[0], seasonal).any():
            raise ValueError(
                f"No season was found in {_checks.name_some(applied.labels.columns[columns])}. "
                f"Those that have one are {_checks.name_some(applied.labels.columns[seasonal])}."
            )
        return season_plots.plot_seasonal(applied, adjustment, columns, Target(ax, fig, figsize))

    def _seasonal(self) -> Array:
        applied = self._applied
        if (part := applied.adjustment_parts.get("seasonal")) is None:
            return np.zeros(applied.levels.shape)
        return np.where(
            applied.differencing.relative,
            -applied.levels * np.expm1(-part * applied.differencing.relative),
            part,
        )
