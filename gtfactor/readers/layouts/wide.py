"""One row a date and one column a series: what remains is to leave out flags and remarks."""

from dataclasses import replace
from itertools import filterfalse

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.long_form import is_annotation
from gtfactor.dates.spellings import looks_like_date
from gtfactor.exceptions import SkippedDataWarning, warn
from gtfactor.readers.cells import CellGrid, has_figures, mostly, thinned
from gtfactor.readers.layouts.short_rows import check_short_rows
from gtfactor.readers.number_formats import is_gap, is_missing_mark, is_range
from gtfactor.readers.table import RawTable

_SAMPLED_ROWS = 12


def tidy(table: RawTable, grid: CellGrid) -> RawTable:
    """Keep the columns that are series."""
    texts, flags, unreadable = [], [], []
    for j, (name, column) in enumerate(zip(table.names, table.cells.T, strict=True)):
        if _holds_text(column):
            texts.append(j)
        elif not name:
            _check_unnamed(table, j)
            flags.append(j)
        elif is_annotation(name) and not has_figures(column):
            flags.append(j)
        elif holds_no_single_numbers(column):
            unreadable.append(j)
    for kind, columns in (
        ("Columns of text", texts),
        ("Empty columns of flags", flags),
        ("Columns of ranges, or of figures with units,", unreadable),
    ):
        if names := [table.names[j] for j in columns if table.names[j]]:
            warn(SkippedDataWarning, f"{kind} are left out: {_checks.name_some(names)}.")
    if left_out := {*texts, *flags, *unreadable}:
        remarks = [table.names[j] for j in texts]
        kept = [j for j in range(len(table.names)) if j not in left_out]
        table = replace(table.select(columns=kept), remarks=remarks)
    if table.names and table.positions is not None:
        check_short_rows(grid, table.origins[:, 0], table.positions, f"series {table.names[-1]!r}")
    return table


def holds_no_single_numbers(series: Array) -> bool:
    """Whether a series is mostly ranges such as 7.9/10.2, or only figures such as 12K."""
    written = (cell for cell in series if not is_gap(cell))
    if has_figures(series):
        return any(map(is_range, thinned(series, _SAMPLED_ROWS))) and mostly(is_range, written)
    return mostly(lambda cell: any(map(str.isdigit, str(cell))), written)


def _holds_text(column: Array) -> bool:
    """Whether a column has words or dates, and no number."""
    if has_figures(column):
        return False
    texts = filterfalse(is_missing_mark, {str(cell).lower() for cell in set(column)})
    return any(text[0].isalpha() or looks_like_date(text) for text in texts)


def _check_unnamed(table: RawTable, column: int) -> None:
    row = next((i for i, cell in enumerate(table.cells[:, column]) if not is_gap(cell)), None)
    if row is not None and table.positions is not None:
        raise ValueError(
            f"Column {table.positions[column] + 1} has no name, but holds "
            f"{table.cells[row, column]!r} in row {table.origins[row, 0] + 1}. Name it, look for a "
            "stray delimiter in that row, or give the header's row numbers as header_rows."
        )
