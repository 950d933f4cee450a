"""The months in which a panel's quarters and years end."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gtfactor import _checks
from gtfactor.dates.calendar import Calendar

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_ALIAS = re.compile(rf"M|([QY])(?:E?(-(?:{'|'.join(MONTHS)})))?")
# Offsets such as "QS-JAN" name a first month. pandas takes it for the last, and so finds "2010Q1"
# in 2009; that reading is not followed.
_YEAR_ENDING = (
    *(pd.offsets.QuarterEnd, pd.offsets.BQuarterEnd),
    *(pd.offsets.YearEnd, pd.offsets.BYearEnd),
)


@dataclass(frozen=True)
class FiscalCalendar:
    """The pandas frequencies that "2020Q3" and "2020" are periods of.

    A fiscal year has the name of the calendar year in which it ends.
    """

    quarters: str = "Q-DEC"
    years: str = "Y-DEC"

    @classmethod
    def of(cls, index: pd.Index, calendar: Calendar) -> "FiscalCalendar":
        """Return an index's own."""
        offset = index.freq if isinstance(index, pd.PeriodIndex) else calendar.rule
        month = offset.rule_code[-3:] if isinstance(offset, _YEAR_ENDING) else "DEC"
        return cls(f"Q-{month}", f"Y-{month}")

    def under(self, average: Any) -> "FiscalCalendar":
        """Return that of some means: "Y-MAR" moves the years, and "Q-JAN" the quarters too."""
        unit, _, month = ("" if average is None else read_average(average)).partition("-")
        if not month:
            return self
        return FiscalCalendar(f"Q-{month}" if unit == "Q" else self.quarters, f"Y-{month}")

    def frequency(self, average: Any) -> str:
        """Return the pandas frequency of the periods that ``average`` asks for."""
        alias = read_average(average)
        return {"Q": self.quarters, "Y": self.years}.get(alias, alias)


def read_average(average: Any) -> str:
    """Check the option ``average``, and spell it as a frequency of periods."""
    if not (isinstance(average, str) and (alias := _ALIAS.fullmatch(average))):
        raise ValueError(
            "average must be one of 'M', 'Q', 'Y', or name the last month of a fiscal year as "
            f"'Y-MAR' and 'Q-JAN' do, not {_checks.quoted(average)}."
        )
    return "".join(alias.groups("")) or average
