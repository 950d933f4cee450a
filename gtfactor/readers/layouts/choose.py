"""Find out how a grid is laid out, and reshape it to dates by series."""

import numpy as np

from gtfactor.exceptions import SkippedDataWarning, warn
from gtfactor.readers.cells import PREAMBLE_ROWS, CellGrid, NoTableError
from gtfactor.readers.layouts import across, down, long, side_by_side, wide, year_grid
from gtfactor.readers.layouts.date_column import DateColumn, find_date_column
from gtfactor.readers.layouts.date_parts import refuse_parts_of_fiscal_years
from gtfactor.readers.number_formats import is_number
from gtfactor.readers.options import Options
from gtfactor.readers.table import RawTable


def find_table(grid: CellGrid, options: Options) -> RawTable:
    """Return the panel that a grid holds."""
    if not grid.cells.size:
        raise NoTableError("It is empty.")
    if not (grid.filled.sum(axis=1) >= 2).any():
        raise NoTableError(
            "It has only one column. It needs dates, and beside them the series. If something "
            "sets them apart, name it, as in delimiter=';'."
        )
    dates = find_date_column(grid, options)
    if across.recognise(grid, dates, options):
        table = across.read(grid, options)
        return year_grid.reshape(table, options) or table
    parts = side_by_side.split(grid) if options.date_column is None else [grid]
    if len(parts) == 1:
        return _dates_down(grid, dates, options)
    tables = []
    for number, part in enumerate(parts, 1):
        if (part.filled.sum(axis=1) >= 2).any():  # else just the dates again, at the margin
            try:
                tables.append(_dates_down(part, find_date_column(part, options), options))
            except NoTableError:
                first = part.line(int(part.filled.any(axis=1).argmax()))
                warn(
                    SkippedDataWarning,
                    f"Table {number} from the left ({first!r}) is left out: it has no figures.",
                )
    if not tables:
        raise NoTableError(down.NO_FIGURES)
    return side_by_side.join(tables, options)


def _dates_down(grid: CellGrid, dates: DateColumn | None, options: Options) -> RawTable:
    if dates is None:
        raise NoTableError(
            f"No column holds dates; {_first_labels(grid)}. Write them like 1959-01-31, 1959-01 "
            "or 1959Q1, down a column or along a row, or name their column with date_column."
        )
    if not (options.layout or options.name_columns):
        refuse_parts_of_fiscal_years(grid.cells, dates.stamps[dates.stamped], dates.position)
    table = down.read(grid, dates, options)
    # Each reshapes a table of its own kind, and gives None for any other.
    reshaped = year_grid.reshape(table, options) or long.reshape(table, grid, options)
    return reshaped or wide.tidy(table, grid)


def _first_labels(grid: CellGrid) -> str:
    """Quote what stands before the first row of figures and above it, where dates would be."""
    lines = [grid.cells[row, used] for row, used in enumerate(grid.filled[:PREAMBLE_ROWS])]
    counts = np.array([sum(map(is_number, line[1:])) for line in lines])
    row = int(np.argmax(counts > counts.max() / 2 if counts.any() else list(map(len, lines))))
    if not len(lines[row]):
        return "its first rows are empty"
    quoted = f"the first has {lines[row][0]!r} in row {row + 1}"
    over = [
        above
        for above, cell in zip(grid.cells[row - 1, 1:], grid.cells[row, 1:], strict=True)
        if row and above and is_number(cell)
    ]
    return f"{quoted}, and the first heading of figures is {over[0]!r}" if over else quoted
