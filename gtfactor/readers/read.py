"""Read a data file as a dated frame."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, BinaryIO

import pandas as pd

from gtfactor import limits
from gtfactor.exceptions import LimitError
from gtfactor.readers.formats.detect import file_pages, is_text_file
from gtfactor.readers.frames import ParsedPanel
from gtfactor.readers.options import Options
from gtfactor.readers.pages import read_pages
from gtfactor.readers.plain import read_plain
from gtfactor.readers.sources import Source, open_source, source_name


def read_panel(
    path: Source,
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: int | str | None = None,
    na_values: Iterable[Any] = (),
    keep_sentinels: bool = False,
    delimiter: str | None = None,
    layout: str | None = None,
    table: int | str | None = None,
    frequency: str | None = None,
    header_rows: int | Iterable[int] = (),
    date_column: int | str | None = None,
    name_columns: str | Iterable[str] = (),
    value_columns: str | Iterable[str] = (),
) -> pd.DataFrame:
    r"""Read a file as its publisher wrote it, into one row a date and one column a series.

    The format, layout, encoding, delimiter, decimal mark and spelling of dates are detected.
    Titles, description rows, flags and footnotes are passed over. A guess that leaves data out
    gives a `SkippedDataWarning`. Where the file can be read in two ways, an error or a warning
    names the option that settles it.

    Parameters
    ----------
    path : str, path-like or file-like
        A text, Excel, Stata or Parquet file; text may be in a .zip, .gz, .bz2 or .xz. Give its
        path, its http(s) URL, or an open file or buffer, which is read from where it stands and
        left open. Excel needs the ``excel`` extra, and Parquet the ``parquet`` extra.
    dayfirst : bool, optional
        Whether 01/02/2000 is in February, where the whole column does not show it.
    decimal : {".", ","}, optional
        The decimal mark, where no number shows it.
    encoding : str, optional
        For text that is not UTF-8, UTF-16, UTF-32 or Windows-1252. A file opened as text has
        its own, and a download the one that its server declares.
    sheet : int or str, optional
        The sheet of a workbook, or the file in an archive; by default the first visible one that
        holds a panel. Numbers count from 0, and include hidden sheets.
    na_values : list, optional
        More marks for missing values, such as ``[0]``.
    keep_sentinels : bool, default False
        Keep numbers such as -99.99 and -999, even where they look like codes for missing values.
    delimiter : str, optional
        The character between cells; ``" "`` for columns aligned by spaces.
    layout : {"down", "across", "long", "grid"}, optional
        One row a date; one row a series; one row for each date and series; or one row a year and
        one column a month or quarter.
    table : int or str, optional
        One of several tables, by its number from 0 or a part of its title; by default the first.
    frequency : {"D", "W", "M", "Q", "H", "Y"}, optional
        Which dates to read where several kinds are mixed, by default the finest; and whether
        2001:02 is a month, a quarter or a half. Nothing is resampled.
    header_rows : int or list of int, optional
        The rows that name the series, counted from 1 as in a spreadsheet.
    date_column : int or str, optional
        The column of dates, by its heading or its number from 0.
    name_columns : str or list of str, optional
        The columns whose labels name the series, where each row belongs to one series.
    value_columns : str or list of str, optional
        The columns of figures in a long file.

    Returns
    -------
    DataFrame
        Floats, oldest first, on a DatetimeIndex; a month, quarter or year gets its first day. A
        file whose first column counts its rows keeps that count as its index, and a Parquet file
        of fiscal quarters or years keeps its PeriodIndex.

    Raises
    ------
    ValueError
        If the content cannot be read; `LimitError`, if it is too large.
    OSError
        If there is no such file, or a download fails or is cut off; `TimeoutError`, if the server
        is silent for 30 seconds or takes over 10 minutes.
    ImportError
        If the format needs the ``excel`` or ``parquet`` extra, and it is not installed.

    Warns
    -----
    SkippedDataWarning
        If a guess leaves out rows or columns with content.
    CalendarWarning
        If the dates can be read in two ways.

    Examples
    --------
    >>> from io import StringIO
    >>> from gtfactor import read_panel
    >>> file = StringIO("Output\nquarter;gdp\n1959Q1;2.710,3\n1959Q2;2.778,8\n")
    >>> read_panel(file)["gdp"].tolist()
    [2710.3, 2778.8]
    """
    options = Options(
        dayfirst=dayfirst,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        na_values=na_values,
        keep_sentinels=keep_sentinels,
        delimiter=delimiter,
        layout=layout,
        table=table,
        frequency=frequency,
        header_rows=header_rows,
        date_column=date_column,
        name_columns=name_columns,
        value_columns=value_columns,
    )
    return parse_file(path, options).frame


def parse_file(source: Source, options: Options) -> ParsedPanel:
    """Read a file as `read_panel` does, keeping its description rows."""
    try:
        file, encoding = open_source(source, options.encoding)
        options = replace(options, encoding=encoding)
        with file:
            return read_plain(file, options) or _read_cells(file, options)
    except ValueError as error:
        kind = LimitError if isinstance(error, LimitError) else ValueError
        raise kind(f"Cannot read {source_name(source)}. {error}") from None


def _read_cells(file: BinaryIO, options: Options) -> ParsedPanel:
    file.seek(0)
    if is_text_file(file.read(16)):
        limits.TEXT_BYTES.check(file.seek(0, os.SEEK_END))
    file.seek(0)
    return read_pages(file_pages(file.read(), options), options)
