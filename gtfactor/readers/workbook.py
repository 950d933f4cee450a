"""Choose a sheet of an Excel workbook, and read its cells."""

import datetime
import io
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from gtfactor import limits
from gtfactor._typing import Array
from gtfactor.exceptions import LimitError

# The column and row of a cell with content, in a sheet's XML.
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^<>]*(?<!/)><[vfi]')


def read_workbook(content: bytes, sheet: int | str | None) -> Array:
    """Return a sheet's cells from A1 on, with "" where they are empty."""
    try:
        is_zip = zipfile.is_zipfile(io.BytesIO(content))
        archive = zipfile.ZipFile(io.BytesIO(content)) if is_zip else None
        size = sum(member.file_size for member in archive.infolist()) if archive else len(content)
        limits.FILE_BYTES.check(size)
        with pd.ExcelFile(io.BytesIO(content), engine="calamine") as file:
            for name in _candidates(file, sheet):
                # The engine allocates the whole rectangle, and aborts Python if it cannot.
                if archive:
                    limits.check_padding(*_extent_in_xml(archive, name), size)
                found = file.book.get_sheet_by_name(name)
                rows, columns = (last + 1 for last in found.end or (-1, -1))
                limits.check_padding(rows, columns, size)
                if min(rows, columns) > 1:  # not empty, and not a cover note
                    break
            cells = np.array(found.to_python(skip_empty_area=False), dtype=object)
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
            f"It is not a workbook that can be read ({error}). Unpack it if it is an archive, or "
            "save it again as .xlsx or CSV."
        ) from None
    return np.frompyfunc(_as_typed, 1, 1)(cells)


def _as_typed(cell: Any) -> Any:
    """Give whole numbers as integers, and every date with a time of day."""
    if type(cell) is float and cell.is_integer():
        return int(cell)
    return datetime.datetime.combine(cell, datetime.time()) if type(cell) is datetime.date else cell


def _candidates(file: pd.ExcelFile, sheet: int | str | None) -> list[str]:
    """Return the sheet that was asked for, or else all of them, with the hidden ones last."""
    names = file.sheet_names
    if not names:
        raise ValueError("It has no worksheet. Save the data on one.")
    if sheet is None:
        states = {each.name: each.visible for each in file.book.sheets_metadata}
        return sorted(names, key=lambda name: states[name] != type(states[name]).Visible)
    if sheet not in names and sheet not in range(len(names)):
        raise ValueError(f"It has no sheet {sheet!r}. Choose one of {names}.")
    return [sheet if isinstance(sheet, str) else names[sheet]]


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
