"""Lines that stop early: some publishers leave off trailing gaps, but a download may be cut off."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.exceptions import SkippedDataWarning, warn
from gtfactor.readers.cells import CellGrid

_COMPARED_FIGURES = 12
# A lost digit divides a figure by ten; this leaves room for the series to have risen.
_SHRINKAGE = 5


def warn_of_cut_figure(series: Array, name: str) -> None:
    """Report 10 after 101.2, 99.7 and the like, where the file stops with no end of line."""
    last, before = series[-1], np.abs(series[-_COMPARED_FIGURES - 1 : -1])
    is_small = len(before) == _COMPARED_FIGURES and 0 < _SHRINKAGE * abs(last) < before.min()
    if is_small and last.is_integer():
        warn(
            SkippedDataWarning,
            f"The file stops at {last:.0f} in series {name!r}, far below the figures before it, "
            "so it may be cut off. Download it again; if it is whole, end its last line.",
        )


def check_short_rows(grid: CellGrid, rows: Array, columns: Array, last_name: str) -> None:
    """Accept short rows where they are the file's habit; `last_name` heads the last column."""
    is_short = np.equal(grid.cells[rows, columns[-1]], np.array(None))
    ends_file = rows[-1] == len(grid.cells) - 1
    is_unfinished = ends_file and not grid.ends_in_newline
    # Dates that await their figures say nothing of the file's habits.
    counts = grid.filled[np.ix_(rows, columns)].any(axis=1)
    counts[-1] |= is_unfinished
    is_short &= counts
    short = rows[is_short]
    if not short.size:
        return

    def report(row: int) -> str:
        return (
            f"Row {row + 1} ends before {last_name}, so its values may be in the wrong columns "
            "or cut off. Give each row one cell a column, empty if missing."
        )

    # Without delimiters, nothing shows which of a row's figures is missing.
    if grid.delimiter == " ":
        raise ValueError(report(short[0]))
    lengths = np.not_equal(grid.cells[rows[-2:]], np.array(None)).sum(axis=1)
    if ends_file and is_short[-1] and (len(rows) == 1 or lengths[1] < lengths[0]):
        if is_unfinished or len(short) == 1:
            raise ValueError(report(rows[-1]))
        warn(SkippedDataWarning, report(rows[-1]))
    elif len(short) == 1:
        warn(SkippedDataWarning, report(short[0]))
