"""Name the series from the rows above their figures: one row if it will do, else several."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.dates.in_frames import DATE_HEADINGS
from gtfactor.dates.long_form import identifying_labels
from gtfactor.dates.spellings import looks_like_date
from gtfactor.readers.cells import CellGrid, carried_forward, cell_text
from gtfactor.readers.number_formats import is_number
from gtfactor.readers.table import joined_name

_CODE_ROWS = frozenset(["cdid", "series id", "series_id", "mnemonic", "code", "series code"])
# As in 3, (3), "3 = 1 + 2" and "3 (1+2)"; a spreadsheet takes (3) for -3.
_COLUMN_NUMBER = re.compile(r"[-(\[]?(\d{1,4})[)\]]?(?: ?[=(][-+*/=()\d ]{3,40})?")
_SENTENCE_WORDS = 4
_MOST_ROWS = 40


def find_header(
    grid: CellGrid, others: Array, above: list[int], used: Array, date_column: int
) -> int | None:
    """Return the row that names most of the `used` columns best; `others` are no dates."""
    covered = grid.filled[above][:, used].sum(axis=1)
    if not covered.any():
        return None
    rows = np.array(above)[covered > 0.8 * covered.max()].tolist()
    # A sentence with commas in it can pass for the header of a narrow table.
    prose = {row: _is_prose(grid, row, date_column, rows[-1]) for row in rows}
    widest = max(others[row].sum() for row in rows if not prose[row])

    def rank(row: int) -> tuple[bool, ...]:
        names = grid.cells[row, others[row]]
        return (
            prose[row],
            len(names) <= 0.8 * widest,
            len(set(names)) < 0.8 * len(names),
            numbers_columns(names),
            cell_text(grid.cells[row, date_column]).lower() not in DATE_HEADINGS,
            all(is_number(name) or looks_like_date(name) for name in names),
        )

    return min(rows, key=rank) if len(rows) > 1 else rows[0]


def _is_prose(grid: CellGrid, row: int, date_column: int, last: int) -> bool:
    """Whether a row is set off from a later header that has nothing or "date" over the dates."""
    own, later = (cell_text(grid.cells[r, date_column]).lower() for r in (row, last))
    if row == last or not own or (later and later not in DATE_HEADINGS) or own in DATE_HEADINGS:
        return False
    if not later and grid.filled[last, :date_column].any():  # a description, labelled at its left
        return False
    return len(own.split()) >= _SENTENCE_WORDS or not grid.filled[row:last].any(axis=1).all()


def numbers_columns(cells: Iterable[Any]) -> bool:
    """Whether a row just counts the columns."""
    found = [_COLUMN_NUMBER.fullmatch(cell_text(cell)) for cell in cells]
    if not (found and all(found)):
        return False
    numbers = [int(match[1]) for match in found if match]
    steps = np.diff(numbers)
    return numbers[0] <= 2 and bool(np.all(steps > 0) and np.sum(steps == 1) >= len(steps) / 2)


def series_names(
    grid: CellGrid, above: list[int], header: int, columns: list[int], date_column: int
) -> list[str]:
    """Return the header's names; where they repeat or lack, take in the rows around it."""
    names = grid.texts(header, columns)
    if numbers_columns(names):
        return _words_over_numbers(grid, above, header, columns, date_column) or names
    if _are_names(names):
        return names
    rows = {row: grid.texts(row, columns) for row in _rows_around(grid, above, header)}
    rows = {
        row: texts
        for row, texts in rows.items()
        if row == header or (any(texts) and not all(map(is_number, filter(None, texts))))
    }
    for row, texts in rows.items():
        if cell_text(grid.cells[row, date_column]).lower() in _CODE_ROWS and _are_names(texts):
            return texts
    headed = (r for r in rows if cell_text(grid.cells[r, date_column]).lower() in DATE_HEADINGS)
    base = next(headed, header)
    for join in (_wrapped, _levels):
        if _are_names(joined := join(rows, base)):
            return joined
    return names


def _words_over_numbers(
    grid: CellGrid, above: list[int], header: int, columns: list[int], date_column: int
) -> list[str] | None:
    """Name numbered columns by the headings over them; numbers stay where these do not suffice."""
    rows = [row for row in above if row < header and grid.filled[row, columns].any()][-_MOST_ROWS:]
    if not rows or numbers_columns(grid.cells[rows[-1], columns]):
        return None
    words = series_names(grid, rows, rows[-1], columns, date_column)
    if _are_names(words):
        return words
    if len(set(filter(None, words))) > 1:
        return list(map(joined_name, zip(words, grid.texts(header, columns), strict=True)))
    return None


def given_names(grid: CellGrid, rows: list[int], columns: list[int]) -> list[str]:
    """Join the rows that the user chose; a label in an upper row spans the blanks after it."""
    *upper, last = (grid.texts(row, columns) for row in rows)
    return list(map(joined_name, zip(*map(carried_forward, upper), last, strict=True)))


def _are_names(names: list[str]) -> bool:
    return all(names) and len(set(names)) == len(names)


def _rows_around(grid: CellGrid, above: list[int], header: int) -> list[int]:
    """Return the rows from the last empty one before the header down to the figures."""
    empty = np.flatnonzero(~grid.filled[:header].any(axis=1))
    rows = [row for row in above if row > max(empty, default=-1)]
    place = rows.index(header)
    return rows[max(place - _MOST_ROWS, 0) : place + _MOST_ROWS]


def _wrapped(rows: dict[int, list[str]], header: int) -> list[str]:
    """Where only some names clash, complete them with the words above: "Real" over "Price"."""
    counts = Counter(rows[header])
    clashes = [j for j, name in enumerate(rows[header]) if not name or counts[name] > 1]
    names = list(rows[header])
    for j in clashes if 3 * len(clashes) <= 2 * len(names) else ():
        names[j] = " ".join(texts[j] for row, texts in rows.items() if row <= header and texts[j])
    return names


def _spanning(labels: list[str], below: list[str]) -> list[str]:
    """Spread each label over its group of columns, in the middle of which it may stand."""
    given = list(filter(None, labels))
    size = len(labels) // max(len(given), 1)
    if size > 1 and below == below[:size] * len(given):
        return [label for label in given for _ in range(size)]
    return carried_forward(labels)


def _levels(rows: dict[int, list[str]], header: int) -> list[str]:
    """Join the header to each row that tells more columns apart: "Close" over "MSFT"."""
    last = max(rows)
    levels = {
        row: np.array(_spanning(texts, rows[last]) if row < last else texts, dtype=object)
        for row, texts in rows.items()
    }
    nearest = {row: levels[row] for row in sorted(rows, key=lambda row: abs(row - header))}
    chosen = [header, *identifying_labels(levels[header], nearest)[0]]
    # Blanks in the lowest row that is used are not merged cells.
    levels[max(chosen)] = np.array(rows[max(chosen)], dtype=object)
    return list(map(joined_name, zip(*(levels[row] for row in sorted(chosen)), strict=True)))
