"""Several tables, one under another: where each starts, and which to read."""

from dataclasses import dataclass, field

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.spellings import spelled_frequencies
from gtfactor.exceptions import SkippedDataWarning, warn
from gtfactor.readers.cells import CellGrid, has_figures, is_text, is_word, thinned
from gtfactor.readers.layouts.date_column import DateColumn
from gtfactor.readers.options import Options

_TITLE_LENGTH = 80
_LISTED_TABLES = 12


@dataclass
class Block:
    """A table's dated rows, and the rows with content between it and the table before."""

    above: list[int]
    rows: list[int] = field(default_factory=list)


def split_blocks(grid: CellGrid, dates: DateColumn, others: Array) -> list[Block]:
    """Start a table wherever text is followed by dates that repeat, or by new names."""
    runs = [Block([])]
    for row in np.flatnonzero(grid.filled.any(axis=1)).tolist():
        if dates.stamped[row]:
            runs[-1].rows.append(row)
        elif runs[-1].rows:
            runs.append(Block([row]))
        else:
            runs[-1].above.append(row)
    blocks: list[Block] = []
    seen: set[object] = set()
    header_lines: set[str] = set()
    above: list[int] = []
    for run in runs:
        above += run.above
        # Footnotes that start with a year are no table; nor is a date in a title.
        if not any(has_figures(grid.cells[row, others[row]]) for row in run.rows):
            continue
        stamps = set(dates.stamps[run.rows])
        new = [row for row in above if grid.line(row) not in header_lines]
        if (
            not blocks
            or _starts_table(grid, others, run.rows, new, bool(stamps & seen))
            or (new and _changes_frequency(dates, blocks[-1], run))
        ):
            blocks.append(Block(above))
            seen, header_lines = set(), set(map(grid.line, above))
        blocks[-1].rows += run.rows
        seen |= stamps
        above = []
    return blocks


def _starts_table(
    grid: CellGrid, others: Array, rows: list[int], new: list[int], repeats: bool
) -> bool:
    sample = thinned(np.array(rows), 20)
    used = others[sample].any(axis=0)
    if repeats:
        # Long files that were joined end to end repeat their dates and their header.
        return bool(new) or not any(map(is_text, grid.cells[sample][:, used].T))
    names = (grid.cells[row, others[row]] for row in new if others[row, used].all())
    return used.sum() > 1 and any(all(map(is_word, cells)) for cells in names)


def _changes_frequency(dates: DateColumn, block: Block, run: Block) -> bool:
    """Whether a title and a header are followed by another kind of date, as years follow months."""
    before, after = spelled_frequencies(dates.stamps[[block.rows[-1], run.rows[0]]])
    return before != after and len(run.above) > 1


def table_title(grid: CellGrid, above: list[int], margin: int) -> str:
    """Return the last line above a table with a single cell, in the `margin` or left of it."""
    lone = [r for r in above if grid.filled[r].sum() == 1 and grid.filled[r].argmax() <= margin]
    return grid.line(lone[-1])[:_TITLE_LENGTH] if lone else ""


def choose_table(titles: list[str], stamps: list[Array], options: Options) -> int:
    """Return the number of the table to read; `stamps` has each table's dates."""
    wanted, numbers = options.table, list(range(len(titles)))
    listed = [f"{n} {title!r}" if title else str(n) for n, title in enumerate(titles)]
    if wanted is not None:
        found = [n for n in numbers if wanted in (n, titles[n])]
        found = found or [n for n in numbers if str(wanted).lower() in titles[n].lower()]
        if not found or (_checks.is_integer(wanted) and wanted not in numbers):
            raise ValueError(f"It has no table={wanted!r}. Its tables are {_list(listed)}.")
        numbers = found
    if options.frequency and len(numbers) > 1:
        fits = [n for n in numbers if options.frequency in spelled_frequencies(set(stamps[n]))]
        numbers = fits or numbers
    chosen, *rest = numbers
    if rest:
        warn(
            SkippedDataWarning,
            f"The file has several tables. Table {listed[chosen]} is read, and these are left "
            f"out: {_list([listed[n] for n in rest])}. Pick one by number or title, as in "
            f"table={rest[0]}.",
        )
    return chosen


def _list(tables: list[str]) -> str:
    more = len(tables) - _LISTED_TABLES
    return ", ".join(tables[:_LISTED_TABLES]) + (f" and {more:,} more" if more > 0 else "")
