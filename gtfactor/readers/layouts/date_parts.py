"""Dates in pieces: a year, often written only once, and its months; or a day and a time."""

import re
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.dates.spellings import looks_like_date, part_of_year, spans_two_years
from gtfactor.readers.cells import PREAMBLE_ROWS, CellGrid, cell_text, for_each, is_year, mostly

# What joins a year to a bare number under each heading; ":" leaves it to the numbers.
_JOINTS = {
    **dict.fromkeys(["month", "mon", "mo", "monat", "mois", "mes", "mês", "mese", "maand"], "M"),
    **dict.fromkeys(["quarter", "qtr", "quartal", "trimestre", "kwartaal"], "Q"),
    "period": ":",
}
# Names of periods that are as often those of series, as the money stock's are.
_ALSO_LABELS = {"M1", "M2", "M3", "M4", "T1", "T2", "T3", "AGO", "GEN", "OUT", "SET"}
_YEAR_INSIDE = re.compile(r"(?<!\d)[12]\d{3}(?!\d)")
_SEARCHED_COLUMNS = 1000


def names_period(cell: Any) -> bool:
    """Whether a cell names a month, quarter or half, with no year."""
    return isinstance(cell, str) and bool(part_of_year(cell))


def join_parts(grid: CellGrid, stamps: Array, position: int, row: int) -> tuple[Array, list[int]]:
    """Complete a column of dates, and say which other columns it took; `row` has figures."""
    later = grid.cells[row : row + PREAMBLE_ROWS]
    if any(map(names_period, later[:, position])):
        return _with_years_carried(stamps), []
    if position + 1 < later.shape[1] and mostly(_is_clock, later[:, position + 1]):
        pairs = zip(stamps, grid.cells[:, position + 1], strict=True)
        moments = [f"{_day_text(day)} {time}" if _is_clock(time) else day for day, time in pairs]
        return np.array(moments, dtype=object), [position + 1]
    if not mostly(is_year, filter(looks_like_date, stamps)):
        return stamps, []
    headed = _headed_columns(grid, position, row)
    for word, joint in _JOINTS.items():
        column = headed.get(word)
        if column is not None and mostly(_is_part, later[:, column]):
            dates = with_periods(stamps, grid.cells[:, column], joint)
            if joint == "M" and "day" in headed:
                return _with_days(dates, grid.cells[:, headed["day"]]), [column, headed["day"]]
            return dates, [column]
    for column in (position + 1, position - 1):
        if 0 <= column < later.shape[1] and _runs_through_year(later[:, column]):
            return with_periods(stamps, grid.cells[:, column], ":"), [column]
    return stamps, []


def refuse_parts_of_fiscal_years(cells: Array, stamps: Array, position: int) -> None:
    """Refuse 2023-24 beside Q1, which would else be read as one of four annual series."""
    if len(set(stamps)) < 2 or not all(map(spans_two_years, stamps)):
        return
    row = int(np.argmax(cells[:, position] == stamps[0]))
    for column in (position + 1, position - 1):
        if 0 <= column < cells.shape[1] and _runs_through_year(cells[row:, column]):
            period = next(filter(names_period, cells[row:, column]))
            raise ValueError(
                f"'{stamps[0]} {period}' is part of a fiscal year, and cannot be read as a date. "
                "Put in calendar dates instead, such as 2023-04 for a month or quarter that starts "
                "in April 2023."
            )


def _runs_through_year(column: Array) -> bool:
    """Whether labels are periods, and not just a few that may name series."""
    periods = {cell.upper() for cell in filter(names_period, column)}
    return mostly(names_period, column) and bool(periods - _ALSO_LABELS)


def _is_clock(cell: Any) -> bool:
    return bool(re.fullmatch(r"[0-2]?\d:[0-5]\d(:[0-5]\d)?( ?[AaPp][Mm])?", cell_text(cell)))


def _day_text(cell: Any) -> str:
    return cell_text(cell).removesuffix(" 00:00:00")


def _is_part(cell: Any) -> bool:
    return names_period(cell) or bool(re.fullmatch(r"0?[1-9]|1[0-3]", cell_text(cell)))


def _headed_columns(grid: CellGrid, position: int, row: int) -> dict[str, int]:
    above = grid.cells[: min(row, PREAMBLE_ROWS), :_SEARCHED_COLUMNS]
    return {
        cell.lower(): column
        for cells in above
        if not is_year(cells[position])
        for column, cell in enumerate(cells)
        if isinstance(cell, str) and column != position
    }


def with_periods(years: Array, periods: Array, joint: str) -> Array:
    """Join each year, or the last one given, to its period; other cells stay as they are."""

    def suffix(cell: Any) -> str | None:
        text = cell_text(cell)
        if not text.isdecimal():
            return part_of_year(text)
        return "" if text == "13" else joint + text

    dates, year = years.copy(), ""
    texts = for_each(cell_text, years)
    for row, (text, part) in enumerate(zip(texts, for_each(suffix, periods), strict=True)):
        if text:
            year = text[:4] if is_year(text) else ""
        if year and part is not None:
            dates[row] = year + part
        elif year and text and cell_text(periods[row]):
            dates[row] = f"{year} {cell_text(periods[row])}"
    return dates


def _with_days(months: Array, days: Array) -> Array:
    dates = months.copy()
    for row in np.flatnonzero(for_each(looks_like_date, months, bool)):
        dates[row] = f"{cell_text(months[row]).replace('M', '-')}-{cell_text(days[row])}"
    return dates


def _with_years_carried(stamps: Array) -> Array:
    """Read a column that runs "1959 Jan", "Feb", "Mar"."""
    dates, year = stamps.copy(), ""
    for row, cell in enumerate(stamps):
        if names_period(cell):
            dates[row] = f"{year}{part_of_year(cell)}" if year else cell
        elif looks_like_date(cell) and (found := _YEAR_INSIDE.search(cell_text(cell))):
            year = found[0]
    return dates
