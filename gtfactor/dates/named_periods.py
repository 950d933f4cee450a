"""The period that one piece of text names, in the spellings that files are read with."""

import re
from contextlib import suppress

import pandas as pd

from gtfactor.dates.fiscal import FiscalCalendar
from gtfactor.dates.periods import month_number
from gtfactor.dates.spellings import looks_like_date, parse_dates, spelled_frequencies

_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_DAY_AND_MONTH = re.compile(r"^(\d\d?)[-/.](\d\d?)[-/.]")
_YEAR_OR_MONTH = re.compile(r"\d{4}(?:[-/ ]\d\d?)?")
_CLOCK = re.compile(r"\d:\d\d(:\d\d)?(\.\d+)?")
_NUMBERED_PART = re.compile(r"(\d{4})(?::0?|\.)(\d)")
_TWO_YEARS = re.compile(r"(?:FY ?)?(\d{4})[-/](\d{4}|\d\d)", re.IGNORECASE)
_FISCAL_MARK = re.compile(r"\bFY ?(?=\d{4})", re.IGNORECASE)


def period_named(
    text: str, fiscal: FiscalCalendar, spacing: str, dayfirst: bool
) -> pd.Period | pd.Timestamp:
    """Return the period that some text names, or the moment if it has a time zone.

    Parameters
    ----------
    text : str
        The label. A half-year becomes a period of two quarters.
    fiscal : FiscalCalendar
        The calendar in which quarters, halves and years are named.
    spacing : str
        The name of the data's calendar, which says what the 3 counts in "2020:3".
    dayfirst : bool
        Whether 01/06/2026 is in June.

    Raises
    ------
    ValueError
        If the text names no period.
    """
    text = _in_plain_spelling(text.strip(), fiscal, spacing)
    if _ISO_DAY.match(text) or not looks_like_date(text):
        period = _read_by_pandas(_DAY_AND_MONTH.sub(r"\2/\1/", text) if dayfirst else text)
    else:
        period = _read_as_in_files(text, dayfirst)
    if isinstance(period, pd.Timestamp):
        return period
    # Ordinals count from 1970 in every fiscal calendar, so a period keeps its name.
    halves = f"2Q{fiscal.years[1:]}"
    own = {"Q-DEC": fiscal.quarters, "2Q-DEC": halves, "Y-DEC": fiscal.years}
    return pd.Period(ordinal=period.ordinal, freq=own.get(period.freqstr, period.freq))


def _in_plain_spelling(text: str, fiscal: FiscalCalendar, spacing: str) -> str:
    """Rewrite the spellings that only the data's calendar gives a meaning."""
    letter = {"quarterly": "Q", "half-yearly": "H"}.get(spacing)
    if letter and (part := _NUMBERED_PART.fullmatch(text)):
        return f"{part[1]}{letter}{part[2]}"
    is_fiscal = fiscal.years != "Y-DEC"
    years = _TWO_YEARS.fullmatch(text)
    if years and not (text[0].isdigit() and 1 <= int(years[2]) <= 12):
        first = int(years[1])
        if not (str(first + 1).endswith(years[2]) and (is_fiscal or spacing == "annual")):
            raise ValueError(text)
        # The readers date 2020/21 by its first year, and pandas names it by its second.
        return str(first + is_fiscal)
    if _FISCAL_MARK.search(text) and not (is_fiscal or spacing == "annual"):
        raise ValueError(text)
    return _FISCAL_MARK.sub("", text)


def _read_as_in_files(text: str, dayfirst: bool) -> pd.Period | pd.Timestamp:
    (start,), (unit,) = parse_dates([text], dayfirst, "M"), spelled_frequencies([text])
    if unit == "D" and (clock := _CLOCK.search(text)):
        return start if clock[2] else start.to_period("s" if clock[1] else "min")
    return start.to_period("2Q" if unit == "H" else unit)


def _read_by_pandas(text: str) -> pd.Period | pd.Timestamp:
    """Read what pandas itself prints, and whole dates that files do not hold.

    pandas makes something of nearly any text, such as May of "2020T5" and the year 1 of "March".
    """
    if text in ("now", "today"):
        return pd.Timestamp(text)
    first, _, last = text.partition("/")
    if _ISO_DAY.fullmatch(first) and _ISO_DAY.fullmatch(last):
        week = pd.Period(last, f"W-{pd.Timestamp(last).day_name()[:3].upper()}")
        if str(week) != text:
            raise ValueError(text)
        return week
    period = pd.Period(text)
    if period is pd.NaT:
        raise ValueError(text)
    unit = period.freqstr[0]
    has_year = unit == "Q" or f"{period.year:04}" in text or _DAY_AND_MONTH.match(text)
    has_month = any(map(month_number, re.findall("[a-z]+", text.lower())))
    if not has_year or (unit in "MY" and not (has_month or _YEAR_OR_MONTH.fullmatch(text))):
        raise ValueError(text)
    if unit not in "DMQY":
        with suppress(pd.errors.OutOfBoundsDatetime):
            if (moment := pd.Timestamp(text)).tz is not None:
                return moment
    return period
