"""A series whose name is typed in two ways in a long file would be read as two."""

import re
from difflib import get_close_matches

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.periods import without_accents
from gtfactor.exceptions import SkippedDataWarning, warn

# Spaces, and marks between or after words; those in "1.1" or "-5" carry meaning.
_SPACING = re.compile(r"[\s_]|(?<=[^\W\d])(?:[-,'](?=.)|\.)")
_CHECKED_NAMES = 20


def merge_variants(names: list[str], series: Array, dates: Array) -> tuple[list[str], Array]:
    """Join series that share no date, and whose names differ only in case, accents or spacing.

    `series` and `dates` number each row's series, among `names`, and its date. The result is the
    names that remain, each in its most frequent spelling, and the rows' numbers among those.
    """
    counts = np.bincount(series)
    dates_of = np.split(dates[np.argsort(series)], counts.cumsum()[:-1])
    keys = [_SPACING.sub("", without_accents(name).casefold()) for name in names]
    usual: dict[str, int] = {}
    target = np.arange(len(names))
    for j in np.argsort(-counts, kind="stable").tolist():
        first = usual.setdefault(keys[j], j)
        if first != j and not np.isin(dates_of[j], dates_of[first]).any():
            target[j], dates_of[first] = first, np.append(dates_of[first], dates_of[j])
    if merged := [j for j, first in enumerate(target) if first != j]:
        variants = _checks.name_some([names[j] for j in merged])
        kept_as = _checks.name_some([names[j] for j in target[merged]])
        warn(
            SkippedDataWarning,
            f"Names are typed in two ways, and never share a date: {variants} will be read as "
            f"{kept_as}. If they are different series, rename them.",
        )
    rare = [j for j in usual.values() if 4 * counts[j] <= counts.max()]
    for j in sorted(rare, key=counts.__getitem__)[:_CHECKED_NAMES]:
        common = [key for key, k in usual.items() if counts[k] >= 4 * counts[j]]
        within = [key for key in common if len(key) > 2 and key in keys[j]]
        for k in map(usual.__getitem__, within or get_close_matches(keys[j], common, cutoff=0.8)):
            is_numbered = re.sub(r"[\W\d]", "", keys[j]) == re.sub(r"[\W\d]", "", keys[k])
            if not (is_numbered or np.isin(dates_of[j], dates_of[k]).any()):
                warn(
                    SkippedDataWarning,
                    f"{names[j]!r} is read as a series of its own, but its few dates are all "
                    f"missing from {names[k]!r}. If it is mistyped, correct it in the file.",
                )
    kept, numbers = np.unique(target, return_inverse=True)
    return [names[j] for j in kept], numbers[series]
