"""Time zones by name."""

import datetime
import re
from contextlib import suppress
from typing import Any

import pandas as pd

_FIXED = re.compile(r"UTC([-+])(\d\d):(\d\d)(?::(\d\d))?")
# Zones are looked up as files, so a name must not be able to leave their folder.
_NAMED = re.compile(r"[A-Za-z][-+\w]{0,30}(/[-+\w]{1,30}){0,4}")


def encode_zone(index: pd.DatetimeIndex) -> str | None:
    """Name an index's time zone; refuse one whose name would not bring it back."""
    zone = index.tz
    if zone is None:
        return None
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if hasattr(zone, "_filename"):
        # dateutil's zones may keep only the path of their file.
        name = "dateutil/" + (name or zone._filename.rpartition("zoneinfo/")[2])
    elif name is None and zone.utcoffset(None) is not None:
        name = str(datetime.timezone(zone.utcoffset(None)))
    with suppress(KeyError, TypeError, ValueError):
        decode_zone(name)
        return name
    raise TypeError(
        f"The time zone {zone!r} has no name, so it cannot be saved. Convert the dates to a named "
        "one, as in tz_convert('Europe/Paris'), or pickle the results."
    )


def decode_zone(name: Any) -> datetime.tzinfo:
    """Find a time zone."""
    if fixed := _FIXED.fullmatch(name):
        hours, minutes, seconds = (int(fixed[1] + (part or "0")) for part in fixed.groups()[1:])
        return datetime.timezone(datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds))
    if not _NAMED.fullmatch(name):
        raise ValueError("the time zone has no valid name")
    return pd.DatetimeTZDtype(tz=name).tz
