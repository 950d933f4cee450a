"""Dates running along a row, with one series a row under it: the World Bank, Eurostat."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.long_form import identifying_labels, is_annotation
from gtfactor.dates.spellings import looks_like_date
from gtfactor.exceptions import CalendarWarning, SkippedDataWarning, warn
from gtfactor.readers.cells import (
    PREAMBLE_ROWS,
    CellGrid,
    carried_forward,
    cell_text,
    for_each,
    has_figures,
    is_year,
    mostly,
)
from gtfactor.readers.layouts.date_column import DateColumn
from gtfactor.readers.layouts.date_parts import (
    names_period,
    refuse_parts_of_fiscal_years,
    with_periods,
)
from gtfactor.readers.layouts.short_rows import check_short_rows
from gtfactor.readers.layouts.stacked import choose_table, table_title
from gtfactor.readers.layouts.wide import holds_no_single_numbers
from gtfactor.readers.number_formats import is_gap, is_number
from gtfactor.readers.options import Options
from gtfactor.readers.table import RawTable, find_columns, joined_name

_SEARCHED_COLUMNS = 100
_FEWEST_DATES = 3


@dataclass(frozen=True)
class _DateRow:
    """A header's first and last row, and its dates with their columns."""

    first: int
    last: int
    columns: Array
    dates: Array


def recognise(grid: CellGrid, down: DateColumn | None, options: Options) -> bool:
    """Whether the dates run across, given the best candidate for their running down."""
    if options.layout not in (None, "grid"):
        return options.layout == "across"
    is_dated = down is not None and down.dated
    if options.date_column is not None or (down and is_dated and _is_sure(grid, down)):
        return False
    header = _first_date_row(grid, options)
    if header is None or down is None:
        return header is not None
    below = grid.cells[header.last + 1 :][:PREAMBLE_ROWS]
    labels = below[[has_figures(row) for row in below[:, header.columns]], : header.columns[0]]
    if len(header.dates) < _FEWEST_DATES:
        return False
    if any(mostly(_is_label, column) for column in labels.T):
        return True
    if not is_dated:
        warn(
            CalendarWarning,
            "The header looks like dates, but is read as the names of series. If the dates run "
            "across, use layout='across'; if not, layout='down' confirms it.",
        )
    return False


def _is_label(cell: object) -> bool:
    return not (is_number(cell) or looks_like_date(cell))


def _is_sure(grid: CellGrid, down: DateColumn) -> bool:
    stamps = down.stamps[down.stamped][:PREAMBLE_ROWS]
    is_first = not grid.filled[down.stamped, : down.position].any()
    if down.named:
        return is_first or len(set(stamps)) > 1
    return is_first and not all(map(is_number, stamps))


def _first_date_row(grid: CellGrid, options: Options) -> _DateRow | None:
    rows = [row - 1 for row in options.header_rows] or range(PREAMBLE_ROWS)
    found = (_date_row(grid, row) for row in rows if row < len(grid.cells) - 1)
    # A preamble may give the first and the last date.
    headers = [header for header in found if header and _has_series(grid, header)]
    widest = max((len(header.dates) for header in headers), default=0)
    return next((h for h in headers if len(h.dates) >= min(widest, _FEWEST_DATES)), None)


def _has_series(grid: CellGrid, header: _DateRow) -> bool:
    return any(map(has_figures, grid.cells[header.last + 1 :, header.columns][:PREAMBLE_ROWS]))


def _date_row(grid: CellGrid, row: int) -> _DateRow | None:
    """Read a row as dates, along with the next if that names their months or quarters."""
    stamps, last = grid.cells[row], row
    head = stamps[grid.filled[row]][:_SEARCHED_COLUMNS]
    if not any(map(looks_like_date, head[len(head) // 2 :: 1 + len(head) // 8])):
        return None
    start = next(j for j, cell in enumerate(stamps) if looks_like_date(cell))
    below = grid.cells[min(row + 1, len(grid.cells) - 1)]
    if mostly(is_year, stamps[start:]) and mostly(names_period, below[start:]):
        stamps, last = with_periods(stamps, below, ":"), row + 1
    if start == 0 or not mostly(looks_like_date, stamps[start:], 0.6):
        return None
    columns = np.flatnonzero(for_each(looks_like_date, stamps, bool))
    dates = stamps[columns]
    if len(set(dates)) < max(2, len(dates) / 2) or not _run_as_dates(dates):
        return None
    return _DateRow(row, last, columns, dates)


def _run_as_dates(dates: Array) -> bool:
    """Whether cells are dates, rather than figures that pass for them."""
    numbers = pd.to_numeric(dates, errors="coerce")
    if np.isnan(numbers).any() or numbers.min() > 10**7:
        return True
    steps = np.diff(numbers)
    usual = np.median(steps)
    return bool(0 < abs(usual) <= 10 and np.mean(np.isclose(steps, usual, rtol=0.2)) > 0.5)


def read(grid: CellGrid, options: Options) -> RawTable:
    """Turn the table on its side, and name each series by the labels at the start of its row."""
    header = _first_date_row(grid, options)
    if header is None:
        raise ValueError("No row holds dates with figures under them, as layout='across' needs.")
    refuse_parts_of_fiscal_years(grid.cells.T, header.dates, header.last)
    headers = _later_headers(grid, header)
    starts = [0, *(each.last + 1 for each in headers)]
    titles = [
        table_title(grid, list(range(starts[n], h.first)), h.columns[0] - 1)
        for n, h in enumerate(headers)
    ]
    number = choose_table(titles, [each.dates for each in headers], options)
    header = headers[number]
    end = [*(each.first for each in headers), len(grid.cells)][number + 1]
    body = np.arange(header.last + 1, end)
    rows = np.array([row for row in body if _is_series(grid.cells[row, header.columns])], dtype=int)
    if not rows.size:
        raise ValueError("It has no figures under its dates. Check the sheet and the table.")
    check_short_rows(grid, rows, header.columns, repr(cell_text(header.dates[-1])))
    _warn_of_undated(grid, header, rows)
    _warn_of_unreadable(grid, header, np.setdiff1d(body, rows))
    return RawTable(
        header.dates,
        _names(grid, header, rows, options),
        grid.cells[np.ix_(rows, header.columns)].T,
        rows[None, :],
        title=titles[number],
        notes=grid.notes(np.append(rows, header.first)),
    )


def _later_headers(grid: CellGrid, first: _DateRow) -> list[_DateRow]:
    """Find the tables under the first: their headers start as its own does."""
    start = first.columns[0]
    same = np.equal(grid.cells[:, :start], grid.cells[first.first, :start]).all(axis=1)
    later = (_date_row(grid, row) for row in np.flatnonzero(same).tolist() if row > first.last)
    return [first, *filter(None, later)]


def _is_series(cells: Array) -> bool:
    """Whether a row has figures, or marks for gaps throughout; headings and notes have neither."""
    return has_figures(cells) or all(cell not in ("", None) and is_gap(cell) for cell in cells)


def _warn_of_undated(grid: CellGrid, header: _DateRow, rows: Array) -> None:
    after = np.setdiff1d(np.arange(header.columns[0], grid.cells.shape[1]), header.columns)
    names = [
        cell_text(grid.cells[header.first, j]) or f"column {j + 1}"
        for j in after
        if has_figures(grid.cells[rows, j])
    ]
    if names:
        listed = _checks.name_some(names)
        warn(SkippedDataWarning, f"Columns with figures but no date are left out: {listed}.")


def _warn_of_unreadable(grid: CellGrid, header: _DateRow, skipped: Array) -> None:
    full = skipped[grid.filled[np.ix_(skipped, header.columns)].mean(axis=1) > 0.5]
    names = [
        cell_text(grid.cells[row, grid.filled[row].argmax()])
        for row, cells in zip(full, grid.cells[np.ix_(full, header.columns)], strict=True)
        if holds_no_single_numbers(cells) and not mostly(looks_like_date, cells)
    ]
    if names:
        warn(
            SkippedDataWarning,
            f"Rows of ranges, or of figures with units, are left out: {_checks.name_some(names)}.",
        )


def _labels(grid: CellGrid, header: _DateRow, rows: Array) -> tuple[list[str], list[Array]]:
    """Return the headings and the cells of the columns that may hold labels."""
    headings, columns = [], []
    undated = np.setdiff1d(np.arange(grid.cells.shape[1]), header.columns)
    for j in undated[(undated < header.columns[0]) | grid.filled[header.first, undated]]:
        heading = cell_text(grid.cells[header.first, j])
        cells = for_each(cell_text, grid.cells[rows, j])
        # Eurostat packs its labels into one cell, under "freq,unit,geo\TIME_PERIOD".
        keys = heading.partition("\\")[0].split(",")
        if "\\" in heading and any(cell.count(",") == len(keys) - 1 for cell in cells):
            parts = ([*[""] * len(keys), *cell.split(",", len(keys) - 1)] for cell in cells)
            headings += keys
            columns += list(np.array([part[-len(keys) :] for part in parts], dtype=object).T)
        else:
            headings.append(heading)
            columns.append(cells)
    return headings, columns


def _names(grid: CellGrid, header: _DateRow, rows: Array, options: Options) -> list[str]:
    headings, columns = _labels(grid, header, rows)
    chosen = find_columns("name_columns", options.name_columns, headings)
    if not chosen:
        order = sorted(
            (j for j, column in enumerate(columns) if any(column)),
            key=lambda j: (is_annotation(headings[j]), mostly(is_number, columns[j])),
        )
        # An outer label is written once, for all the rows that it covers.
        innermost = max((j for j in order if all(columns[j])), default=0)
        for j in order:
            if j < innermost and columns[j][0] and not is_annotation(headings[j]):
                columns[j] = np.array(carried_forward(columns[j]), dtype=object)
        same_date = np.zeros(len(rows))
        chosen = sorted(identifying_labels(same_date, {j: columns[j] for j in order})[0])
        chosen = chosen or order[:1]
    names = [joined_name(columns[j][i] for j in chosen) for i in range(len(rows))]
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else joined_name([name, f"row {row + 1}"])
        for name, row in zip(names, rows, strict=True)
    ]
