"""Work out from its dates what a business offset's description leaves out."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd

DEFAULT_WEEKMASK = "Mon Tue Wed Thu Fri"
_DATES_COMPARED = 100


def completed_offset(offset: Any, dates: pd.DatetimeIndex) -> Any:
    """Return the offset with the working week or the shift that makes it step through the dates.

    It comes back unchanged if it does so already, or if nothing makes it.
    """
    recent = dates[-_DATES_COMPARED:].tolist()
    try:
        for candidate in _variants(offset, recent):
            if all(earlier + candidate == later for earlier, later in pairwise(recent)):
                return candidate
    except (OverflowError, ValueError, NotImplementedError):
        pass  # pandas' ways of saying that a step leaves its range of dates
    return offset


def _variants(offset: Any, dates: list[pd.Timestamp]) -> Iterator[Any]:
    yield offset
    kind, settings = type(offset), offset.kwds
    if isinstance(settings.get("weekmask"), str) and settings["weekmask"] == DEFAULT_WEEKMASK:
        weeks = [np.array(week) for week in product([1, 0], repeat=7) if any(week)]
        # Where the dates leave a day open, the usual week decides.
        for week in sorted(weeks, key=lambda week: np.sum(week != offset.calendar.weekmask)):
            calendar = np.busdaycalendar(week, offset.calendar.holidays)
            yield kind(offset.n, **{**settings, "calendar": calendar})
    shift = dates[-1] - (dates[-2] + offset)
    if "offset" in settings and len(dates) > 2 and shift > pd.Timedelta(hours=-12):
        yield kind(offset.n, **{**settings, "offset": shift.to_pytimedelta()})
