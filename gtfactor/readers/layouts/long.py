"""One row for each date and series, as in SDMX-CSV: the labels that vary name the series."""

import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.dates.in_frames import DATE_HEADINGS
from gtfactor.dates.long_form import VALUE_HEADINGS, group_numbers, is_annotation, needed_labels
from gtfactor.dates.spellings import looks_like_date
from gtfactor.exceptions import SkippedDataWarning, warn
from gtfactor.readers.cells import (
    CellGrid,
    cell_text,
    for_each,
    has_figures,
    is_count,
    is_word,
    mostly,
    thinned,
)
from gtfactor.readers.layouts.short_rows import check_short_rows
from gtfactor.readers.layouts.variant_names import merge_variants
from gtfactor.readers.number_formats import is_gap, is_number
from gtfactor.readers.options import Options
from gtfactor.readers.table import RawTable, find_columns, joined_name

_SAMPLED_ROWS = 150
_GAPS_PER_ROW = 10
_MANY_LABELS = 3


def reshape(table: RawTable, grid: CellGrid, options: Options) -> RawTable | None:
    """Pivot a table whose dates repeat for each series, or whose headings say that it is long."""
    asked = bool(options.layout == "long" or options.name_columns or options.value_columns)
    if not asked and (options.layout or not table.dated):
        return None
    repeats = len(table.dates) - len(set(table.dates))
    if not (asked or repeats > 1 or any(name.lower() in VALUE_HEADINGS for name in table.names)):
        return None
    sample = table.cells[thinned(np.arange(len(table.dates)), _SAMPLED_ROWS)]
    numeric = [j for j, column in enumerate(sample.T) if _is_numeric(column)]
    texts = [
        j for j in sorted({*range(len(table.names))} - {*numeric}) if _has_letters(sample[:, j])
    ]
    values = find_columns("value_columns", options.value_columns, table.names)
    values = values or _headed_value(table, numeric, texts)
    labels = find_columns("name_columns", options.name_columns, table.names)
    labels = labels or _find_labels(table, sample, texts, values, bool(repeats))
    is_guess = bool(values) and not options.value_columns
    rest = _other_figures(table, numeric, labels, values) if is_guess else []
    is_declared = is_guess and (
        table.names[values[0]].lower() == "obs_value" or (len(texts) > 1 and not rest)
    )
    if not (asked or is_declared or (repeats and _is_plausible(table, labels, texts))):
        return None
    values = values or [j for j in numeric if j not in labels and not _is_code(table, j)]
    if not values:
        raise ValueError("No column holds its figures. Name one with value_columns.")
    if rest:
        warn(
            SkippedDataWarning,
            f"Other columns of figures are left out: {_checks.name_some(rest)}. To read them, "
            "list them in value_columns.",
        )
    if table.positions is not None:
        last = max([*labels, *values])
        ending = f"column {table.names[last]!r}"
        check_short_rows(grid, table.origins[:, 0], table.positions[: last + 1], ending)
    return pivot(table, labels, values)


def _is_numeric(column: Array) -> bool:
    return mostly(is_number, (cell for cell in column if not is_gap(cell)))


def _has_letters(column: Array) -> bool:
    """Whether a column has words, or labels such as F and X that could also mark gaps."""
    return any(map(is_word, column)) or sum(str(cell).isalpha() for cell in set(column)) > 1


def _headed_value(table: RawTable, numeric: list[int], texts: list[int]) -> list[int]:
    """Return the column whose heading says that it holds the figures, if there is one."""
    lower = [name.lower() for name in table.names]
    for word in VALUE_HEADINGS:
        # A "y" among other series is just one of them.
        if word in lower and (len(word) > 3 or len(numeric) <= 1 or len(texts) >= _MANY_LABELS):
            column = lower.index(word)
            if column not in texts and has_figures(table.cells[:, column]):
                return [column]
    return []


def _find_labels(
    table: RawTable, sample: Array, texts: list[int], values: list[int], repeats: bool
) -> list[int]:
    """Try words before codes in digits, and those before other dates and flags."""
    rest = [j for j in range(len(table.names)) if j not in values]
    candidates = [j for j in rest if values or j in texts or mostly(is_count, sample[:, j], 0.99)]

    def rank(j: int) -> tuple[bool, bool, bool]:
        is_date = j in texts and mostly(looks_like_date, sample[:, j])
        return is_annotation(table.names[j]), is_date, j not in texts

    ranks = {j: rank(j) for j in candidates}
    if not repeats:
        # Series that never share a date are still not one series.
        words = [j for j in candidates if not any(ranks[j]) and j < max(values, default=0)]
        return [j for j in words if _come_in_turn(table.cells[:, j])][:1]
    columns = {j: table.cells[:, j] for j in sorted(candidates, key=ranks.__getitem__)}
    return sorted(needed_labels(table.dates, columns))


def _come_in_turn(labels: Array) -> bool:
    """Whether each of several labels has one run of rows, as the names of months do not."""
    runs = 1 + np.count_nonzero(labels[1:] != labels[:-1])
    return bool(1 < runs == len(set(labels)) <= len(labels) / 2)


def _is_plausible(table: RawTable, labels: list[int], texts: list[int]) -> bool:
    """Whether the labels make series, rather than happen to differ where a date is repeated."""
    rows, dates = len(table.dates), len(set(table.dates))
    series = group_numbers(table.cells[:, labels].T, rows).max() + 1
    if not labels or series > rows / 2 or any(is_annotation(table.names[j]) for j in labels):
        return False
    in_words = set(labels) <= set(texts) and np.not_equal(table.cells[:, labels], "").all()
    return bool(in_words or (rows >= 1.5 * dates and 3 * rows >= dates * series))


def _is_code(table: RawTable, column: int) -> bool:
    """Whether a column of numbers holds flags, or restates the year."""
    name, cells = table.names[column], table.cells[:, column]
    return (is_annotation(name) or name.lower() in DATE_HEADINGS) and mostly(is_count, cells)


def _other_figures(
    table: RawTable, numeric: list[int], labels: list[int], values: list[int]
) -> list[str]:
    """Name the other columns of numbers that change within a series; the rest describe it."""
    rows = len(table.dates)
    series = group_numbers(table.cells[:, labels].T, rows)
    return [
        table.names[j]
        for j in numeric
        if j not in (*labels, *values)
        and not _is_code(table, j)
        and group_numbers([series, table.cells[:, j]], rows).max() > series.max()
    ]


def _label_text(cell: object) -> str:
    """Spell alike the labels that differ only in how their accents are encoded."""
    return unicodedata.normalize("NFC", cell_text(cell))


def pivot(table: RawTable, labels: list[int], values: list[int]) -> RawTable:
    """Give each date a row, and each combination of labels and each column of values a column."""
    rows, dates = pd.factorize(table.dates)
    written = [for_each(_label_text, table.cells[:, j]) for j in labels]
    columns = group_numbers(written, len(rows))
    firsts = np.unique(columns, return_index=True)[1]
    series = [joined_name(column[row] for column in written) for row in firsts]
    series, columns = merge_variants(series, columns, rows)
    shape = (len(dates), len(series), len(values))
    limits.UNLISTED_CELLS.check(len(values) * (shape[0] * shape[1] - _GAPS_PER_ROW * len(rows)))
    limits.FILE_CELLS.check(shape[0] * shape[1] * shape[2])
    repeated = np.flatnonzero(pd.Series(rows * len(series) + columns).duplicated())
    if repeated.size:
        raise ValueError(
            f"It has duplicate dates: row {table.origins[repeated[0], 0] + 1} gives a series a "
            f"second figure for {cell_text(table.dates[repeated[0]])!r}. Remove one of the two, "
            "or list the columns that tell the series apart in name_columns."
        )
    cells, origins = np.full(shape, "", dtype=object), np.zeros(shape, dtype=np.int32)
    cells[rows, columns], origins[rows, columns] = table.cells[:, values], table.origins
    suffixes = [table.names[j] for j in values] if len(values) > 1 or not labels else [""]
    names = [
        joined_name([name, suffix]) or table.names[values[0]]
        for name in series
        for suffix in suffixes
    ]
    wide, rows_in_file = cells.reshape(len(dates), -1), origins.reshape(len(dates), -1)
    return replace(
        table, dates=dates, names=names, cells=wide, origins=rows_in_file, positions=None
    )
