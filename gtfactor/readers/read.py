"""Read a CSV or Excel file as a dated frame."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.in_frames import time_order
from gtfactor.dates.spellings import looks_like_date, parse_dates
from gtfactor.exceptions import SkippedDataWarning, warn
from gtfactor.panel.checked import check_unique
from gtfactor.panel.values import MISSING_MARKS
from gtfactor.readers.grid import Grid, read_grid
from gtfactor.readers.number_formats import is_number, parse_numbers
from gtfactor.readers.table_layout import (
    cell_text,
    counts_rows,
    find_body,
    find_date_column,
    find_header,
    is_count,
)


@dataclass(frozen=True)
class Sheet:
    """A file's panel, and the rows between its header and its figures, by lower-case label."""

    frame: pd.DataFrame
    descriptions: dict[str, list[Any]]


def read_panel(
    path: str | os.PathLike[str],
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: int | str | None = None,
    na_values: Iterable[Any] = (),
) -> pd.DataFrame:
    r"""Read a CSV, TSV or Excel file that has one row a date and one column a series.

    The encoding, delimiter, decimal mark and spelling of dates are detected. Titles, description
    rows under the header, empty rows and footnotes are passed over. Where the file can be read
    in two ways, an error names the option that settles it.

    Parameters
    ----------
    path : str or path-like
        The file. Excel files need the ``excel`` extra.
    dayfirst : bool, optional
        Whether 01/02/2000 is in February, where the whole column does not show it.
    decimal : {".", ","}, optional
        The decimal mark, where no number shows it.
    encoding : str, optional
        For text that is not UTF-8, UTF-16, UTF-32 or Windows-1252.
    sheet : int or str, optional
        The sheet of a workbook; by default the first visible one that holds a table. Numbers
        count from 0, and include hidden sheets.
    na_values : list, optional
        More marks for missing values, such as ``[-99.99]``.

    Returns
    -------
    DataFrame
        Floats, oldest first, on a DatetimeIndex; a month, quarter or year gets its first day. A
        file whose first column counts its rows keeps that count as its index.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from gtfactor import read_panel
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "output.csv")
    ...     _ = path.write_text("Output\nquarter;gdp\n1959Q1;2.710,3\n1959Q2;2.778,8\n")
    ...     read_panel(path)["gdp"].tolist()
    [2710.3, 2778.8]
    """
    return read_sheet(path, dayfirst, decimal, encoding, sheet, na_values).frame


def read_sheet(
    path: str | os.PathLike[str],
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: int | str | None = None,
    na_values: Iterable[Any] = (),
) -> Sheet:
    """Read a file as `read_panel` does, keeping its description rows."""
    if dayfirst is not None:
        dayfirst = _checks.flag("dayfirst", dayfirst)
    if decimal is not None:
        _checks.choice("decimal", decimal, ".,")
    marks = [na_values] if isinstance(na_values, str | int | float) else na_values
    file = Path(path).expanduser()
    try:
        return _interpret(read_grid(file, sheet, encoding), dayfirst, decimal, marks)
    except ValueError as error:
        raise type(error)(f"Cannot read {file.name}. {error}") from None


def _interpret(grid: Grid, dayfirst: bool | None, decimal: str | None, marks: Any) -> Sheet:
    cells = grid.cells
    filled = np.not_equal(cells, "") & np.not_equal(cells, np.array(None))
    date_column, is_dated = find_date_column(cells, filled)
    stamps = cells[:, date_column]
    fits = looks_like_date if is_dated else is_count
    stamped = np.array(
        [has and fits(cell) for cell, has in zip(stamps, filled[:, date_column], strict=True)]
    )
    others = filled.copy()
    others[:, date_column] = False
    header = find_header(cells, others, stamped, date_column)
    rows, described = find_body(cells, others, stamped, header, date_column)

    names = [cell_text(cell) for cell in cells[header]]
    columns = [
        j for j, name in enumerate(names) if j != date_column and (name or others[rows, j].any())
    ]
    columns = [j for j in columns if names[j] or not counts_rows(cells[rows, j])]
    _check_shape(cells, names, rows, columns)
    dates = stamps[rows]
    if is_dated:
        dates, columns = _join_date_parts(dates, cells[rows], names, columns)
    columns = _without_remarks(cells[rows], names, columns)
    index = parse_dates(dates, dayfirst) if is_dated else pd.Index([int(cell) for cell in dates])

    def locate(row: int, column: int) -> str:
        return f"row {rows[row] + 1}, series {names[columns[column]]!r}"

    values = parse_numbers(cells[rows][:, columns], grid.delimiter, decimal, marks, locate)
    index.name = "date" if is_dated else names[date_column] or None
    frame = pd.DataFrame(values, index, [names[j] for j in columns])
    check_unique(frame.columns, "It")
    order = time_order(frame.index, "It")
    frame = frame if order is None else frame.iloc[order]
    observed = np.flatnonzero(frame.notna().any(axis=1))
    if not observed.size:
        raise ValueError("It has no figures beside its dates. Check the sheet and the delimiter.")
    descriptions = {
        cell_text(stamps[row]).lower().rstrip(": "): list(cells[row, columns]) for row in described
    }
    return Sheet(frame.iloc[observed[0] : observed[-1] + 1], descriptions)


def _check_shape(cells: Array, names: list[str], rows: Array, columns: list[int]) -> None:
    for column in columns:
        if not names[column]:
            row = next(row for row in rows if cells[row, column] not in ("", None))
            raise ValueError(
                f"Column {column + 1} has no name, but holds {cells[row, column]!r} in row "
                f"{row + 1}. Name it, or look for a stray delimiter in that row."
            )
    for row in rows if columns else ():
        if cells[row, columns[-1]] is None:
            raise ValueError(
                f"Row {row + 1} ends before series {names[columns[-1]]!r}, so its values may be in "
                "the wrong columns or cut off. Give each row one cell a series, empty if missing."
            )


def _without_remarks(body: Array, names: list[str], columns: list[int]) -> list[int]:
    """Leave out the columns that hold only words."""

    def is_remark(cell: Any) -> bool:
        return isinstance(cell, str) and cell[:1].isalpha() and cell.lower() not in MISSING_MARKS

    remarks = [
        j
        for j in columns
        if not any(map(is_number, body[:, j])) and any(map(is_remark, body[:, j]))
    ]
    if remarks:
        listed = _checks.name_some([names[j] for j in remarks])
        warn(SkippedDataWarning, f"Columns of text are left out: {listed}.")
    return [j for j in columns if j not in remarks]


def _join_date_parts(
    years: Array, body: Array, names: list[str], columns: list[int]
) -> tuple[Any, list[int]]:
    """Combine a column of years with those named quarter, or month and day."""
    parts = {names[j].lower(): j for j in columns}
    if not all(re.fullmatch(r"\d{4}", cell_text(year)) for year in years):
        return years, columns
    for words, joint in ((["month", "day"], "-"), (["month"], "-"), (["quarter"], "Q")):
        if all(word in parts for word in words):
            used = [parts[word] for word in words]
            dates = [
                joint.join([cell_text(year), *(cell_text(cell).lstrip("Qq") for cell in row)])
                for year, row in zip(years, body[:, used], strict=True)
            ]
            return dates, [j for j in columns if j not in used]
    return years, columns
