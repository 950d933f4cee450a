"""pandas' date offsets as JSON values.

An offset's short name leaves out holidays and opening hours, and has changed with pandas, so its
class and settings are stored.
"""

import datetime
import json
from typing import Any

import numpy as np
import pandas as pd
from dateutil.relativedelta import weekday

_MICROSECOND = datetime.timedelta(microseconds=1)
_LARGEST_MULTIPLE = 100_000
_WESTERN_EASTER = 3
_FINE_UNITS = {"seconds", "milliseconds", "microseconds", "nanoseconds"}


def encode_offset(offset: Any) -> dict[str, Any]:
    """Describe an offset; refuse one that could not be rebuilt."""
    settings: dict[str, Any] = {}
    content = {"class": type(offset).__name__, "n": offset.n, "normalize": offset.normalize}
    for name, value in offset.kwds.items():
        if name == "calendar":
            if value is not None:
                # A NumPy calendar overrules the weekmask and holidays that the offset reports.
                content["workdays"] = value.weekmask.tolist()
                content["days off"] = value.holidays.astype(str).tolist()
        elif name == "offset":
            content["shift"] = value // _MICROSECOND
        elif name == "holidays":
            settings[name] = [str(day) for day in value or ()]
        elif name in ("start", "end"):
            settings[name] = [time.strftime("%H:%M") for time in value]
        elif isinstance(value, weekday):
            settings[name] = [value.weekday, value.n]
        elif name == "weekmask" and not isinstance(value, str):
            settings[name] = [int(day) for day in value]
        else:
            settings[name] = value.item() if isinstance(value, np.generic) else value
    content["settings"] = settings
    try:
        if type(decode_offset(content)) is type(offset):
            return content
    except (KeyError, TypeError, ValueError):
        pass
    raise TypeError(
        f"The frequency {offset!r} cannot be saved. Use one of pandas' usual offsets, or pickle "
        "the results."
    )


def is_incomplete(content: dict[str, Any]) -> bool:
    """Whether a business offset was saved without its shift and its NumPy calendar."""
    return "Business" in content["class"] and "normalize" not in content


def decode_offset(content: dict[str, Any]) -> Any:
    """Rebuild an offset."""
    content = json.loads(json.dumps(content, default=_plain_weekmask))
    kind = vars(pd.offsets)[content["class"]]
    if not (isinstance(kind, type) and issubclass(kind, pd.offsets.BaseOffset)):
        raise TypeError(f"{content['class']} is not a date offset")
    settings = {**content["settings"]}
    if settings.keys() & {"calendar", "offset"}:
        raise ValueError("a date offset has settings that are never saved")
    if "holidays" in settings:
        settings["holidays"] = tuple(_days(settings["holidays"]))
    if "workdays" in content:
        settings["calendar"] = np.busdaycalendar(content["workdays"], _days(content["days off"]))
    if content.get("shift"):
        settings["offset"] = content["shift"] * _MICROSECOND
    if isinstance(settings.get("weekday"), list):
        settings["weekday"] = weekday(*settings["weekday"])
    if settings.get("method") == _WESTERN_EASTER:
        del settings["method"]  # the only Easter before pandas 3, which has no such setting
    offset = kind(content["n"], normalize=content.get("normalize", False), **settings)
    if not _is_safe_to_step(offset):
        raise ValueError("a date offset's steps are impossible")
    return offset


def _plain_weekmask(value: Any) -> Any:
    """Refuse any other array: one of empty items is tiny in a file, however long it is."""
    if not (isinstance(value, np.ndarray) and value.shape == (7,)):
        raise TypeError("a date offset holds an array that is not a week")
    return value.tolist()


def _days(texts: list[str]) -> Any:
    return np.array([np.datetime64(str(text), "D") for text in texts], "M8[D]")


def _is_safe_to_step(offset: Any) -> bool:
    """Whether pandas makes a range of an offset in a time that depends on its length alone.

    It steps to an end worked out from a multiple of the offset. Parts that nearly cancel would
    have it crawl there by microseconds.
    """
    if isinstance(offset, pd.offsets.Tick):
        return bool(offset.n)
    settings = offset.kwds
    if type(offset) is pd.DateOffset and settings.keys() & _FINE_UNITS:
        # Names in the singular, such as "day", set a field instead of adding to it.
        only_adds = all(name.endswith("s") and value >= 0 for name, value in settings.items())
        return only_adds and bool(offset.n)
    shift = settings.get("offset", datetime.timedelta(0))
    return bool(0 < abs(offset.n) <= _LARGEST_MULTIPLE and shift > datetime.timedelta(hours=-12))
