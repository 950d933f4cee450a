"""Open a text or Excel file as a grid of cells, whatever its encoding and delimiter."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gtfactor import limits
from gtfactor._typing import Array
from gtfactor.readers.workbook import read_workbook

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A comma comes last, since it may also stand inside numbers.
_DELIMITERS = ("\t", ";", "|", ",")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_SNIFFED_LINES = 60


@dataclass(frozen=True)
class Grid:
    """Trimmed cells: "" if empty, None past a short line's end. A workbook has no delimiter."""

    cells: Array
    delimiter: str | None


def read_grid(path: Path, sheet: int | str | None, encoding: str | None) -> Grid:
    """Read a file, telling a workbook from text by its content."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {str(path)!r}. Check the path.")
    limits.FILE_BYTES.check(path.stat().st_size)
    content = path.read_bytes()
    if content.startswith(_WORKBOOKS):
        cells, delimiter = read_workbook(content, sheet), None
    else:
        cells, delimiter = _read_text(_decode(content, encoding))
    if not cells.size:
        raise ValueError("It is empty.")
    return Grid(np.frompyfunc(_trim, 1, 1)(cells), delimiter)


def _trim(cell: Any) -> Any:
    return cell.strip() if isinstance(cell, str) else cell


def _decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        text = content.decode("cp1252", errors="replace")
        # Western names have few accents in a row; other alphabets, misread, have nothing else.
        if encoding or re.search(r"[^\x00-\x7f\xa0]{4}|\ufffd", text):
            raise ValueError(
                f"Its text cannot be decoded ({error}). Give its encoding, as in "
                "encoding='cp1251', or save it as UTF-8."
            ) from None
    if "\0" in text.rstrip("\0"):
        raise ValueError("It is neither text nor a workbook. Save it as CSV or .xlsx.")
    # The look-behind tries each run of returns once, not once for each of its characters.
    return re.sub(r"(?<!\r)\r+\n|\r", "\n", text.rstrip("\0").translate(_INVISIBLE))


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def _read_text(text: str) -> tuple[Array, str]:
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    delimiter = declared[1] if declared else _sniff_delimiter(lines)
    while lines and not lines[-1].strip(f"{delimiter} \t"):
        lines.pop()
    if delimiter == " ":
        # Spaces align the columns; one at a line's end would pass for an empty cell.
        lines = [line.strip() for line in lines]
    try:
        source = io.StringIO("\n".join(lines))
        rows = list(csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise ValueError(f"It cannot be split into cells ({error}). Check its quotes.") from None
    width = max(map(len, rows), default=0)
    limits.OUTPUT_CELLS.check(len(rows) * width)
    limits.check_padding(len(rows), width, len(text))
    cells = np.full((len(rows), width), None, dtype=object)
    for number, row in enumerate(rows):
        if row:
            cells[number, : len(row)] = row
    return cells, delimiter


def _sniff_delimiter(lines: list[str]) -> str:
    """Return the first delimiter that stands inside most lines of figures."""
    figures = [line for line in lines if re.search(r"\d", line[:200])]
    sample = figures[:: len(figures) // _SNIFFED_LINES + 1]
    bare = [re.sub(r'"[^"]*"', "", line) for line in sample]
    for delimiter in _DELIMITERS:
        counts = Counter(line.strip(" \t").count(delimiter) > 0 for line in bare)
        if counts[True] > counts[False]:
            return delimiter
    return " " if sum(" " in line.strip() for line in bare) > len(bare) / 2 else ","
