"""A table's cells become a dated frame of floats."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.in_frames import time_order
from gtfactor.dates.spellings import parse_dates
from gtfactor.exceptions import CalendarWarning, SkippedDataWarning, warn
from gtfactor.panel.checked import check_unique
from gtfactor.readers.cells import CellGrid, NoTableError
from gtfactor.readers.frequencies import one_frequency
from gtfactor.readers.layouts.choose import find_table
from gtfactor.readers.layouts.down import NO_FIGURES
from gtfactor.readers.layouts.short_rows import warn_of_cut_figure
from gtfactor.readers.number_formats import parse_numbers
from gtfactor.readers.options import Options
from gtfactor.readers.sentinels import blank_listed, blank_sentinels
from gtfactor.readers.table import RawTable


@dataclass(frozen=True)
class ParsedPanel:
    """A file's panel, and the rows between its header and its figures, by lower-case label.

    `is_legend` says that it may be a list of series, rather than their figures.
    """

    frame: pd.DataFrame
    descriptions: dict[str, list[Any]]
    is_legend: bool = False


def interpret(grid: CellGrid, options: Options) -> ParsedPanel:
    """Find a grid's panel and read it."""
    table = one_frequency(find_table(grid, options), options)
    index = parse_index(table.dates.tolist(), table, options)
    if grid.fiscal and table.dated and index.tz is None:
        periods = index.to_period(grid.fiscal)
        index = periods if (periods.start_time == index).all() else index
    values = parse_numbers(
        table.cells, grid.delimiter, options.decimal, options.na_values, table.locate
    )
    if not grid.ends_in_newline:
        _check_last_cell(grid, table, values)
    return assemble(values, index, table, table.notes, options)


def _check_last_cell(grid: CellGrid, table: RawTable, values: Array) -> None:
    """Look for lost digits in the file's last cell, if it is a figure."""
    for place in np.argwhere(table.origins == len(grid.cells) - 1)[-1:] if values.size else ():
        # Counted from the end, a place also holds along an axis over which the origins broadcast.
        row, column = place - table.origins.shape
        if table.cells[row, column] == grid.cells[-1, grid.filled[-1]][-1]:
            warn_of_cut_figure(values[: len(values) + row + 1, column], table.names[column])


def parse_index(dates: list[Any], table: RawTable, options: Options) -> pd.Index:
    """Read the dates, or the row numbers, of a table."""
    if not table.dated:
        return pd.Index([int(cell) for cell in dates], name=table.heading or None)
    frequency = options.frequency
    if frequency is None and table.heading.lower() in ("quarter", "yyyyq", "yyyyqq"):
        frequency = "Q" if all(str(date)[-2:].lstrip("0:.-/") in "1234" for date in dates) else None
    return parse_dates(dates, options.dayfirst, frequency).rename("date")


def _warn_of_fiscal_order(index: pd.Index) -> None:
    """Report a January that follows its own year's December, in dates that else run in order."""
    if not isinstance(index, pd.DatetimeIndex):
        return
    steps = np.diff(12 * index.year + index.month)
    usual = np.median(steps)
    turns = (np.diff(index.year) == 0) & (steps == usual - 12 * np.sign(usual))
    if abs(usual) in (1, 3) and turns.any():
        before, after = index[turns.argmax() :][:2].strftime("%Y-%m")
        warn(
            CalendarWarning,
            f"{after} comes straight after {before}, so the years may be fiscal ones. They are "
            "read as calendar years; if that is wrong, give each date its calendar year.",
        )


def assemble(
    values: Array, index: pd.Index, table: RawTable, notes: Sequence[str], options: Options
) -> ParsedPanel:
    """Blank the codes for gaps, label the values, and put them in time order."""
    names = table.names
    check_unique(pd.Index(names), "It")
    order = time_order(index, "It")
    blank_listed(values, options.na_values)
    if not options.keep_sentinels:
        blank_sentinels(values, names, notes)
    if order is not None:
        _warn_of_fiscal_order(index)
        values, index = values[order], index[order]
    is_gap = np.isnan(values)
    observed, is_empty = np.flatnonzero(~is_gap.all(axis=1)), is_gap.all(axis=0)
    if not observed.size:
        raise NoTableError(NO_FIGURES)
    if table.positions is None and is_empty.any():
        empty = _checks.name_some([names[j] for j in np.flatnonzero(is_empty)])
        warn(SkippedDataWarning, f"Series with no figures are left out: {empty}.")
        values, names = values[:, ~is_empty], [names[j] for j in np.flatnonzero(~is_empty)]
    rows = slice(observed[0], observed[-1] + 1)
    frame = pd.DataFrame(values[rows], index[rows], names, copy=False)
    descriptions = {
        label: [cells.get(name) for name in names] for label, cells in table.descriptions.items()
    }
    in_order = order is None or np.array_equal(order[::-1], np.arange(len(order)))
    is_timeline = table.dated and in_order and len(frame) > 2
    is_legend = len(table.remarks) > (max(len(names), 2) if is_timeline else 0)
    return ParsedPanel(frame, descriptions, is_legend)
