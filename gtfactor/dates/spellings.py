"""Turn dates written as text or as numbers into timestamps, or say why that cannot be done."""

import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

_YEAR = r"(?P<year>[12]\d{3})"
_ANY_YEAR = r"(?P<year>[12]\d{3}|\d\d)"
_SEP = r"\s?[-/.\\]\s?"
_GAP = r"[-/.,\s]*"
_NAME = r"(?P<name>[a-z]{3,9})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_CLOCK = r"(?:[t\s]+(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s?[ap]m)?))?"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}{_SEP}(?P<month>\d\d?){_SEP}(?P<day>\d\d?){_CLOCK}",
        rf"(?P<first>\d\d?){_SEP}(?P<second>\d\d?){_SEP}{_ANY_YEAR}{_CLOCK}",
        rf"{_YEAR}(?:[-/:]|[-:\s]?m)(?P<month>\d\d?)",
        rf"{_YEAR}\.?(?P<month>\d\d)",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<month>\d\d?){_SEP}{_YEAR}",
        rf"{_YEAR}[-/:\s]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[-/:\s]?{_YEAR}",
        rf"{_YEAR}\.(?P<fraction>\d+)",
        _YEAR,
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_CLOCK}",
        rf"{_NAME}{_GAP}{_DAY}[-/,\s]+{_ANY_YEAR}{_CLOCK}",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
    )
]
_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[t ]\d\d:\d\d[\d:.]*\s?(z|[-+]\d\d(:?\d\d)?)")
_MONTHS = "january february march april may june july august september october november december"
_YEARS_AHEAD = 20
_LONGEST_DATE = 80


class NotDatesError(ValueError):
    """Some values are not dates at all."""


def _text(value: Any) -> str:
    if isinstance(value, datetime.date | np.datetime64) and not pd.isna(value):
        return str(pd.Timestamp(value).isoformat(sep=" ")).lower()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = " ".join(str(value).lower().split())
    # No spelling ends in an ellipsis, so long text is turned down without being scanned.
    return text if len(text) <= _LONGEST_DATE else text[:_LONGEST_DATE] + "…"


def date_index(stamps: list[Any]) -> pd.DatetimeIndex:
    """Collect timestamps, in microseconds if they lie outside the range of nanoseconds."""
    try:
        return pd.DatetimeIndex(stamps)
    except pd.errors.OutOfBoundsDatetime:
        zone = next(getattr(stamp, "tzinfo", None) for stamp in stamps if not pd.isna(stamp))
        return pd.DatetimeIndex(stamps, dtype=pd.DatetimeTZDtype("us", zone) if zone else "M8[us]")


def _readings(text: str) -> list[dict[str, Any]]:
    found = [match.groupdict() for pattern in _SPELLINGS if (match := pattern.fullmatch(text))]
    return [parts for parts in found if "name" not in parts or _month_number(parts["name"])]


def _month_number(name: str) -> int:
    return next((n for n, month in enumerate(_MONTHS.split(), 1) if month.startswith(name)), 0)


def looks_like_date(value: Any) -> bool:
    """Whether one value has the shape of a date."""
    text = _text(value)
    return bool(_readings(text) or _WITH_OFFSET.fullmatch(text))


def parse_dates(values: Iterable[Any], dayfirst: bool | None = None) -> pd.DatetimeIndex:
    """Read a column of dates; months, quarters and years get their first day."""
    texts = [_text(value) for value in values]
    if texts and all(_WITH_OFFSET.fullmatch(text) for text in texts):
        return _with_offsets(texts)
    readings = [_readings(text) for text in texts]
    for text, options in zip(texts, readings, strict=True):
        if not options:
            raise NotDatesError(
                f"{text!r} is not a date in a known spelling. Write dates like 1959-01-31, "
                "1959-01 or 1959Q1."
            )
    parts = [options[0] for options in readings]
    if any("fraction" in part for options in readings for part in options):
        parts = _decimal_years(texts, readings)
    if any("first" in part for part in parts):
        return _settle_day_order(texts, parts, dayfirst)
    return _assemble(texts, parts)


def _with_offsets(texts: list[str]) -> pd.DatetimeIndex:
    stamps = [pd.Timestamp(text.upper()) for text in texts]
    if all(stamp == stamp.normalize() for stamp in stamps):
        # Local midnights are calendar days; in UTC some would slip to the day before.
        return date_index([stamp.tz_localize(None) for stamp in stamps])
    if len({stamp.utcoffset() for stamp in stamps}) == 1:
        return date_index(stamps)
    return date_index([stamp.tz_convert("UTC") for stamp in stamps])


def _decimal_years(texts: list[str], readings: list[list[dict[str, Any]]]) -> list[dict[str, Any]]:
    """Tell 1959.01 (January), 1959.1 (first quarter) and 1959.25 (a fraction of a year) apart."""
    years = [options[0]["year"] for options in readings]
    digits = [options[-1].get("fraction", "0") for options in readings]
    twelfths = np.array([12 * float(f"0.{digit}") for digit in digits])
    padded = [int(digit.ljust(2, "0")) for digit in digits]
    if set(digits) <= set("1234"):
        months = [3 * int(digit) - 2 for digit in digits]
    elif all(1 <= month <= 12 for month in padded):
        months = padded
    elif all(1 <= int(digit) <= 12 for digit in digits):
        months = [int(digit) for digit in digits]
    elif np.all(np.abs(twelfths - twelfths.round()) < 0.07):
        months = [int(month) + 1 for month in twelfths.round()]
    else:
        raise NotDatesError(
            f"Values such as {texts[0]!r} are not months or quarters of a year. Write dates like "
            "1959-01-31, 1959-01 or 1959Q1."
        )
    return [{"year": year, "month": month} for year, month in zip(years, months, strict=True)]


def _settle_day_order(
    texts: list[str], parts: list[dict[str, Any]], dayfirst: bool | None
) -> pd.DatetimeIndex:
    def read(month: str, day: str) -> pd.DatetimeIndex:
        renamed = [{**p, "month": p[month], "day": p[day]} if "first" in p else p for p in parts]
        return _assemble(texts, renamed)

    orders = [("first", "second"), ("second", "first")]
    if dayfirst is not None:
        return read(*orders[dayfirst])
    valid, failures = [], []
    for order in orders:
        try:
            valid.append(read(*order))
        except ValueError as error:
            failures.append(str(error).partition(" is not")[0])
    if not valid:
        raise ValueError(
            f"The dates fit neither order: {failures[0]} cannot be month first, and {failures[1]} "
            "cannot be day first. Write them all alike, best as 1959-01-31."
        )
    if len(valid) == 1 or valid[0].equals(valid[1]):
        return valid[0]
    even = [dates for dates in valid if _evenly_spread(dates)]
    if len(even) == 1:
        return even[0]
    example = texts[int(np.argmax(valid[0] != valid[1]))]
    raise ValueError(
        f"Dates such as {example!r} can be read day first or month first, and the rest of the "
        "column does not settle it. Pass dayfirst=True or dayfirst=False to read_panel, or write "
        "them as 1959-01-31."
    )


def _evenly_spread(dates: pd.DatetimeIndex) -> bool:
    """Whether the days run one way, with no gap that dwarfs the usual one."""
    if not (dates.is_monotonic_increasing or dates.is_monotonic_decreasing):
        return False
    gaps = np.abs(np.diff(dates.normalize().unique().to_numpy()) / np.timedelta64(1, "D"))
    return not gaps.size or bool(gaps.max() <= 14 * np.median(gaps))


def _assemble(texts: list[str], parts: list[dict[str, Any]]) -> pd.DatetimeIndex:
    stamps = []
    for text, part, year in zip(texts, parts, _full_years(parts), strict=True):
        month = int(part.get("month", 1))
        if "quarter" in part:
            month = 3 * int(part["quarter"]) - 2
        elif "name" in part:
            month = _month_number(part["name"])
        try:
            stamp = datetime.datetime(year, month, int(part.get("day") or 1))
            if part.get("clock"):
                stamp = pd.Timestamp(f"{stamp.date()} {part['clock']}").to_pydatetime(warn=False)
        except ValueError as error:
            raise NotDatesError(f"{text!r} is not a real date ({error}). Correct it.") from None
        stamps.append(stamp)
    return date_index(stamps)


def _full_years(parts: list[dict[str, Any]]) -> list[int]:
    """Give two-digit years the centuries that keep them in sequence and end near the present."""
    years = np.array([int(part["year"]) for part in parts], dtype=int)
    short = years < 100
    if short.any():
        run = np.unwrap(years[short], period=100).astype(int)
        latest = datetime.date.today().year + _YEARS_AHEAD
        years[short] = run + 100 * ((latest - run.max()) // 100)
    return [int(year) for year in years]
