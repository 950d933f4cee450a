"""Find the column that dates the rows."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.dates.in_frames import DATE_HEADINGS
from gtfactor.dates.long_form import is_annotation
from gtfactor.dates.serials import as_days, as_quarters
from gtfactor.dates.spellings import looks_like_date, part_of_year, spelled_years
from gtfactor.exceptions import collect_warnings
from gtfactor.readers.cells import (
    PREAMBLE_ROWS,
    CellGrid,
    cell_text,
    counts_rows,
    for_each,
    has_figures,
    is_count,
    mostly,
    thinned,
)
from gtfactor.readers.layouts.date_parts import join_parts
from gtfactor.readers.number_formats import is_number
from gtfactor.readers.options import Options

HEADINGS = DATE_HEADINGS.union(
    ["time period", "ref_date", "reference period", "ds", "datum", "fecha", "période", "periodo"],
    ["jahr", "année", "año", "ano", "anno", "jaar"],
)

_YYMMDD = re.compile(r"\d{0,2}(?:0[1-9]|1[0-2])[0-3]\d")
_SAMPLED_ROWS = 20
_SEARCHED_COLUMNS = 5
_SEARCHED_HEADINGS = 60


@dataclass(frozen=True)
class DateColumn:
    """A column of dates, or of row numbers if not `dated`.

    `stamps` has each row's date and `stamped` says which rows have one. `parts` are other columns
    that went into them or restate them.
    """

    position: int
    stamps: Array
    stamped: Array
    dated: bool
    named: bool
    parts: list[int]


@dataclass(frozen=True)
class _Candidate:
    position: int
    sample: list[Any]
    headings: list[str]
    serial: bool = False

    @property
    def written(self) -> bool:
        return not all(map(is_number, self.sample))

    @property
    def named(self) -> bool:
        return not HEADINGS.isdisjoint(self.headings)

    def rank(self) -> tuple[Any, ...]:
        """Put last a stamp of revision, which repeats, and figures that only pass for dates."""
        distinct = len(set(self.sample))
        return (
            distinct == 1 < len(self.sample),
            any(map(is_annotation, self.headings[-1:])) and not self.named,
            self.serial,
            not (self.written and self.named),
            not (self.written and distinct == len(self.sample)),
            not (self.written or self.named),
            -distinct,
        )


def find_date_column(grid: CellGrid, options: Options) -> DateColumn | None:
    """Return the column of dates, or failing that of row numbers."""
    full = np.flatnonzero(grid.filled.sum(axis=1) >= 2)
    figures = [
        r for r in thinned(full, PREAMBLE_ROWS) if has_figures(grid.cells[r, grid.filled[r]])
    ]
    rows = np.array(figures) if figures else full
    given = _given_position(grid, options.date_column)
    # Titles and descriptions come first, but footnotes may outnumber a short table.
    for part in (rows[len(rows) // 2 :], rows):
        run = full[full >= part[0]][:_SAMPLED_ROWS] if len(full) > PREAMBLE_ROWS else part[:1]
        sample = np.union1d(run, thinned(part, 2 * _SAMPLED_ROWS))
        if found := _among_rows(grid, sample, given, options):
            return found
    if given is not None:
        raise ValueError(
            f"date_column={options.date_column!r} holds no dates. Choose another column, or "
            "write them like 1959-01-31, 1959-01 or 1959Q1."
        )
    return None


def _given_position(grid: CellGrid, wanted: int | str | None) -> int | None:
    if isinstance(wanted, str):
        wanted_at = np.argwhere(np.equal(grid.cells[:PREAMBLE_ROWS], wanted))
        if len(wanted_at):
            return int(wanted_at[0, 1])
    elif wanted is None or wanted < grid.cells.shape[1]:
        return wanted
    raise ValueError(f"It has no date_column={wanted!r}. Give a heading, or a number from 0.")


def _among_rows(
    grid: CellGrid, rows: Array, given: int | None, options: Options
) -> DateColumn | None:
    cells, filled = grid.cells[rows], grid.filled[rows]
    used = np.flatnonzero(filled.any(axis=0)).tolist() if given is None else [given]
    candidates = []
    for order, column in enumerate(used):
        sample = cells[filled[:, column], column].tolist()
        # Far to the right, a number is a figure, and a date must show itself at once.
        is_far = order >= _SEARCHED_HEADINGS and is_number(sample[0])
        if not sample or is_far or (order >= _SEARCHED_COLUMNS and not looks_like_date(sample[0])):
            continue
        above = grid.cells[: min(rows[0] + 1, PREAMBLE_ROWS), column]
        headings = [cell_text(c).lower() for c in above if is_heading(c)]
        dates = [cell for cell in sample if looks_like_date(cell)]
        periods = [cell for cell in sample if part_of_year(cell_text(cell))] if dates else []
        if len(dates) + len(periods) > len(sample) / 2:
            found = _Candidate(column, dates + periods, headings)
        else:
            found = _Candidate(column, [c for c in sample if is_number(c)], headings, serial=True)
        # Figures can pass for dates such as 1959.01, so those must be named as dates or come first.
        if len(found.sample) > len(sample) / 2 and (found.written or found.named or order == 0):
            candidates.append(found)
    for found in sorted(candidates, key=_Candidate.rank):
        stamps = grid.cells[:, found.position]
        if found.serial:
            stamps = _from_serials(stamps, found.headings, given is not None, grid, options)
        if stamps is not None:
            stamps, parts = join_parts(grid, stamps, found.position, int(rows[0]))
            stamped = for_each(looks_like_date, stamps, bool)
            parts = parts or _restating(grid, stamps, rows[stamped[rows]], found.position)
            return DateColumn(found.position, stamps, stamped, True, found.named, parts)
    stamps = grid.cells[:, used[0]]
    first = [cell for cell in stamps[rows[0] :][: 2 * _SAMPLED_ROWS] if is_number(cell)]
    if first and mostly(is_number, cells[:, used[0]]) and counts_rows(first):
        return DateColumn(used[0], stamps, for_each(is_count, stamps, bool), False, False, [])
    return None


def is_heading(cell: Any) -> bool:
    """Whether a cell starts with a letter and is no date."""
    return isinstance(cell, str) and cell[:1].isalpha() and not looks_like_date(cell)


def numbers_are_dates(cells: Array, expected: bool) -> bool:
    """Whether numbers count years, months or days; unless `expected` to, they must step evenly."""
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    if len(numbers) < 2 or np.isnan(numbers).any():
        return False
    if mostly(looks_like_date, cells):
        return expected or bool(np.median(np.abs(np.diff(numbers))) == 1)
    with collect_warnings():
        return bool(as_quarters(numbers, expected)) or as_days(numbers, expected) is not None


def _restating(grid: CellGrid, stamps: Array, rows: Array, position: int) -> list[int]:
    """Return the columns next to the dates that number the same periods, as Haver's 195901 does."""

    def restates(column: int) -> bool:
        cells = grid.cells[rows, column]
        if len(set(cells)) < max(len(cells), 3) or not all(map(is_count, cells)):
            return False
        with collect_warnings():
            days = as_days(cells.astype(float), origin=grid.day_zero)
        codes, years = for_each(cell_text, cells), np.array(spelled_years(stamps[rows]))
        stated = [int(code[:4]) for code in codes] if days is None else days.year
        is_same = years == stated
        if all(map(_YYMMDD.fullmatch, codes)):
            is_same |= years % 100 == codes.astype(int) // 10_000
        # A week may be numbered in one year and end in the next.
        return bool(is_same.mean() > 0.9)

    beside = (position - 1, position + 1)
    return [j for j in beside if 0 <= j < grid.cells.shape[1] and restates(j)]


def _from_serials(
    column: Array, headings: list[str], given: bool, grid: CellGrid, options: Options
) -> Any:
    """Respell a column of numbers such as 19591 or 21551 as dates; None if they are none."""
    texts = for_each(cell_text, column)
    rows = np.flatnonzero(for_each(re.compile(r"-?[0-9]{1,5}(\.[0-9]+)?").fullmatch, texts, bool))
    if not rows.size or not mostly(is_number, texts[rows[0] : rows[-1] + 1]):
        return None
    numbers, frequency = texts[rows].astype(float), options.frequency
    says_quarters = frequency == "Q" or not {"yyyyq", "quarter"}.isdisjoint(headings)
    says_days = given or frequency == "D" or any("date" in heading for heading in headings[-1:])
    dates = None if frequency == "D" else as_quarters(numbers, says_quarters)
    if dates is None and (days := as_days(numbers, says_days, grid.day_zero)) is not None:
        dates = days.strftime("%Y-%m-%d" if days.is_normalized else "%Y-%m-%d %H:%M:%S").tolist()
    if dates is None:
        return None
    stamps = column.copy()
    stamps[rows] = dates
    return stamps
