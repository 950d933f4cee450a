"""Find out how a grid is laid out, and reshape it to dates by series."""

from gtfactor.exceptions import SkippedDataWarning, warn
from gtfactor.readers.cells import CellGrid, NoTableError
from gtfactor.readers.layouts import across, down, long, side_by_side, wide, year_grid
from gtfactor.readers.layouts.date_column import DateColumn, find_date_column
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
        row = int(grid.filled.sum(axis=1)[::-1].argmax())
        first = grid.cells[-1 - row, grid.filled[-1 - row]][0]
        raise NoTableError(
            f"No column holds dates; the first has {first!r} in row {len(grid.cells) - row}. "
            "Write them like 1959-01-31, 1959-01 or 1959Q1, down a column or along a row, or "
            "name their column with date_column."
        )
    table = down.read(grid, dates, options)
    # Each reshapes a table of its own kind, and gives None for any other.
    reshaped = year_grid.reshape(table, options) or long.reshape(table, grid, options)
    return reshaped or wide.tidy(table, grid)
