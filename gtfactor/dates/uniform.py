"""Read a long column of days at once, where all are spelled alike."""

import re
from typing import Any

import pandas as pd

_ISO = r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}"
_HOUR = r"[0-9]{1,2}:[0-9]{2}"
_CLOCKS = {"": "", f" {_HOUR}": " %H:%M", f" {_HOUR}:[0-5][0-9]": " %H:%M:%S"}
_FORMATS = {
    _ISO: ["%Y-%m-%d"],
    "[12][0-9]{3}/[0-9]{1,2}/[0-9]{1,2}": ["%Y/%m/%d"],
    "[12][0-9]{7}": ["%Y%m%d"],
    **{
        rf"[0-9]{{1,2}}[{mark}][0-9]{{1,2}}[{mark}][12][0-9]{{3}}": [
            f"%m{mark}%d{mark}%Y",
            f"%d{mark}%m{mark}%Y",
        ]
        for mark in "/.-"
    },
}
_SPELLINGS = {
    re.compile(day + clock): [order + time for order in orders]
    for day, orders in _FORMATS.items()
    for clock, time in _CLOCKS.items()
} | {re.compile(f"{_ISO}T{_HOUR}:[0-5][0-9]"): ["%Y-%m-%dT%H:%M:%S"]}
_MANY_DATES = 200


def uniform_days(texts: list[Any], dayfirst: bool | None) -> pd.DatetimeIndex | None:
    """Return the dates, or None if they are few, or need reading one by one."""
    if len(texts) < _MANY_DATES or set(map(type, texts)) != {str}:
        return None
    pattern = next((each for each in _SPELLINGS if each.fullmatch(texts[0])), None)
    # pandas is lenient about the number of digits in 19590131, which the others set apart.
    if pattern is None or (texts[0].isdigit() and set(map(len, texts)) != {8}):
        return None
    if not (min(texts)[:1].isdigit() and max(texts)[:1].isdigit()):  # pandas would read "now"
        return None
    formats = _SPELLINGS[pattern]
    if dayfirst is not None and len(formats) > 1:
        formats = [formats[dayfirst]]
    valid = [dates for spelling in formats if (dates := _read(texts, spelling)) is not None]
    return valid[0] if len(valid) == 1 else None


def _read(texts: list[str], spelling: str) -> pd.DatetimeIndex | None:
    try:
        dates = pd.to_datetime(texts, format=spelling, cache=False)
    except ValueError:
        return None
    return dates if dates.min().year >= 1000 and dates.max().year < 3000 else None
