"""Tables beside one another, each with its own column of dates, as terminals export them."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np
import pandas as pd

from gtfactor import limits
from gtfactor._typing import Array
from gtfactor.dates.long_form import is_annotation
from gtfactor.dates.spellings import (
    looks_like_date,
    parse_dates,
    spelled_frequencies,
    spelled_years,
)
from gtfactor.exceptions import CalendarWarning, warn
from gtfactor.readers.cells import CellGrid, for_each, has_figures, is_written_date, mostly, thinned
from gtfactor.readers.layouts.date_column import HEADINGS, is_heading, numbers_are_dates
from gtfactor.readers.number_formats import is_number
from gtfactor.readers.options import Options
from gtfactor.readers.table import RawTable, joined_name

# Dates under such a heading say something about their row, and start no table.
_EVENT = re.compile(
    r"releas|publi|vintage|real.?time|revis|matur|expir|settl|(?<![a-z])(?:as.?of|end|to)(?![a-z])"
)
_HEADING_ROWS = 20
_SAMPLED_ROWS = 50


@dataclass(frozen=True)
class _Timeline:
    """A column that has dates, or a heading for them; `rows` are those of its `dates`."""

    position: int
    heading: str
    rows: Array
    dates: Array
    is_written: bool

    @property
    def is_unique(self) -> bool:
        return len(set(self.dates)) == len(self.dates)


def split(grid: CellGrid) -> list[CellGrid]:
    """Cut a grid into the tables that stand side by side; there is usually just one."""
    is_empty = grid.filled.sum(axis=0) == 0
    is_margin = np.append(True, is_empty)
    found = [_timeline(grid, j, is_margin[j]) for j in np.flatnonzero(~is_empty).tolist()]
    timelines = list(filter(None, found))
    if len(timelines) < 2:
        return [grid]
    current, cuts = timelines[0], [0]
    dates_come_last = _has_figures(grid, 0, current.position) and not _has_figures(
        grid, timelines[-1].position + 1, None
    )
    for before, this in pairwise(timelines):
        spacers = before.position + np.flatnonzero(is_empty[before.position : this.position])
        if dates_come_last:
            cut, is_spaced = before.position + 1, spacers.size > 0
        else:
            is_spaced = spacers.size > 0 and not _has_figures(grid, spacers[-1], this.position)
            cut = spacers[-1] if is_spaced else this.position
        is_twin = this.heading == current.heading and this.position > current.position + 1
        # An empty series may have dates among its notes, but no figures stand beside those.
        own_side = slice(cut, this.position) if dates_come_last else slice(this.position + 1, None)
        if is_twin or (
            _has_figures(grid, current.position + 1, this.position)
            and has_figures(grid.cells[thinned(this.rows, _SAMPLED_ROWS), own_side].ravel())
            and (is_spaced or not dates_come_last)
            and current.rows.size
            and _has_own_dates(this, current, is_spaced)
        ):
            current = this
            cuts.append(cut)
        elif not current.rows.size:
            current = this
    return [
        replace(grid, cells=grid.cells[:, start:stop]) for start, stop in pairwise([*cuts, None])
    ]


def _has_figures(grid: CellGrid, start: int, stop: int | None) -> bool:
    columns = zip(grid.cells.T[start:stop], grid.filled.T[start:stop], strict=True)
    return any(has_figures(thinned(cells[filled], _SAMPLED_ROWS)) for cells, filled in columns)


def _bare_heading(cell: object) -> str:
    """Drop the number that tells a heading from its twin, as in Date.1."""
    return str(cell).lower().rstrip("0123456789._ ")


def _timeline(grid: CellGrid, position: int, at_margin: bool) -> _Timeline | None:
    rows = np.flatnonzero(grid.filled[:, position])
    cells = grid.cells[rows, position]
    named = [text for text in map(_bare_heading, cells[:_HEADING_ROWS]) if text in HEADINGS]
    if not (named or at_margin or any(map(is_written_date, cells[[len(cells) // 2, -1]]))):
        return None
    is_date = for_each(is_written_date, cells, bool)
    is_figure = for_each(is_number, cells, bool)
    is_written = is_date.sum() > is_figure.sum()
    if not is_written:
        is_date = is_figure & numbers_are_dates(cells[is_figure], bool(named))
    if not (named or is_date.any()):
        return None
    above = ["", *takewhile(is_heading, cells[:_HEADING_ROWS])]
    heading = named[0] if named else _bare_heading(above[-1])
    return _Timeline(position, heading, rows[is_date], cells[is_date], is_written)


def _has_own_dates(this: _Timeline, left: _Timeline, is_spaced: bool) -> bool:
    """Whether a column between figures dates those beside it, under a heading of its own."""
    if is_spaced:
        return this.is_written or this.is_unique
    is_event = is_annotation(this.heading) or _EVENT.search(this.heading)
    if is_event or not (this.is_written and this.is_unique and left.is_unique):
        return False
    if np.array_equal(this.rows, left.rows) and _restates(this.dates, left.dates):
        return False
    warn(
        CalendarWarning,
        f"Column {this.position + 1} ({this.heading!r}) is taken to date the series to its right. "
        f"If column {left.position + 1} dates them all, use date_column={left.position}.",
    )
    return True


def _restates(dates: Array, others: Array) -> bool:
    """Whether two columns have the same dates, as 1959Q1 beside 1959-03-31 has."""
    if not mostly(looks_like_date, others, 0.99) or np.array_equal(dates, others):
        return np.array_equal(dates, others)
    own, other = spelled_frequencies([dates[0], others[0]])
    return own != other and spelled_years(dates) == spelled_years(others)


def join(tables: list[RawTable], options: Options) -> RawTable:
    """Join tables on their dates."""
    names = [name for table in tables for name in table.names]
    if len(set(names)) < len(names):
        # The notes start with the header's line, and go up from there.
        names = [
            joined_name([table.title or "".join(table.notes[1:2]), name])
            for table in tables
            for name in table.names
        ]
    stamps = _spelled_alike([table.dates for table in tables], options)
    every = pd.Index(pd.unique(np.concatenate(stamps)), dtype=object)
    limits.FILE_CELLS.check(len(every) * len(names))
    cells = np.full((len(every), len(names)), "", dtype=object)
    origins, start = np.zeros(cells.shape, dtype=np.int32), 0
    for table, dates in zip(tables, stamps, strict=True):
        if len(set(dates)) < len(dates):
            raise ValueError(f"The table of {table.names} has duplicate dates. Keep one of each.")
        place = every.get_indexer(dates), slice(start, start := start + len(table.names))
        cells[place], origins[place] = table.cells, table.origins
    return RawTable(every.to_numpy(), names, cells, origins, notes=tables[0].notes)


def _spelled_alike(columns: list[Array], options: Options) -> list[Array]:
    """Respell each table's dates, so that Jan 1959 in one meets 1959-01-31 in another."""
    kinds = [set(spelled_frequencies(dates)) for dates in columns]
    try:
        indexes = [parse_dates(dates, options.dayfirst, options.frequency) for dates in columns]
    except ValueError:  # one table may not show whether days come first; all together may
        return columns
    respelled = []
    for dates, kind, index in zip(columns, kinds, indexes, strict=True):
        months = index.tz_localize(None).to_period("M")
        step = np.abs(np.diff(months.asi8)).min(initial=3)
        if kind not in ({"D"}, {"M"}, {"Q"}):
            respelled.append(dates)
        elif step == 3 and {"Q"} in kinds:
            respelled.append(months.strftime("%YQ%q").to_numpy(object))
        elif step and {"M"} in kinds and kind != {"Q"}:
            respelled.append(months.strftime("%YM%m").to_numpy(object))
        else:
            respelled.append(dates if kind == {"Q"} else index.to_numpy(object))
    return respelled
