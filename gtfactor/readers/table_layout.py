"""Find the panel in a grid of cells: its column of dates, its header and its rows of figures."""

import re
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.dates.in_frames import DATE_HEADINGS
from gtfactor.dates.spellings import looks_like_date
from gtfactor.exceptions import SkippedDataWarning, warn
from gtfactor.readers.number_formats import is_number

_SAMPLED_ROWS = 40
_SEARCHED_COLUMNS = 5


def cell_text(cell: Any) -> str:
    """Write a cell on one line, as it would be typed."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    # The look-behind tries each run of spaces once, not once for each of its characters.
    return "" if cell is None else re.sub(r"(?<!\s)\s*\n\s*|\xa0", " ", str(cell))


def is_count(cell: Any) -> bool:
    """Whether a cell holds a whole number from zero up."""
    return bool(re.fullmatch(r"[0-9]{1,9}", cell_text(cell)))


def counts_rows(column: Array) -> bool:
    """Whether a column just numbers the rows."""
    return all(map(is_count, column)) and bool(np.all(np.diff([int(c) for c in column]) == 1))


def find_date_column(cells: Array, filled: Array) -> tuple[int, bool]:
    """Return the column of dates, or failing that of row numbers, and which of the two it is."""
    widths = filled.sum(axis=1)
    full = np.flatnonzero(widths >= 2)
    if not full.size:
        raise ValueError("It has only one column. It needs dates, and beside them the series.")
    later = full[len(full) // 2 :][:_SAMPLED_ROWS]
    used = np.flatnonzero(filled[later].any(axis=0)).tolist()
    numeric = []
    for column in used:
        sample = cells[later, column][filled[later, column]]
        if not looks_like_date(sample[0]) and column not in used[:_SEARCHED_COLUMNS]:
            continue
        dates = [cell for cell in sample if looks_like_date(cell)]
        if len(dates) > len(sample) / 2:
            if not all(map(is_number, dates)):
                return column, True
            numeric.append(column)
    # Figures can pass for dates such as 1959.01, so those must be named as dates or come first.
    for column in numeric:
        if any(cell_text(cell).lower() in DATE_HEADINGS for cell in cells[: later[0] + 1, column]):
            return column, True
    if used[0] in numeric:
        return used[0], True
    first = [cell for cell in cells[later, used[0]] if is_number(cell)]
    if len(first) > len(later) / 2 and counts_rows(np.array(first, dtype=object)):
        return used[0], False
    raise ValueError(
        f"No column holds dates; the first has {cells[later[0], used[0]]!r} in row {later[0] + 1}. "
        "Put one date on each row, written like 1959-01-31, 1959-01 or 1959Q1. If a "
        "spreadsheet has turned the dates into day counts, format them as dates again."
    )


def _has_figures(row: Array, present: Array) -> bool:
    return any(map(is_number, row[present]))


def find_header(cells: Array, others: Array, stamped: Array, date_column: int) -> int:
    """Return the row above the figures that names the series."""
    figures = (row for row in np.flatnonzero(stamped) if _has_figures(cells[row], others[row]))
    first = next(figures, len(cells))
    above = [row for row in range(first) if others[row].any() and not stamped[row]]
    if not above:
        raise ValueError("It has no header above its figures. Add a row that names the series.")
    widest = max(others[row].sum() for row in above)
    wide = [row for row in above if others[row].sum() > 0.8 * widest]

    def rank(row: int) -> tuple[bool, bool]:
        names, label = cells[row, others[row]], cell_text(cells[row, date_column]).lower()
        return len(set(names)) < 0.8 * len(names), label not in DATE_HEADINGS

    return min(wide, key=rank)


def find_body(
    cells: Array, others: Array, stamped: Array, header: int, date_column: int
) -> tuple[Array, list[int]]:
    """Return the rows of figures and of descriptions; refuse figures whose date is unreadable."""
    rows = np.flatnonzero(stamped & (np.arange(len(cells)) > header))
    if not rows.size:
        raise ValueError("It has no figures beside its dates. Check the sheet and the delimiter.")
    described = []
    for row in np.flatnonzero(~stamped & others.any(axis=1)):
        label = cell_text(cells[row, date_column])
        if row <= header or np.array_equal(cells[row], cells[header]):
            continue
        is_word = bool(re.fullmatch(r"\D+(\d\D*)?", label))
        if _has_figures(cells[row], others[row]):
            if not is_word or rows[0] < row < rows[-1]:
                raise ValueError(
                    f"Row {row + 1} has figures, but {label!r} is not a date. Correct the date or "
                    "remove the row."
                )
            if row > rows[-1]:
                warn(SkippedDataWarning, f"Row {row + 1} ({label!r}) has no date and is left out.")
        if row < rows[0]:
            described.append(int(row))
    return rows, described
