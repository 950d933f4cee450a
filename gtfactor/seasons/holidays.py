"""Holidays, learned from the data: the days of the year on which a panel is unusual every year.

No country's calendar is assumed. Each rule below proposes a few hundred candidates, and forward
selection keeps those that recur. Lunar holidays follow none of the rules, and need a regressor.
"""

from dataclasses import dataclass

import numpy as np
from dateutil.easter import easter
from scipy import sparse, special

from gtfactor._typing import Array
from gtfactor.linalg.blocks import spread_of
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.seasons.detrending import less_moving_average, winsorised

# A candidate's number is its rule's times this, plus its place within the rule.
_RULE = 1000
CANDIDATES = 11 * _RULE
_MOST_HOLIDAYS, _MOST_JUDGED = 40, 500
# A day is compared with the three weeks around it.
_WINDOW = 21
# The level of each candidate's test, and how many years' worth of the usual variance it assumes.
_LEVEL, _USUAL_WORTH = 1e-3, 8
# Shrove Monday to Corpus Christi, in days from Easter Sunday.
_AROUND_EASTER = (-48, 60)


@dataclass(frozen=True)
class Holidays:
    """Some recurring days, and what they add to some series.

    Attributes
    ----------
    candidates : ndarray, (h,)
        Their numbers among the columns of `candidate_days`.
    columns : ndarray, (series,)
        The positions of the series in the panel.
    effects : ndarray, (h, ticks in a day, series)
        The effect at each time of day.
    """

    candidates: Array
    columns: Array
    effects: Array

    def at(self, ticks: Array, days: Array) -> Array:
        """Return the effects, (ticks, series), on some ticks that fall on some days."""
        distinct, which = np.unique(days, return_inverse=True)
        falls = candidate_days(distinct)[:, self.candidates].toarray()
        return np.tensordot(falls, self.effects, 1)[which, ticks % self.effects.shape[1]]


def candidate_days(days: Array) -> sparse.csc_matrix:
    """Return which candidates fall on each of some days: (days, CANDIDATES).

    Saved models name their holidays by these columns, so a new rule goes at the end.
    """
    weekday = (days.astype(int) + 3) % 7
    years, which = np.unique(days.astype("M8[Y]").astype(int) + 1970, return_inverse=True)
    from_easter = (days - np.array([easter(year) for year in years], "M8[D]")[which]).astype(int)
    first, last = _AROUND_EASTER

    def date(shift: int = 0) -> Array:
        month, day = _month_and_day(days + shift)
        return 31 * month + day

    def nth_weekday(shift: int = 0) -> Array:
        month, day = _month_and_day(days + shift)
        return 35 * month + 7 * (day // 7) + weekday

    month, always = _month_and_day(days)[0], np.ones(len(days), bool)
    on_weekday, on_monday = (weekday < 5, date()), (weekday == 0, date(-1))
    rules = [
        [on_weekday],
        [(weekday >= 5, date())],
        # A date that falls on a weekend is made up on the Monday, or on the nearest weekday.
        [on_weekday, on_monday, (weekday == 0, date(-2))],
        [on_weekday, on_monday, (weekday == 4, date(1))],
        # Such as the fourth Thursday of November, the days around it, and the last Monday of May.
        [(always, nth_weekday())],
        [(always, nth_weekday(-1))],
        [(always, nth_weekday(1))],
        [(_month_and_day(days + 7)[0] != month, 7 * month + weekday)],
        [((from_easter >= first) & (from_easter <= last), from_easter - first)],
        # Pay days: a day of every month, and its last.
        [(always, _month_and_day(days)[1])],
        [(_month_and_day(days + 1)[0] != month, 0 * month)],
    ]
    cells = [
        (np.flatnonzero(applies), number * _RULE + place[applies])
        for number, cases in enumerate(rules)
        for applies, place in cases
    ]
    rows, columns = map(np.concatenate, zip(*cells, strict=True))
    return sparse.csc_matrix((np.ones(len(rows)), (rows, columns)), (len(days), CANDIDATES))


def fit_holidays(values: Array, days: Array, columns: Array) -> Holidays:
    """Select the holidays of a panel, and estimate their effects.

    Parameters
    ----------
    values : ndarray, (days, ticks in a day, series)
        The series less their weekly pattern, NaN where unseen.
    days : ndarray of datetime64[D], (days,)
        Their dates.
    columns : ndarray, (series,)
        Their positions in the panel.
    """
    by_day = values.reshape(len(values), -1)
    rough = less_moving_average(by_day, _WINDOW)
    unusual = less_moving_average(by_day, _WINDOW, np.nan_to_num(rough) - winsorised(rough))
    seen, unusual = ~np.isnan(unusual), np.nan_to_num(unusual)
    size = np.sqrt(np.sum(winsorised(unusual) ** 2, axis=0) / seen.sum(axis=0).clip(1))
    unit, falls = divide_or_zero(unusual, size), candidate_days(days)

    judged, is_open = np.flatnonzero(size), np.asarray(seen.any(axis=1))
    judged = judged[spread_of(len(judged), _MOST_JUDGED)] if judged.size else judged
    chosen = _select(unit[is_open][:, judged], falls[is_open])
    design = falls[:, chosen].toarray() * is_open[:, None]
    inverse = _inverse_gram(design)
    # A series that missed some of a holiday's years has its mean over the others.
    slopes = divide_or_zero(inverse @ design.T @ unit, design.T @ seen / design.sum(0)[:, None])
    # Breiman's garrotte, so that a series which ignores a holiday is left alone.
    slopes -= divide_or_zero(np.minimum(inverse.diagonal()[:, None], slopes**2), slopes)
    return Holidays(chosen, columns, (slopes * size).reshape(len(chosen), *values.shape[1:]))


def _select(unit: Array, falls: sparse.csc_matrix) -> Array:
    """Add the candidate that explains most, among those that do so year after year, till none does.

    The F test takes the series as one, since they share their accidents. Its variance is that
    among the candidate's own years, so that one blizzard makes no holiday.
    """
    counts = np.ravel(falls.sum(axis=0))
    usable = np.flatnonzero(counts > 1) if unit.size else np.zeros(0, int)
    by_candidate, counts = falls[:, usable].T, counts[usable]
    freedom = counts - 1 + _USUAL_WORTH
    critical, chosen, left = special.fdtri(1, freedom, 1 - _LEVEL), list[int](), unit
    while usable.size and len(chosen) < _MOST_HOLIDAYS:
        explained = np.mean((by_candidate @ left) ** 2, axis=1) / counts
        noise = (by_candidate @ np.mean(left**2, axis=1) - explained + _USUAL_WORTH) / freedom
        explained *= explained > critical * noise
        explained[chosen] = 0.0
        if not explained.any():
            break
        chosen.append(int(explained.argmax()))
        design = by_candidate[chosen].toarray().T
        left = unit - design @ (_inverse_gram(design) @ (design.T @ unit))
    return usable[chosen]


def _inverse_gram(design: Array) -> Array:
    # Two rules may pick the same days in a short sample, and a slight ridge lets them share.
    return np.linalg.inv(design.T @ design + 0.05 * np.eye(design.shape[1]))


def _month_and_day(days: Array) -> tuple[Array, Array]:
    """Return the month of the year and the day of the month, both from zero."""
    months = days.astype("M8[M]")
    return months.astype(int) % 12, (days - months).astype(int)
