"""Publication lags, and the pseudo-real-time vintages that they cut from one sample."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.exceptions import CalendarWarning, warn
from gtfactor.inputs.model_input import ModelInput
from gtfactor.inputs.quarterly import as_quarterly_frame
from gtfactor.panel.checked import Panel
from gtfactor.pipeline.quarters import quarter_ends

# A series that is more months behind than this has stopped. FRED-MD's slowest are about 3 behind.
_LONGEST_LAG = 6


@dataclass(frozen=True)
class PublicationLags:
    """The months that each series' values take to come out.

    A value with a lag of zero is known as soon as its month is the panel's last. An `origin` is
    the number of months in the panel at the time.

    Attributes
    ----------
    monthly, quarterly : Series
        The lags, by series.
    quarters : Panel
        The model's quarterly series, on the dates of the first model's.
    is_target : ndarray
        Which of those are scored.
    quarter_ends : ndarray
        For each of their quarters, its last month's row in the monthly panel, or outside it.
    """

    monthly: pd.Series
    quarterly: pd.Series
    quarters: Panel
    is_target: Array
    quarter_ends: Array

    def known_months(self, past: Panel) -> Panel:
        """Return a monthly panel without the values that were not out in its last month."""
        lags = self.monthly.to_numpy()[self.monthly.index.get_indexer(past.labels.columns)]
        is_out = np.arange(past.nobs)[::-1, None] >= lags
        return replace(past, values=np.where(is_out, past.values, np.nan))

    def known_quarters(self, origin: int) -> Panel:
        """Return the quarterly values that are out at an origin."""
        published = self.published(origin)
        known = self.quarters.rows(slice(int(published.max())))
        is_out = np.arange(known.nobs)[:, None] < published
        return replace(known, values=np.where(is_out, known.values, np.nan))

    def published(self, origin: int) -> Array:
        """Return, for each quarterly series, the number of its rows that are out at an origin."""
        return np.searchsorted(self.quarter_ends, origin - self.quarterly.to_numpy())


def read_lags(option: Any, sources: list[ModelInput], targets: pd.Index) -> list[PublicationLags]:
    """Return each model's lags: those that are given, and else those of its ragged edge.

    Parameters
    ----------
    option : dict or None
        The user's ``publication_lags``.
    sources : list of ModelInput
        The models' data, on the same months. Each has quarterly series.
    targets : Index
        The series that are scored.
    """
    own = [source.quarterly for source in sources if source.quarterly is not None]
    quarters = [_on_dates_of(own[0], panel) for panel in own]
    given = _checked(option, sources, [name for panel in own for name in panel.labels.columns])
    stopped: list[Any] = []

    def settled(panel: Panel, behind: Array, least: int) -> pd.Series:
        names, is_current = panel.labels.columns, behind <= _LONGEST_LAG
        stopped.extend(name for name in names[~is_current] if name not in given)
        usual = np.ceil(np.median(behind[is_current])) if is_current.any() else least
        lags = zip(names, np.where(is_current, behind, usual).clip(least), strict=True)
        return pd.Series([int(given.get(name, lag)) for name, lag in lags], names)

    # Empty rows after the last value say nothing of when the data was current.
    today = max(_last_rows(source.given).max() for source in sources)
    ends = quarter_ends(quarters[0], sources[0].given)
    # The next quarter ends three months later and is not out. Take the least lag that fits that.
    quarterly = [settled(one, today - ends[_last_rows(one)] - 2, least=1) for one in quarters]
    monthly = [settled(one.given, today - _last_rows(one.given), least=0) for one in sources]
    if stopped:
        warn(
            CalendarWarning,
            f"These series are over {_LONGEST_LAG} months behind in "
            f"{sources[0].given.labels.text(today)}, and are taken to be discontinued: "
            f"{_checks.name_some(list(dict.fromkeys(stopped)))}. While they lasted, they get the "
            "usual lag of the other series. To set their own, pass publication_lags.",
        )
    return [
        PublicationLags(months, lags, panel, panel.labels.columns.isin(targets), ends)
        for months, lags, panel in zip(monthly, quarterly, quarters, strict=True)
    ]


def _on_dates_of(first: Panel, quarters: Panel) -> Panel:
    """Return quarterly series on the dates of the `first`, less any that have no value there."""
    values = as_quarterly_frame(quarters).reindex(first.labels.index).to_numpy()
    moved = replace(
        quarters, values=values, labels=replace(first.labels, columns=quarters.labels.columns)
    )
    return moved.series(np.flatnonzero(~np.isnan(values).all(axis=0)))


def _checked(option: Any, sources: list[ModelInput], quarterly: list[Any]) -> dict[Any, int]:
    if option is None:
        return {}
    if not isinstance(option, Mapping | pd.Series):
        raise TypeError(
            "publication_lags must map series to months, as in "
            f"{{{_checks.quoted(quarterly[0])}: 1}}, not {_checks.quoted(option)}."
        )
    names = [name for source in sources for name in source.names]
    for name, lag in option.items():
        if name not in names:
            raise ValueError(
                f"publication_lags names {_checks.quoted(name)}, which no model has."
                + _checks.suggestion(name, names)
            )
        # A quarter that is out in its own last month leaves nothing to nowcast then.
        _checks.integer(
            f"The publication lag of {_checks.quoted(name)}", lag, int(name in quarterly)
        )
    return dict(option)


def _last_rows(panel: Panel) -> Array:
    """Return the row of each series' last value; zero if it has none."""
    return np.where(np.isnan(panel.values), 0, np.arange(panel.nobs)[:, None]).max(axis=0)
