"""A file as a grid of cells, and what single cells hold."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.dates.serials import SPREADSHEET_ORIGIN
from gtfactor.dates.spellings import looks_like_date
from gtfactor.readers.number_formats import is_gap, is_number

# Titles, notes and headers are looked for in so many rows.
PREAMBLE_ROWS = 500

_SAMPLED_CELLS = 200


class NoTableError(ValueError):
    """A grid has nothing like a panel, as opposed to a panel with a fault."""


@dataclass(frozen=True)
class CellGrid:
    """Trimmed cells: "" if empty, None past a short line's end. Only text has a delimiter.

    `day_zero` is the date from which the file's format counts days. `fiscal` is the frequency,
    such as "Q-JAN", of any fiscal periods that the cells give by their first days.
    """

    cells: Array
    delimiter: str | None = None
    ends_in_newline: bool = True
    day_zero: str = SPREADSHEET_ORIGIN
    fiscal: str | None = None

    @cached_property
    def filled(self) -> Array:
        """Which cells have content."""
        return np.not_equal(self.cells, "") & np.not_equal(self.cells, np.array(None))

    def texts(self, row: int, columns: Any) -> list[str]:
        """Return some of a row's cells, as they would be typed."""
        return [cell_text(cell) for cell in self.cells[row, columns]]

    def line(self, row: int) -> str:
        """Return a row's content as one text."""
        return " ".join(self.texts(row, self.filled[row]))

    def notes(self, body: Array) -> list[str]:
        """Return the first lines that are not among the rows of figures."""
        rows = np.flatnonzero(self.filled.any(axis=1))
        rows = rows[~np.isin(rows, body)]
        return [self.line(row) for row in rows[:PREAMBLE_ROWS]]


@dataclass(frozen=True)
class Page:
    """A workbook's sheet, an archive's member or a whole file, to be loaded if needed."""

    name: str
    load: Callable[[], CellGrid]
    hidden: bool = False
    archived: bool = False


def cell_text(cell: Any) -> str:
    """Write a cell on one line, as it would be typed."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    # The look-behind tries each run of spaces once, not once for each of its characters.
    return "" if cell is None else re.sub(r"(?<!\s)\s*\n\s*|\xa0", " ", str(cell))


def for_each(function: Callable[[Any], Any], cells: Array, dtype: type = object) -> Array:
    """Apply a function to a column, once for each distinct cell; None counts as ""."""
    codes, distinct = pd.factorize(cells)
    return np.array([*map(function, distinct), function("")], dtype=dtype)[codes]


def is_count(cell: Any) -> bool:
    """Whether a cell holds a whole number from zero up."""
    return bool(re.fullmatch(r"[0-9]{1,9}", cell_text(cell)))


def is_year(cell: Any) -> bool:
    """Whether a cell holds four digits that may be a year."""
    return bool(re.fullmatch(r"[12][0-9]{3}(\.0| ?[年년])?", cell_text(cell)))


def is_word(cell: Any) -> bool:
    """Whether a cell has content that is neither a number nor a mark for a gap."""
    return not (is_number(cell) or is_gap(cell))


def is_written_date(cell: Any) -> bool:
    """Whether a cell has the shape of a date, and cannot be a number."""
    return not is_number(cell) and looks_like_date(cell)


def counts_rows(column: Any) -> bool:
    """Whether a column just numbers the rows."""
    return all(map(is_count, column)) and bool(np.all(np.diff([int(c) for c in column]) == 1))


def has_figures(cells: Iterable[Any]) -> bool:
    """Whether any cell holds a number."""
    return any(is_number(cell) for cell in cells if cell != "")


def is_text(column: Array) -> bool:
    """Whether a column holds words and no number."""
    return not has_figures(column) and any(map(is_word, column))


def mostly(test: Callable[[Any], Any], cells: Iterable[Any], share: float = 0.5) -> bool:
    """Whether over a share of the first cells with content pass a test."""
    sample = list(islice((cell for cell in cells if cell not in ("", None)), _SAMPLED_CELLS))
    return sum(bool(test(cell)) for cell in sample) > share * len(sample)


def thinned(positions: Array, most: int) -> Array:
    """Return at most so many of some positions, evenly spaced."""
    return positions[:: len(positions) // most + 1]


def carried_forward(texts: Iterable[str]) -> list[str]:
    """Repeat each label over the blanks that follow it, as under a merged cell."""
    last = ""
    return [last := text or last for text in texts]
