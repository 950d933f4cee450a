"""One row a year and one column a month or quarter, as the BLS prints a single series."""

import re
from dataclasses import replace

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.long_form import needed_labels
from gtfactor.dates.periods import WHOLE_YEAR
from gtfactor.dates.spellings import part_of_year, spans_two_years, spelled_years
from gtfactor.exceptions import CalendarWarning, SkippedDataWarning, warn
from gtfactor.readers.cells import has_figures, is_text, is_year
from gtfactor.readers.layouts.long import pivot
from gtfactor.readers.options import Options
from gtfactor.readers.table import RawTable, find_columns

_PERIODS_A_YEAR = {"M": 12, "Q": 4}
_QUARTERS: dict[tuple[str | None, ...], str] = {
    (f"M{3 * quarter - 2}", f"M{3 * quarter}"): f"Q{quarter}" for quarter in range(1, 5)
}
# Fewer may be series, as M1 to M4 are.
_MANY_MONTHS = 7
_SERIES_ID = re.compile(r"series id:? (\S+)", re.IGNORECASE)


def reshape(table: RawTable, options: Options) -> RawTable | None:
    """Unroll a table whose columns are the parts of each year."""
    asked = options.layout == "grid"
    if not asked and (options.layout or len(table.names) > 100):
        return None
    is_fiscal = all(map(spans_two_years, table.dates))
    suffixes = _suffixes(table, asked) if is_fiscal or all(map(is_year, table.dates)) else {}
    if not suffixes:
        if asked:
            raise ValueError("layout='grid' needs years, and a column for each month or quarter.")
        return None
    is_later = _after_new_year(list(suffixes.values()))
    if is_fiscal and not is_later.any():
        doubt = (
            f"The columns look like parts of fiscal years such as {table.dates[0]!r}, but do not "
            "show when these start. Head them with their months, as in 'Apr' or 'Apr-Jun', in the "
            "order of the fiscal year."
        )
        if asked:
            raise ValueError(doubt)
        warn(CalendarWarning, f"{doubt} They are read as annual series, as with layout='down'.")
        return None
    if is_later.any() and not is_fiscal:
        warn(
            CalendarWarning,
            "The columns run over the turn of a year, so each year is read as the one in which "
            "its periods start. To be sure, write the years like 2015-16.",
        )
    rest = [j for j in range(len(table.names)) if j not in suffixes]
    if figures := [table.names[j] for j in rest if has_figures(table.cells[:, j])]:
        warn(
            SkippedDataWarning,
            f"Each row is read as the periods of a year, and {_checks.name_some(figures)} are left "
            "out. To keep each column as an annual series, use layout='down'.",
        )
    texts = {j: table.cells[:, j] for j in rest if is_text(table.cells[:, j])}
    labels = find_columns("name_columns", options.name_columns, table.names)
    labels = labels or needed_labels(table.dates, texts)
    count, periods = len(suffixes), list(suffixes)
    dates = [
        f"{year + later}{suffix}"
        for year in spelled_years(table.dates)
        for suffix, later in zip(suffixes.values(), is_later, strict=True)
    ]
    cells = [np.repeat(table.cells[:, labels], count, axis=0), table.cells[:, periods].ravel()]
    records = replace(
        table,
        dates=np.array(dates, dtype=object),
        names=[*(table.names[j] for j in labels), _series_name(table)],
        cells=np.column_stack(cells),
        origins=np.broadcast_to(table.origins, table.cells.shape)[:, periods].reshape(-1, 1),
    )
    return pivot(records, list(range(len(labels))), [len(labels)])


def _after_new_year(suffixes: list[str]) -> Array:
    """Mark January to March among columns that run from April to March, or back; and the like."""
    numbers = np.array([int(suffix[1:]) for suffix in suffixes])
    count = _PERIODS_A_YEAR[suffixes[0][0]]
    steps = set(np.diff(numbers) % count)
    first = numbers[0] if steps == {1} else numbers[-1] if steps == {count - 1} else 1
    return np.asarray(numbers < first)


def _period(heading: str) -> str | None:
    """Spell a heading as `part_of_year` does, and "Apr-Jun" as Q2."""
    ends = tuple(map(part_of_year, re.split(r"[-/\u2013]", heading)))
    return _QUARTERS.get(ends) or part_of_year(heading)


def _suffixes(table: RawTable, asked: bool) -> dict[int, str]:
    """Return the columns that make up a whole year, each with its spelling after the year."""
    found = {j: _period(name) for j, name in enumerate(table.names)}
    for letter, count in _PERIODS_A_YEAR.items():
        own = {j: suffix for j, suffix in found.items() if suffix and suffix[0] == letter}
        # Quartiles and quintiles are called Q1 too, but other series stand beside them.
        strays = (j for j in found if found[j] is None and has_figures(table.cells[:, j]))
        is_whole = len(set(own.values())) == len(own) == count
        if (asked and own) or (is_whole and (letter == "M" or next(strays, None) is None)):
            return own
        if len(own) >= _MANY_MONTHS and letter == "M":
            warn(
                CalendarWarning,
                f"Its {len(own)} columns of months make up no whole year, and are read as annual "
                "series. To read them as months, use layout='grid'; if not, layout='down'.",
            )
        numbers = [name.lstrip("0") for j, name in enumerate(table.names) if found[j] != WHOLE_YEAR]
        if numbers == [str(number) for number in range(1, count + 1)]:
            if asked:
                return {
                    j: f"{letter}{name}" for j, name in enumerate(table.names) if name.isdigit()
                }
            warn(
                CalendarWarning,
                f"The columns 1 to {count} are read as annual series. If they are the periods of "
                "each year, use layout='grid'; if not, layout='down' confirms it.",
            )
    return {}


def _series_name(table: RawTable) -> str:
    stated = next(filter(None, map(_SERIES_ID.match, table.notes)), None)
    return stated[1] if stated else table.title or "value"
