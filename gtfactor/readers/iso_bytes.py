"""Read the ISO dates that start a plain file's lines, without making a string of each."""

import re

import numpy as np

from gtfactor._typing import Array

# A date, perhaps its time, and the delimiter.
ISO_START = re.compile(rb"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?[,;|\t]")

_AS_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


def iso_dates(codes: Array, starts: Array, first: bytes) -> Array:
    """Read the dates after the line breaks at `starts`; each must be spelled like the `first`."""
    cells = codes.take(starts[:, None] + np.arange(1, len(first) + 1), mode="clip")
    is_alike = cells.tobytes().translate(_AS_ZEROS) == first.translate(_AS_ZEROS) * len(starts)
    if not (is_alike and np.isin(cells[:, 0], list(b"12")).all()):
        raise ValueError("The dates are not all spelled alike.")
    # NumPy 1.24 can cast such bytes to dates, but crashes on one like 30 February.
    digits = np.pad(cells[:, :-1].T - ord("0"), [(0, 20 - len(first)), (0, 0)]).astype(np.int64)
    century, year, month, day, hour, minute, second = (
        10 * digits[place] + digits[place + 1] for place in (0, 2, 5, 8, 11, 14, 17)
    )
    months = (12 * (100 * century + year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    is_real = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    if not np.all(is_real & (hour < 24) & (minute < 60) & (second < 60)):
        raise ValueError("Some dates are not real.")
    return days + (3600 * hour + 60 * minute + second).astype("m8[s]")
