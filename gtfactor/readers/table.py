"""What every layout is reshaped into: dates, names, and the cells where they meet."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.readers.cells import cell_text


@dataclass(frozen=True)
class RawTable:
    """Cells by date and series, still as they were written.

    `origins` broadcasts to each cell's row in the file, and `positions` has each series' column,
    if it is one of the file's own. `heading` stands over the dates. `descriptions` has the rows
    between the header and the figures, by lower-case label and series. `notes` is the text around
    the table, and `remarks` names the columns of text that were left out.
    """

    dates: Array
    names: list[str]
    cells: Array
    origins: Array
    heading: str = ""
    dated: bool = True
    title: str = ""
    notes: Sequence[str] = ()
    descriptions: dict[str, dict[str, Any]] = field(default_factory=dict)
    positions: Array | None = None
    remarks: Sequence[str] = ()

    def locate(self, row: int, column: int) -> str:
        """Say where a cell is, for a message."""
        origin = np.broadcast_to(self.origins, self.cells.shape)[row, column]
        return f"row {origin + 1}, series {self.names[column]!r}"

    def select(self, rows: Any = slice(None), columns: Any = slice(None)) -> "RawTable":
        """Return some dates and series."""
        origins = self.origins[rows] if len(self.origins) > 1 else self.origins
        return replace(
            self,
            dates=self.dates[rows],
            names=np.array(self.names, dtype=object)[columns].tolist(),
            cells=self.cells[rows][:, columns],
            origins=origins[:, columns] if origins.shape[1] > 1 else origins,
            positions=None if self.positions is None else self.positions[columns],
        )


def joined_name(labels: Iterable[Any]) -> str:
    """Name a series by several labels."""
    return " / ".join(filter(None, map(cell_text, labels)))


def find_columns(option: str, wanted: list[Any], names: list[str]) -> list[int]:
    """Return the positions of the columns that an option names."""
    for name in wanted:
        if str(name) not in names:
            raise ValueError(
                f"{option}={_checks.quoted(name)} is not among its columns, "
                f"{_checks.name_some(names, 12)}." + _checks.suggestion(name, names)
            )
    return [names.index(str(name)) for name in wanted]
