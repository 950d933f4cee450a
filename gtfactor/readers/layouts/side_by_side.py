"""Tables beside one another, each with its own column of dates, as terminals export them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gtfactor import limits
from gtfactor.dates.spellings import looks_like_date
from gtfactor.readers.cells import CellGrid, NoTableError, for_each
from gtfactor.readers.layouts import down, wide
from gtfactor.readers.layouts.date_column import DateColumn
from gtfactor.readers.options import Options
from gtfactor.readers.table import RawTable, joined_name


def read(grid: CellGrid, dates: DateColumn, options: Options) -> RawTable:
    """Join the tables on their dates."""
    tables = []
    for start, stop in zip(dates.twins, [*dates.twins[1:], None], strict=True):
        part = replace(grid, cells=grid.cells[:, start:stop])
        if not part.filled[:, 1:].any():  # the dates again, at the right margin
            continue
        stamps = part.cells[:, 0]
        own = DateColumn(0, stamps, for_each(looks_like_date, stamps, bool), True, False, [], [])
        tables.append(wide.tidy(down.read(part, own, options), part))
    if not tables:
        raise NoTableError(down.NO_FIGURES)
    names = [name for table in tables for name in table.names]
    if len(set(names)) < len(names):
        names = [joined_name([table.title, name]) for table in tables for name in table.names]
    every = pd.Index(pd.unique(np.concatenate([table.dates for table in tables])), dtype=object)
    limits.FILE_CELLS.check(len(every) * len(names))
    cells = np.full((len(every), len(names)), "", dtype=object)
    origins, start = np.zeros(cells.shape, dtype=np.int32), 0
    for table in tables:
        if len(set(table.dates)) < len(table.dates):
            raise ValueError(f"The table of {table.names} has duplicate dates. Keep one of each.")
        place = every.get_indexer(table.dates), slice(start, start := start + len(table.names))
        cells[place], origins[place] = table.cells, table.origins
    return RawTable(every.to_numpy(), names, cells, origins, notes=tables[0].notes)
