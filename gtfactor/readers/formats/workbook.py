"""Excel and OpenDocument workbooks, read by calamine."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from gtfactor import limits
from gtfactor.dates.serials import MAC_ORIGIN, SPREADSHEET_ORIGIN
from gtfactor.exceptions import LimitError
from gtfactor.readers.cells import CellGrid, Page

# The column and row of a cell with content, in a sheet's XML.
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^<>]*(?<!/)><[vfi]')
# How each format says that it counts days from 1904; in .xls, by a record and the one after it.
_COUNTS_FROM_1904 = {
    "xl/workbook.xml": re.compile(rb"date1904=.(?:1|true)"),
    "content.xml": re.compile(rb"<table:null-date [^>]{0,80}1904-01-01"),
}
_XLS_FROM_1904 = bytes.fromhex("2200 0200 0100 0e00 0200")


def workbook_pages(content: bytes, archive: zipfile.ZipFile | None) -> list[Page]:
    """List a workbook's sheets; `archive` is the same content, if it is zipped."""
    size = sum(member.file_size for member in archive.infolist()) if archive else len(content)
    limits.FILE_BYTES.check(size)
    with _engine_errors():
        file = pd.ExcelFile(io.BytesIO(content), engine="calamine")
        day_zero = MAC_ORIGIN if _counts_from_1904(content, archive) else SPREADSHEET_ORIGIN
    if not file.sheet_names:
        raise ValueError("It has no worksheet. Save the data on one.")

    def load(name: str) -> CellGrid:
        with _engine_errors():
            # The engine allocates the whole rectangle, and aborts Python if it cannot.
            if archive:
                limits.check_padding(*_extent_in_xml(archive, name), size)
            found = file.book.get_sheet_by_name(name)
            rows, columns = (last + 1 for last in found.end or (-1, -1))
            limits.check_padding(rows, columns, size)
            limits.FILE_CELLS.check(rows * columns)
            cells = np.array(found.to_python(skip_empty_area=False), dtype=object)
        return CellGrid(np.frompyfunc(_as_typed, 1, 1)(cells), day_zero=day_zero)

    states = {each.name: each.visible for each in file.book.sheets_metadata}
    return [
        Page(name, partial(load, name), hidden=states[name] != type(states[name]).Visible)
        for name in file.sheet_names
    ]


def _counts_from_1904(content: bytes, archive: zipfile.ZipFile | None) -> bool:
    """Whether days count from 1904; the engine allows for it only in cells formatted as dates."""
    if archive is None:
        return _XLS_FROM_1904 in content
    parts = _COUNTS_FROM_1904.keys() & archive.namelist()
    return any(_COUNTS_FROM_1904[part].search(archive.read(part)) for part in parts)


@contextmanager
def _engine_errors() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise ImportError(
            "Reading Excel files needs the 'excel' extra: pip install python-calamine"
        ) from error
    except ValueError:
        raise
    except Exception as error:  # the engine's errors share no narrower base class
        if "Cell limit exceeded" in str(error):
            raise LimitError(
                f"A sheet is too large to open ({error}). {limits.PADDING_CELLS.way_out}"
            ) from None
        raise ValueError(
            f"It is not a workbook that can be read ({error}). Save it again as .xlsx or CSV."
        ) from None


def _as_typed(cell: Any) -> Any:
    """Trim text, give whole numbers as integers, and every date with a time of day."""
    if type(cell) is str:
        return cell.strip()
    if type(cell) is float and cell.is_integer():
        return int(cell)
    return datetime.datetime.combine(cell, datetime.time()) if type(cell) is datetime.date else cell


def _extent_in_xml(archive: zipfile.ZipFile, name: str) -> tuple[int, int]:
    """Return the last row and column of an .xlsx sheet; zeros if it is stored in another way."""
    try:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    except (KeyError, StopIteration, ElementTree.ParseError):
        return 0, 0
    rows, columns = 0, set()
    for cell in _FILLED_CELL.finditer(xml):
        rows = max(rows, int(cell[2]))
        columns.add(cell[1])
    return rows, max(map(_column_number, columns), default=0)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))
