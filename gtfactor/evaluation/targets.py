"""The table that a backtest scores: its series, each in its own units, on dates or periods."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.dates.inference import infer_calendar
from gtfactor.evaluation.distributions import normal
from gtfactor.evaluation.groups import Group
from gtfactor.evaluation.publication_lags import PublicationLags
from gtfactor.evaluation.spans import dates_named
from gtfactor.forecasting.units import Marginals
from gtfactor.inputs.model_input import ModelInput
from gtfactor.panel.labels import Labels
from gtfactor.pipeline.calendar_units import (
    check_period,
    period_units,
    periods_ending,
    read_units,
    units_by_series,
)


@dataclass(frozen=True, kw_only=True)
class Targets:
    """The figures to score, as a table of dates by series.

    Attributes
    ----------
    labels : Labels
        The table's: the data's own dates, or calendar periods.
    ends : ndarray, (dates,)
        The row of the model's panel on which each of those ends.
    groups : tuple of Group
        The series.
    average : str or None
        The frequency of the periods, if the table is one of averages.
    """

    labels: Labels
    ends: Array
    groups: tuple[Group, ...]
    average: str | None = None

    @property
    def width(self) -> int:
        """The number of series."""
        return len(self.labels.columns)

    @property
    def period(self) -> str | None:
        """The letter of the periods that are averaged over, if any are: "M", "Q" or "Y"."""
        return self.average and self.average[0]

    @cached_property
    def units(self) -> Array:
        """The name of each series' units."""
        return self._side_by_side([np.full(len(g.columns), g.units.name) for g in self.groups])

    @cached_property
    def actual(self) -> Array:
        """The figures, dates by series; NaN where a level is missing or a base is not positive."""
        return self._side_by_side([group.actual for group in self.groups])

    def undefined_rates(self, first: int) -> pd.Index:
        """Return the series with a rate, from date `first` on, whose base is not positive."""
        is_undefined = self._side_by_side([group.undefined_rates(first) for group in self.groups])
        return self.labels.columns[is_undefined]

    def blank(self, *shape: int) -> Marginals:
        """Return room for `put` to write forecasts in: NaN, in cells of a `shape` by series."""
        power = self._side_by_side([np.full(len(g.columns), g.units.power) for g in self.groups])
        return normal(np.full((*shape, self.width), np.nan), power=power)

    def _side_by_side(self, parts: list[Array]) -> Array:
        """Join the groups' arrays on their last axis, in the order of the series."""
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.concatenate([group.columns for group in self.groups]))
        return np.concatenate(parts, axis=-1)[..., order]


def target_names(source: ModelInput, targets: Any) -> tuple[pd.Index, Array]:
    """Return the series to score, and which of them are quarterly, as by default any such are."""
    monthly, quarterly = source.given.labels.columns, source.quarterly
    if targets is None:
        names = monthly if quarterly is None else quarterly.labels.columns
        return names, np.full(len(names), quarterly is not None)
    columns = pd.unique(_every_series(source).find_series(targets)[0])
    is_quarterly = columns >= len(monthly)
    return (source.names if is_quarterly.any() else monthly)[columns], is_quarterly


def read_targets(
    source: ModelInput,
    lags: PublicationLags | None,
    names: pd.Index,
    *,
    units: Any,
    average: Any,
    nowcast: bool,
    benchmark_exclude: Any,
) -> Targets:
    """Check the options of `backtest` that say what is scored.

    Parameters
    ----------
    source, lags
        The first model's data, and its publication lags if any target is quarterly.
    names : Index
        The `target_names`.
    units, average, benchmark_exclude
        As the user gave them.
    nowcast : bool
        Whether the table has the quarterly series' own rows.
    """
    months = source.given
    slowest = lags.quarters if lags else months
    labels, ends = slowest.labels, lags.quarter_ends if lags else np.arange(months.nobs)
    periods = None
    if average is not None or (lags and not nowcast):
        periods = _periods(months.labels, labels, average, lags is not None)
        ends = period_units("data", months.labels, periods).dates

    kinds: dict[tuple[bool, int, str], list[int]] = {}
    in_units = units_by_series(units, _every_series(source), source.names.get_indexer(names))
    for column, (name, unit) in enumerate(zip(names, in_units, strict=True)):
        is_quarterly = lags is not None and name in lags.quarterly.index
        lag = (lags.quarterly if is_quarterly else lags.monthly)[name] if lags else 0
        kinds.setdefault((is_quarterly, lag, unit), []).append(column)
    groups = []
    for (is_quarterly, lag, unit), columns in kinds.items():
        whole = slowest if is_quarterly else months
        panel = whole.series(whole.labels.columns.get_indexer(names[columns]))
        rows = np.arange(panel.nobs)
        group = Group(
            panel=replace(panel, exog=None),
            columns=np.array(columns),
            units=read_units(unit, panel.labels, rows)
            if periods is None
            else period_units(unit, panel.labels, periods),
            is_quarterly=is_quarterly,
            releases=lag + (lags.quarter_ends if lags and is_quarterly else rows),
            excluded=dates_named(panel.labels, benchmark_exclude, "benchmark_exclude"),
            scored_transforms=panel.differencing,
        )
        groups.append(group)
    targets = Targets(labels=replace(labels, columns=names), ends=ends, groups=tuple(groups))
    return targets if periods is None else _on_whole_periods(targets, periods)


def _every_series(source: ModelInput) -> Labels:
    return replace(source.given.labels, columns=source.names)


def _periods(months: Labels, table: Labels, average: Any, has_quarters: bool) -> pd.PeriodIndex:
    """Return the periods that end within the sample, in the calendar of the `table`."""
    freq = table.fiscal.frequency("Q" if average is None else average)
    if has_quarters and freq == "M":
        raise ValueError("Some targets are quarterly, so average must be 'Q' or 'Y', not 'M'.")
    check_period(freq, table)
    periods = periods_ending(months.between(0, len(months.index) + 1), freq)[1]
    if periods.empty:
        raise ValueError(_no_whole_period(freq))
    return periods


def _on_whole_periods(targets: Targets, periods: pd.PeriodIndex) -> Targets:
    """Keep the periods that have all their rows and bases, and that some series has reached."""
    groups = targets.groups
    is_whole = np.all([(g.first_rows >= 0) & (g.units.dates >= 0) for g in groups], axis=0)
    is_reached = np.any([group.units.dates < group.panel.nobs for group in groups], axis=0)
    if not (kept := np.flatnonzero(is_whole & is_reached & (targets.ends >= 0))).size:
        raise ValueError(_no_whole_period(periods.freqstr))
    return Targets(
        labels=replace(targets.labels, index=periods[kept], calendar=infer_calendar(periods, None)),
        ends=targets.ends[kept],
        groups=tuple(replace(group, units=group.units.select(kept)) for group in groups),
        average=periods.freqstr,
    )


def _no_whole_period(freq: str) -> str:
    return (
        f"The data holds no whole period of {freq!r}, with any base that its units need. Average "
        "over shorter periods, or pass more data."
    )
