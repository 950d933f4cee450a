"""What the make-up of a month adds to a monthly flow: its weekdays, a leap day, and Easter."""

from dataclasses import dataclass

import numpy as np
from dateutil.easter import easter

from gtfactor._typing import Array
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.seasons.detrending import winsorised

TERMS = 10
# Good Friday to Easter Monday, and the eight days of shopping before; in days from the Sunday.
_EASTER_WINDOWS = (np.arange(-2, 2), np.arange(-10, -2))
# The share of each that falls in March, on average over the years.
_USUALLY_IN_MARCH = (0.25, 0.45)
# The terms that are tested and shrunk together: the weekdays, the leap day, and Easter.
_GROUPS = (slice(0, 7), slice(7, 8), slice(8, 10))
# A group counts if its F statistics average more than this. Chance gives one.
_LEAST_MEAN_F = 2.0
_COLLINEAR = 1e-10


@dataclass(frozen=True)
class TradingDays:
    """The `effects`, (TERMS, series), of `month_terms` on the series at some `columns`."""

    columns: Array
    effects: Array

    def at(self, ticks: Array, days: Array) -> Array:
        """Return the effects, (ticks, series), on some ticks that fall on some days."""
        return month_terms(days) @ self.effects


def month_terms(days: Array) -> Array:
    """Return the regressors of Findley et al. (1998) for the months of some days: (n, TERMS).

    They are the number of each weekday, the leap day, and the shares of two windows around Easter.
    Each is less its usual value in that month, which is part of the season.
    """
    months = days.astype("M8[M]")
    first, stop, month = (
        months.astype("M8[D]"),
        (months + 1).astype("M8[D]"),
        months.astype(int) % 12,
    )
    counts = np.column_stack([np.busday_count(first, stop, mask) for mask in np.eye(7, dtype=int)])
    leap_day = (month == 1) * (counts.sum(axis=1) - 28.25)
    years, which = np.unique(months.astype("M8[Y]"), return_inverse=True)
    sundays = np.array([easter(year + 1970) for year in years.astype(int)], "M8[D]")
    april = (years.astype("M8[M]") + 3).astype("M8[D]")
    early = [
        (np.mean(sundays[:, None] + window < april[:, None], axis=1)[which] - usual)
        * (1.0 * (month == 2) - (month == 3))
        for window, usual in zip(_EASTER_WINDOWS, _USUALLY_IN_MARCH, strict=True)
    ]
    return np.column_stack([counts - counts.mean(axis=1, keepdims=True), leap_day, *early])


def fit_trading_days(values: Array, days: Array, columns: Array) -> TradingDays:
    """Regress the changes in monthly series, (n, series), net of their season, on `month_terms`.

    The slopes, in units of each series' usual change, are shrunk to the panel's mean by James and
    Stein's rule, and that mean to zero.
    """
    changes, terms = np.diff(values, axis=0), np.diff(month_terms(days), axis=0)
    seen = ~np.isnan(changes)
    counts = seen.sum(axis=0).clip(1)
    changes = winsorised(changes - np.nansum(changes, axis=0) / counts)
    size = np.sqrt(np.sum(changes**2, axis=0) / counts)
    products = terms.T @ divide_or_zero(changes, size) * (len(changes) / counts)
    effects = np.zeros((TERMS, len(columns)))
    for group in _GROUPS:
        gram = terms[:, group].T @ terms[:, group]
        slopes = np.linalg.pinv(gram, _COLLINEAR) @ products[group]
        if (mean_f := _f_statistics(slopes, gram).mean()) > _LEAST_MEAN_F:
            common = slopes.mean(axis=1, keepdims=True) * (1 - 1 / mean_f)
            apart = _f_statistics(slopes - common, gram)
            kept = 1 - 1 / np.maximum((apart + apart.mean()) / 2, 1)
            effects[group] = common + kept * (slopes - common)
    return TradingDays(columns, effects * size)


def _f_statistics(slopes: Array, gram: Array) -> Array:
    rank = np.linalg.matrix_rank(gram, _COLLINEAR * np.abs(gram).max())
    return np.sum(slopes * (gram @ slopes), axis=0) / max(rank, 1)
