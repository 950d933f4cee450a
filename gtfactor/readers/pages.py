"""Choose the sheet of a workbook, or the file in an archive, that holds the data."""

from dataclasses import dataclass, field

import numpy as np

from gtfactor import _checks
from gtfactor.dates.spellings import looks_like_date
from gtfactor.exceptions import LimitError, Notice, SkippedDataWarning, collect_warnings, warn
from gtfactor.readers.cells import CellGrid, NoTableError, Page, is_word, mostly, thinned
from gtfactor.readers.frames import ParsedPanel, interpret
from gtfactor.readers.options import Options


@dataclass
class _Attempt:
    """What came of reading a page; `size` counts its cells with content, if it has a table."""

    page: Page
    size: int = 0
    is_numeric: bool = False
    parsed: ParsedPanel | None = None
    error: ValueError | None = None
    notices: list[Notice] = field(default_factory=list)

    @property
    def has_panel(self) -> bool:
        return self.parsed is not None and not self.parsed.is_legend

    @property
    def has_fault(self) -> bool:
        return self.error is not None and not isinstance(self.error, NoTableError)

    @property
    def has_table(self) -> bool:
        return self.parsed is not None or self.has_fault

    def settles_it(self) -> bool:
        """Whether to look no further: a fault in the data is no reason to read another sheet."""
        is_data = self.is_numeric or isinstance(self.error, LimitError)
        return self.has_panel or (self.has_fault and is_data)


def read_pages(pages: list[Page], options: Options) -> ParsedPanel:
    """Read the page asked for, or else the first that holds a panel, visible ones first."""
    if not pages[0].name:
        return interpret(pages[0].load(), options)
    if options.sheet is not None:
        return interpret(_named(pages, options.sheet).load(), options)
    pages = sorted(pages, key=lambda page: page.hidden)
    tried: list[_Attempt] = []
    for page in pages:
        if page.hidden and any(each.has_table for each in tried):
            break
        tried.append(_attempt(page, options))
        if tried[-1].settles_it():
            break
    chosen = tried[-1]
    if not chosen.settles_it():
        chosen = max(tried, key=lambda each: (each.has_table, each.size))
    if chosen.parsed is None:
        where = f"On sheet {chosen.page.name!r} of {[p.name for p in pages]}: " * (len(pages) > 1)
        raise type(chosen.error or ValueError())(f"{where}{chosen.error}")
    # Reading a workbook's first table is the rule; going past one is a guess.
    if chosen.page.archived or any(each.size for each in tried if each is not chosen):
        tried += [_attempt(page, options) for page in pages[len(tried) :] if not page.hidden]
        _warn_of_others(chosen, tried)
    for category, message in chosen.notices:
        warn(category, message)
    return chosen.parsed


def _named(pages: list[Page], sheet: int | str) -> Page:
    names = [page.name for page in pages]
    if sheet not in names and sheet not in range(len(names)):
        raise ValueError(f"It has no sheet {_checks.quoted(sheet)}. Choose one of {names}.")
    return pages[names.index(sheet) if isinstance(sheet, str) else sheet]


def _attempt(page: Page, options: Options) -> _Attempt:
    attempt = _Attempt(page)
    with collect_warnings() as attempt.notices:
        try:
            grid = page.load()
            if grid.cells.size and min(grid.cells.shape) > 1:
                attempt.size, attempt.is_numeric = int(grid.filled.sum()), _is_numeric(grid)
            attempt.parsed = interpret(grid, options)
        except ValueError as error:
            # Without its traceback, the error does not keep the page's cells alive.
            attempt.error = error.with_traceback(None)
    return attempt


def _is_numeric(grid: CellGrid) -> bool:
    """Whether a page is nearly all figures and dates, as notes and legends are not."""
    cells = grid.cells[grid.filled]
    sample = cells[thinned(np.arange(len(cells) // 2, len(cells)), 199)]
    return mostly(lambda cell: not is_word(cell) or looks_like_date(cell), sample, 0.9)


def _warn_of_others(chosen: _Attempt, tried: list[_Attempt]) -> None:
    names = [
        each.page.name
        for each in tried
        if each is not chosen
        and (each.settles_it() or (each.has_table and each.size > 2 * chosen.size))
    ]
    if names:
        warn(
            SkippedDataWarning,
            f"{chosen.page.name!r} is read, and the data in {_checks.name_some(names)} is left "
            f"out. Pick one, as in sheet={names[0]!r}.",
        )
