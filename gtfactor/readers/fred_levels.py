"""Turn forecasts of series that were transformed by FRED's codes back into levels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array
from gtfactor.dates.calendar import Calendar, date_text, month_numbers, wall_clock
from gtfactor.dates.in_frames import as_dates, in_time_order
from gtfactor.dates.inference import infer_calendar
from gtfactor.linalg.differencing import MEMORY, Differencing
from gtfactor.panel.fred_codes import CODES, applied_codes, apply_code, check_code

_READ_LEVELS = "read_fred(path, transform=False)"
_NEARLY_ALL = 0.95


@with_shared_text
def fred_levels(
    forecast: pd.DataFrame | pd.Series,
    levels: pd.DataFrame,
    *,
    filled: pd.DataFrame | None = None,
    tcodes: Mapping[str, int] | None = None,
) -> pd.DataFrame | pd.Series:
    """Turn forecasts of transformed series back into levels.

    Parameters
    ----------
    forecast : DataFrame or Series
        Forecasts for consecutive dates, from the first step on. Months and quarters are matched
        to those of `levels` whether they are periods or stamped on any of their days.
    levels : DataFrame
        The untransformed data, from ``read_fred(path, transform=False)``. Only its rows before
        the forecast are used.
    filled : DataFrame, optional
        The transformed data with its gaps filled, ``results.filled``. It carries a series whose
        latest levels are missing up to the forecast's start. It is also compared with the
        levels, which exposes a wrong code even where the forecast no longer says how it was
        transformed, as after `load`.
    tcodes : dict, optional
        The codes that were applied; by default ``levels.attrs["tcodes"]``. Codes that differ from
        those of the fitted data are an error.

    Returns
    -------
    DataFrame or Series
        The forecasts in levels. Undoing a log gives a median, not a mean. Interval bounds do not
        add up over steps, so pass only point forecasts.

    Raises
    ------
    ValueError
        If `levels` is transformed, lacks a series or its code, or does not run up to the forecast;
        or if the dates are not consecutive, or the codes differ from the fit's.

    References
    ----------
    $mccracken2016

    Examples
    --------
    >>> import pandas as pd
    >>> from gtfactor import fred_levels
    >>> dates = pd.date_range("2020-01-01", periods=4, freq="MS")
    >>> levels = pd.DataFrame({"UNRATE": [3.5, 4.0]}, dates[:2])
    >>> changes = pd.Series([0.5, 0.25], dates[2:], name="UNRATE")
    >>> fred_levels(changes, levels, tcodes={"UNRATE": 2}).tolist()
    [4.5, 4.75]
    """
    if not (isinstance(forecast, pd.DataFrame | pd.Series) and len(forecast)):
        raise ValueError("forecast must be a DataFrame or a Series with at least one dated row.")
    fitted_codes = applied_codes(forecast)
    frame = forecast.to_frame() if isinstance(forecast, pd.Series) else forecast
    codes = _stated_codes(frame.columns, levels, tcodes)
    levels = in_time_order(levels.set_axis(as_dates(levels.index)), "levels")
    unit = _shared_unit(levels.index, as_dates(frame.index))
    levels, dates = _on_unit(levels, unit, "levels"), _on_unit(frame, unit, "forecast").index
    filled = _on_unit(
        pd.DataFrame(levels.iloc[:, :0] if filled is None else filled), unit, "filled"
    )
    past, calendar = levels[levels.index < dates[0]], infer_calendar(levels.index)
    if not len(past) or _first_break(past.index[-1:].append(dates[:1]), calendar, levels.index):
        raise ValueError(
            f"levels must run up to the date before the forecast's first, "
            f"{date_text(frame.index[0])}. Pass the forecast from its first step."
        )
    if row := _first_break(dates, calendar, levels.index):
        raise ValueError(
            f"The forecast goes from {date_text(frame.index[row - 1])} to "
            f"{date_text(frame.index[row])}, which is not the next date of levels. Changes add up "
            "only over consecutive dates: pass every step, and select from the result."
        )
    restored, earliest = {}, len(past)
    for name, code in codes.items():
        history = past[name].astype(float)
        changes = filled.get(name, pd.Series(dtype=float)).reindex(past.index).astype(float)
        _check_code_was_applied(history, changes, code, fitted_codes.get(name))
        restored[name], first = _restore(frame[name].astype(float), history, changes, code)
        earliest = min(earliest, first)
    if row := _first_break(past.index[earliest:], calendar, levels.index):
        raise ValueError(
            f"levels lacks the date before {date_text(past.index[earliest + row])}, on which the "
            "forecast builds. Pass all its rows, even those with gaps."
        )
    result = pd.DataFrame(restored, frame.index)
    return result.iloc[:, 0] if isinstance(forecast, pd.Series) else result


def _stated_codes(names: pd.Index, levels: pd.DataFrame, tcodes: Any) -> dict[Any, int]:
    if not isinstance(levels, pd.DataFrame):
        raise TypeError(f"levels must be a DataFrame, such as {_READ_LEVELS}.")
    stated = {**levels.attrs.get("tcodes", {}), **dict({} if tcodes is None else tcodes)}
    unknown = [name for name in names if name not in stated or name not in levels]
    if unknown:
        raise ValueError(
            f"levels has no series or no code for {_checks.name_some(unknown)}. Pass "
            f"{_READ_LEVELS}, or give tcodes."
        )
    applied = applied_codes(levels)
    transformed = [name for name in names if applied.get(name, 1) != 1]
    if transformed:
        raise ValueError(
            f"levels holds transformed values of {_checks.name_some(transformed)}, not their "
            f"levels. Pass {_READ_LEVELS}."
        )
    return {name: check_code(name, stated[name]) for name in names}


def _shared_unit(levels: pd.Index, forecast: pd.Index) -> Any:
    """Return the type of index on which to compare dates: periods, if the day is of no account."""
    for index in (levels, forecast):
        if isinstance(index, pd.PeriodIndex):
            return index.dtype
    if isinstance(levels, pd.DatetimeIndex):
        months = np.diff(month_numbers(levels))
        if months.size and months.min() > 0 and not _is_four_weekly(levels):
            return pd.PeriodDtype({3: "Q", 12: "Y"}.get(months.min(), "M"))
    return levels.dtype


def _is_four_weekly(dates: pd.DatetimeIndex) -> bool:
    return len(dates) > 2 and bool(np.all(np.diff(wall_clock(dates)) == np.timedelta64(28, "D")))


def _on_unit(frame: pd.DataFrame, unit: Any, what: str) -> pd.DataFrame:
    index = as_dates(frame.index)
    if isinstance(index, pd.DatetimeIndex) and isinstance(unit, pd.PeriodDtype):
        index = wall_clock(index).to_period(unit.freq)
    both_dates = index.dtype.kind == unit.kind == "M" and type(index.dtype) is type(unit)
    both_numbers = index.dtype.kind in "iuf" and unit.kind in "iuf"
    is_periods = isinstance(index, pd.PeriodIndex) and index.dtype == unit
    if not (is_periods or both_dates or both_numbers) or index.hasnans or not index.is_unique:
        raise ValueError(
            f"The dates of {what} do not match the others one for one. Give forecast, levels and "
            "filled dates of the same frequency, one a row."
        )
    frame = frame.set_axis(index)
    frame.attrs = {}  # pandas would copy them at every step
    return frame


def _first_break(dates: pd.Index, calendar: Calendar, known: pd.Index) -> int:
    """Return the first row that does not come straight after the row before, or else 0."""
    for row in range(1, len(dates)):
        following = known.searchsorted(dates[row - 1], "right")
        # A calendar of trading days allows for holidays, but a date with a level is not one.
        skips = following < len(known) and known[following] < dates[row]
        if skips or calendar.kind == "none" or not calendar.continues(dates[:row], dates[row]):
            return row
    return 0


def _check_code_was_applied(
    history: pd.Series, changes: pd.Series, code: int, fitted_code: int | None
) -> None:
    """Check a code against the fitted data if that was given, else against the forecast's word."""
    name = _checks.quoted(history.name)
    if CODES[code] == "log" and (history.dropna()[-2:] <= 0).any():
        raise ValueError(
            f"The latest levels of {name} are not positive, though code {code} takes their log. "
            f"If they are transformed already, pass {_READ_LEVELS}."
        )
    expected, actual = _comparable(history, changes, code)
    if actual.size:
        fitted_code, share = code, _agreement(expected, actual)
        if share < _NEARLY_ALL:
            shares = {other: _agreement(*_comparable(history, changes, other)) for other in CODES}
            best = max(shares, key=shares.__getitem__)
            # Blanked values and later revisions spoil an exact match, but not a rough one.
            rough = np.median(np.abs(expected - actual)) <= 0.5 * np.median(np.abs(actual))
            if shares[best] > max(share, 0.5):
                fitted_code = best
            elif share < 0.25 and not rough:
                raise ValueError(
                    f"filled[{name}] is not what code {code}, or any other, makes of "
                    f"levels[{name}]. Pass the levels behind the fitted data: {_READ_LEVELS}."
                )
    if fitted_code not in (None, code):
        raise ValueError(
            f"{name} was fitted under code {fitted_code}, but would be turned back by code "
            f"{code}. Pass tcodes={{{name}: {fitted_code}}}; or, if you transformed it afresh "
            "after reading, pass filled=results.filled to have the code checked on the data."
        )


def _comparable(history: pd.Series, changes: pd.Series, code: int) -> tuple[Array, Array]:
    """Return the transformed levels and the fitted data, on the dates that have both."""
    if CODES[code] != "level":
        history = history.where(history > 0 if CODES[code] == "log" else history != 0)
    expected, actual = apply_code(history, code).to_numpy(), changes.to_numpy()
    both = np.isfinite(expected) & np.isfinite(actual)
    return expected[both], actual[both]


def _agreement(expected: Array, actual: Array) -> float:
    return float(np.isclose(expected, actual, rtol=1e-5, atol=1e-12).mean()) if actual.size else 0.0


def _restore(
    forecast: pd.Series, history: pd.Series, changes: pd.Series, code: int
) -> tuple[Array, int]:
    """Return a series' forecast in levels, and the first row of its history that this rests on."""
    needed, name = Differencing(np.array([code])).orders[0], _checks.quoted(history.name)
    if not needed:
        return _undo_code(forecast.to_numpy(), np.empty(0), code), len(history)
    if (forecast.isna() & forecast.bfill().notna()).any():
        raise ValueError(
            f"The forecast of {name} has missing values, so its later changes have nothing to "
            "build on. Start it after them."
        )
    usable = np.flatnonzero(history.notna().rolling(needed).min() == 1)
    known = usable[-1] + 1 if usable.size else 0
    levels, bridge = history.to_numpy(), changes.to_numpy()[known:]
    if known < needed or np.isnan(bridge).any():
        raise ValueError(
            f"The latest levels of {name} are missing, so its forecast has nothing to build "
            "on. Pass filled=results.filled, or leave the series out."
        )
    path = _undo_code(np.r_[bridge, forecast], levels[known - needed : known], code)
    # A lone level after a gap is too little to start from, but the path must pass through it.
    for row in np.flatnonzero(~np.isnan(levels[known:]))[-1:]:
        level = levels[known + row]
        path = path + level - path[row] if CODES[code] == "level" else path * level / path[row]
    return path[len(bridge) :], int(known - needed)


def _undo_code(path: Array, recent: Array, code: int) -> Array:
    """Return the levels along a path of transformed values that follows the `recent` levels."""
    recent = np.r_[np.ones(MEMORY), recent]
    return Differencing(np.array([code])).undo(path[:, None], recent[:, None])[:, 0]
