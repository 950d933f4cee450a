"""Read a large, plain table of numbers at the speed of pandas.

The first lines are read as any file's are, which settles the header. pandas parses the rest.
Whatever it might read in another way sends the whole file back to be read cell by cell.
"""

import io
import os
import re
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import BinaryIO

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.dates.spellings import spelled_frequencies
from gtfactor.dates.uniform import uniform_days
from gtfactor.exceptions import collect_warnings, warn
from gtfactor.panel.values import MISSING_MARKS
from gtfactor.readers.cells import CellGrid, has_figures
from gtfactor.readers.formats.detect import is_text_file
from gtfactor.readers.formats.text import decode, read_text
from gtfactor.readers.frames import ParsedPanel, assemble, parse_index
from gtfactor.readers.layouts.choose import find_table
from gtfactor.readers.layouts.short_rows import warn_of_cut_figure
from gtfactor.readers.number_formats import parse_numbers
from gtfactor.readers.options import Options
from gtfactor.readers.table import RawTable

SMALLEST_FILE = 2**16

_HEAD_LINES = (6, 24, 96)
_HEAD_ROWS = 3
_LONGEST_LINE = 2**24
_BLOCK = 2**18
_AS_ZEROS = bytes.maketrans(b"123456789E", b"000000000e")


@dataclass(frozen=True)
class _Head:
    """The table in a file's first lines, and the offset, width and date column of its rows."""

    table: RawTable
    delimiter: str
    start: int
    width: int
    date_column: int


def read_plain(file: BinaryIO, options: Options) -> ParsedPanel | None:
    """Return a file's panel, or None if it is not one table with a full row for each date."""
    if file.seek(0, os.SEEK_END) < SMALLEST_FILE or options.table is not None:
        return None
    file.seek(0)
    with collect_warnings() as notices:
        try:
            parsed = _read(file, options)
        except ValueError:
            return None
    for category, message in notices if parsed else ():
        warn(category, message)
    return parsed


def _read(file: BinaryIO, options: Options) -> ParsedPanel | None:
    head = _read_head(file, options)
    if head is None or (decimal := _decimal_mark(head, options)) is None:
        return None
    end, footer = _footer(file, head, options)
    index, has_long_numbers = _scan(file, head, end, options)
    if index is None:
        return None
    file.seek(head.start)
    marks = {*MISSING_MARKS, *map(str, options.na_values)}
    values = pd.read_csv(
        file,
        sep=head.delimiter,
        header=None,
        nrows=len(index),
        usecols=[j for j in range(head.width) if j != head.date_column],
        dtype=float,
        na_values=[case(mark) for mark in marks for case in (str, str.upper, str.title)] + ["NaN"],
        keep_default_na=False,
        skipinitialspace=True,
        decimal=decimal,
        encoding_errors="replace",
        **({"float_precision": "round_trip"} if has_long_numbers else {}),
    ).to_numpy()
    if len(values) != len(index) or (values := _series_only(values, head)) is None:
        return None
    file.seek(end - 1)
    if file.read(1).isdigit() and head.width - 1 in np.asarray(head.table.positions):
        warn_of_cut_figure(values[:, -1], head.table.names[-1])
    return assemble(values, index, head.table, [*head.table.notes, *footer], options)


def _read_head(file: BinaryIO, options: Options) -> _Head | None:
    lines: list[bytes] = []
    for count in _HEAD_LINES:
        lines += islice(iter(lambda: file.readline(_LONGEST_LINE), b""), count - len(lines))
        content = b"".join(lines)
        if not is_text_file(content) or b"\0" in content or content.count(b"\n") < len(lines):
            return None
        with collect_warnings() as notices:
            try:
                grid = read_text(content, options)
                table = find_table(grid, options)
            except ValueError:
                continue
        if len(table.dates) >= _HEAD_ROWS:
            # Line breaks inside quotes would put rows and lines out of step.
            is_plain = not notices and len(grid.cells) == len(lines)
            return _locate(grid, table, lines) if is_plain else None
    return None


def _locate(grid: CellGrid, table: RawTable, lines: list[bytes]) -> _Head | None:
    if table.positions is None or grid.delimiter not in tuple(",;|\t") or not table.names:
        return None
    rows = table.origins[:, 0]
    width = int(np.not_equal(grid.cells[rows[0]], np.array(None)).sum())
    rest = np.setdiff1d(np.arange(width), table.positions).tolist()
    own = [j for j in rest if np.array_equal(grid.cells[rows, j], table.dates)]
    if not own or table.positions[-1] >= width:
        return None
    return _Head(table, str(grid.delimiter), sum(map(len, lines[: rows[0]])), width, own[0])


def _decimal_mark(head: _Head, options: Options) -> str | None:
    """Return the mark, if the first rows show it or the delimiter leaves no doubt."""
    if options.decimal or head.delimiter == ",":
        return None if options.decimal == head.delimiter else options.decimal or "."
    table = head.table
    # This refuses numbers that could be read in two ways.
    parse_numbers(table.cells, head.delimiter, None, options.na_values, table.locate)
    figures = "".join(cell for cell in table.cells.ravel() if cell and cell[-1].isdigit())
    if "," in figures:
        return ","
    return "." if "." in figures or head.delimiter != ";" else None


def _footer(file: BinaryIO, head: _Head, options: Options) -> tuple[int, list[str]]:
    """Return where the last line of figures ends, and the lines that follow it."""
    end = file.seek(0, os.SEEK_END)
    file.seek(max(head.start, end - _BLOCK))
    footer = []
    for line in reversed(file.readlines()[1:]):
        text = decode(line, options.encoding).strip()
        if has_figures(cell.strip(' "') for cell in text.split(head.delimiter)):
            break
        footer.append(text)
        end -= len(line)
    return end, footer


def _scan(file: BinaryIO, head: _Head, end: int, options: Options) -> tuple[pd.Index | None, bool]:
    """Return the dates, None unless all rows are full; and whether pandas would round a number."""
    file.seek(head.start)
    dates: list[str] = []
    has_long_numbers = False
    while (left := end - file.tell()) > 0:
        block = file.read(min(left, _BLOCK))
        block += b"" if block.endswith(b"\n") else file.readline(_LONGEST_LINE)
        block = b"\n" + block.removesuffix(b"\n")
        codes = np.frombuffer(block, np.uint8)
        starts = np.flatnonzero(codes == ord("\n"))
        counts = np.add.reduceat(codes == ord(head.delimiter), starts, dtype=np.int32)
        if b"\0" in block or np.any(counts != head.width - 1):
            return None, False
        dates += _date_texts(block, head)
        if not (has_long_numbers or _parses_exactly()):
            shape = block.translate(_AS_ZEROS, b"." if head.delimiter == "," else b".,")
            has_long_numbers = b"0" * 16 in shape or (b"e" in shape and b"0e" in shape)
    return _index(dates, head.table, options) if dates else None, has_long_numbers


def _date_texts(block: bytes, head: _Head) -> list[str]:
    mark = re.escape(head.delimiter)
    ending = r"\r\n" if head.date_column == head.width - 1 else mark
    date = r"\n" + f"[^{mark}]*{mark}" * head.date_column + f"([^{ending}]*)"
    return re.findall(date, block.replace(b'"', b"").decode(errors="replace"))


@cache
def _parses_exactly() -> bool:
    """Whether pandas reads 17 digits as Python does; before 3.1, it is exact only up to 15."""
    texts = [repr(0.001 / divisor) for divisor in range(3, 40)]
    read = pd.read_csv(io.StringIO("\n".join(texts)), header=None)[0]
    return bool(read.tolist() == list(map(float, texts)))


def _index(dates: list[str], table: RawTable, options: Options) -> pd.Index | None:
    dates = list(map(str.strip, dates))
    if table.dated:
        if (days := uniform_days(dates, options.dayfirst)) is not None:
            return days.rename("date")
        kinds = set(spelled_frequencies(dates))
        if len(kinds) > 1 or options.frequency not in (None, *kinds):
            return None
    return parse_index(dates, table, options)


def _series_only(values: Array, head: _Head) -> Array | None:
    """Return the series' columns, if the others are empty or just number the rows."""
    is_series = np.isin(
        np.delete(np.arange(head.width), head.date_column), np.asarray(head.table.positions)
    )
    for column in values[:, ~is_series].T:
        if not (np.isnan(column).all() or np.all(np.diff(column) == 1)):
            return None
    if not is_series.all():
        return values[:, is_series]
    return np.require(values, requirements="W")
