"""Dates running down a column, under a header."""

import re
from itertools import takewhile

import numpy as np

from gtfactor._typing import Array
from gtfactor.dates.spellings import part_of_year
from gtfactor.exceptions import SkippedDataWarning, warn
from gtfactor.readers.cells import (
    CellGrid,
    NoTableError,
    cell_text,
    counts_rows,
    has_figures,
    is_count,
    is_word,
    mostly,
)
from gtfactor.readers.layouts.date_column import HEADINGS, DateColumn
from gtfactor.readers.layouts.header import find_header, given_names, numbers_columns, series_names
from gtfactor.readers.layouts.stacked import Block, choose_table, split_blocks, table_title
from gtfactor.readers.number_formats import is_number
from gtfactor.readers.options import Options
from gtfactor.readers.table import RawTable

NO_FIGURES = "It has no figures beside its dates. Check the sheet and the delimiter."


def read(grid: CellGrid, dates: DateColumn, options: Options) -> RawTable:
    """Return one table's dated rows, with every column that has a name or content."""
    others = grid.filled.copy()
    others[:, [dates.position, *dates.parts]] = False
    blocks = split_blocks(grid, dates, others)
    if not blocks:
        raise NoTableError(NO_FIGURES)
    titles = [table_title(grid, block.above, dates.position) for block in blocks]
    number = choose_table(titles, [dates.stamps[block.rows] for block in blocks], options)
    block = blocks[number]
    rows = np.array(block.rows)
    header, above = _header_of(grid, others, blocks[: number + 1], dates.position, options)
    named = np.flatnonzero(others[rows].any(axis=0) | others[header]).tolist()
    columns = [j for j in named if others[header, j] or not counts_rows(grid.cells[rows, j])]
    if options.header_rows:
        names = given_names(grid, [row - 1 for row in options.header_rows], columns)
    else:
        names = series_names(grid, above, header, columns, dates.position)
    if names == [""]:
        names = [table_title(grid, [row for row in block.above if row < header], dates.position)]
    described = [row for row in block.above if row > header and others[row].any()]
    end = len(others) if block is blocks[-1] else block.rows[-1]
    _check_undated(grid, dates, others, block, header, end)
    return RawTable(
        dates.stamps[rows],
        names,
        grid.cells[np.ix_(rows, np.array(columns))],
        rows[:, None],
        heading=cell_text(grid.cells[header, dates.position]),
        dated=dates.dated,
        title=titles[number],
        notes=[*map(grid.line, block.above[::-1][:30]), *grid.notes(np.flatnonzero(dates.stamped))],
        descriptions={
            cell_text(dates.stamps[row]).lower().rstrip(": "): dict(
                zip(names, grid.cells[row, columns], strict=True)
            )
            for row in described
        },
        positions=np.array(columns),
    )


def _header_of(
    grid: CellGrid, others: Array, blocks: list[Block], date_column: int, options: Options
) -> tuple[int, list[int]]:
    """Return the last table's header and the rows around it; it may share an earlier table's."""
    if options.header_rows:
        if max(options.header_rows) > blocks[-1].rows[0]:
            raise ValueError(
                f"header_rows={max(options.header_rows)} is not above the figures, which start in "
                f"row {blocks[-1].rows[0] + 1}. Rows count from 1."
            )
        return max(options.header_rows) - 1, []
    used = np.asarray(others[blocks[-1].rows].any(axis=0))
    above = blocks[-1].above
    if used.sum() == 1:
        # A lone series may have a blank heading, under the title that names it. A row with a
        # fraction below that heading has a mistyped date, and is no header.
        text = list(takewhile(lambda row: not _is_fraction(grid.cells[row, used][0]), above))
        is_blank = len(blocks) == 1 and not grid.filled[text][:, used].any()
        labels = {cell_text(cell).lower() for cell in grid.cells[above[len(text) :], date_column]}
        if (
            is_blank
            and labels.isdisjoint({"", *HEADINGS})
            and table_title(grid, text[:-1], date_column)
        ):
            return text[-1], above
    for block in reversed(blocks):
        if (header := find_header(grid, others, block.above, used, date_column)) is not None:
            return header, block.above
    raise ValueError("It has no header above its figures. Add a row that names the series.")


def _check_undated(
    grid: CellGrid, dates: DateColumn, others: Array, block: Block, header: int, end: int
) -> None:
    """Refuse figures whose date is unreadable; pass over rows of codes, and report totals."""
    first, last = block.rows[0], block.rows[-1]
    start, totals = max(header + 1, min(block.above, default=first)), []
    # Rows that describe the series may be labelled left of the dates, where no series stands.
    margin = np.flatnonzero(~others[block.rows, : dates.position].any(axis=0))
    for row in start + np.flatnonzero((~dates.stamped & others.any(axis=1))[start:end]):
        cells, label = grid.cells[row, others[row]], cell_text(dates.stamps[row])
        if not has_figures(cells) or np.array_equal(grid.cells[row], grid.cells[header]):
            continue
        if row < first and len(cells) > 1 and numbers_columns(grid.cells[row, grid.filled[row]]):
            continue
        if row < first and any(map(_is_caption, map(cell_text, grid.cells[row, margin]))):
            continue
        if row < first and not label and (all(map(is_count, cells)) or mostly(is_word, cells)):
            continue
        if not _is_caption(label) or first < row < last:
            raise ValueError(
                f"Row {row + 1} has figures, but {label!r} is not a date. Correct the date or "
                "remove the row."
            )
        # A lone row of fractions under the header may be figures that lost their date.
        if row > last or (row == header + 1 == first - 1 and mostly(_is_fraction, cells)):
            totals.append(f"Row {row + 1} ({label!r})")
    if totals:
        more = f", as are {len(totals) - 1:,} more" if len(totals) > 1 else ""
        warn(SkippedDataWarning, f"{totals[0]} has no date and is left out{more}.")


def _is_fraction(cell: object) -> bool:
    return is_number(cell) and bool(re.search(r"[.,]0*[1-9]", cell_text(cell)))


def _is_caption(label: str) -> bool:
    """Whether a label is made of words, rather than a mistyped date."""
    if part_of_year(label):
        return False
    word = re.match(r"[^\W\d_]{3,}", label)
    is_phrase = word is not None and not part_of_year(word[0])
    return is_phrase or bool(re.fullmatch(r"\D+(\d\D*)?", label))
