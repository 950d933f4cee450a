"""Years, quarters and months in one column of dates: keep one kind."""

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.spellings import FREQUENCIES, parse_dates, spelled_frequencies
from gtfactor.dates.uniform import uniform_days
from gtfactor.exceptions import SkippedDataWarning, collect_warnings, warn
from gtfactor.readers.cells import has_figures
from gtfactor.readers.options import Options
from gtfactor.readers.table import RawTable

_FEWEST_DATES = 3


def one_frequency(table: RawTable, options: Options) -> RawTable:
    """Return the rows of the frequency asked for, or else of the finest."""
    if not table.dated or uniform_days(table.dates.tolist(), options.dayfirst) is not None:
        return table
    kinds = np.array(spelled_frequencies(table.dates))
    if len(set(kinds)) == 1 or _are_spelled_loosely(table, kinds, options):
        _check_only_frequency(kinds[0], options.frequency)
        return table
    has_any = np.array([has_figures(row) for row in table.cells])
    counts = {key: n for key in FREQUENCIES if (n := int(has_any[kinds == key].sum()))}
    if options.frequency and options.frequency not in counts:
        raise ValueError(
            f"It has no figures for frequency={options.frequency!r}, only {_list(counts)}."
        )
    finest = (key for key, n in counts.items() if n >= min(_FEWEST_DATES, max(counts.values())))
    chosen = options.frequency or next(finest, kinds[0])
    kept = table.select(rows=kinds == chosen)
    # Series that have figures only at another frequency go with it.
    columns = zip(kept.cells.T, table.cells.T, strict=True)
    lost = np.array([not has_figures(own) and has_figures(whole) for own, whole in columns], bool)
    others = {key: n for key, n in counts.items() if key != chosen}
    if others and not options.frequency:
        names = _checks.name_some([table.names[j] for j in np.flatnonzero(lost)])
        warn(
            SkippedDataWarning,
            f"The dates are of several frequencies. The {FREQUENCIES[chosen]} ones are read, and "
            f"{_list(others)} are left out{names and f', with the whole of {names}'}. Pick one, as "
            f"in frequency={next(iter(others))!r}.",
        )
    return kept.select(columns=~lost)


def _are_spelled_loosely(table: RawTable, kinds: Array, options: Options) -> bool:
    """Whether 1959-01 and 1959-02-01 are one run of months, written in two ways."""
    if set(kinds) != {"M", "D"}:
        return False
    with collect_warnings():
        dates = parse_dates(table.dates, options.dayfirst)
    return bool(dates.to_period("M").is_unique)


def _check_only_frequency(spelled: str, wanted: str | None) -> None:
    """Refuse a frequency that the dates cannot have; days and 1959:01 may stand for any."""
    if wanted not in (None, spelled) and spelled not in "DM":
        raise ValueError(
            f"It has no figures for frequency={wanted!r}, only {FREQUENCIES[spelled]} ones."
        )


def _list(counts: dict[str, int]) -> str:
    return " and ".join(f"{n:,} {FREQUENCIES[key]} ({key!r})" for key, n in counts.items())
