"""A frame by series and date that keeps its periods on the way to a workbook."""

from typing import Any

import pandas as pd

from gtfactor.dates.calendar import date_text
from gtfactor.report.tables import spreadsheet_safe


class TidyFrame(pd.DataFrame):
    """A DataFrame whose `to_excel` writes periods as "2027" or "2027Q1".

    pandas would write each as its first day, and refuses dates with a time zone.
    """

    @property
    def _constructor(self) -> type["TidyFrame"]:
        return TidyFrame

    def _constructor_from_mgr(self, mgr: Any, axes: Any) -> Any:
        # pandas 2.2.0 would pass its own manager to `_constructor`, and then warn of that.
        return self._from_mgr(mgr, axes=axes)

    def to_excel(self, *args: Any, **options: Any) -> None:
        """Write the frame as `pandas.DataFrame.to_excel` does, with periods as text."""
        # With its series named on every row, the sheet can be sorted and filtered.
        options.setdefault("merge_cells", self.columns.nlevels > 1)
        pd.DataFrame(self).rename(index=_cell, columns=_cell).to_excel(*args, **options)


def _cell(label: Any) -> Any:
    if isinstance(label, pd.Period) or getattr(label, "tzinfo", None) is not None:
        return date_text(label)
    return spreadsheet_safe(label) if isinstance(label, str) else label
