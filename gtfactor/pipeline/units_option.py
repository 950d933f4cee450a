"""The ``units`` option, checked against the data's calendar."""

from typing import Any

from gtfactor import _checks
from gtfactor.dates.seasons import dates_per_year
from gtfactor.forecasting.units import RATES, UNITS, Units
from gtfactor.linalg.differencing import MEMORY
from gtfactor.panel.labels import Labels


def read_units(name: Any, labels: Labels, per_year: float | None = None) -> Units:
    """Return the units of figures that are not averaged, or are averages so many times a year."""
    _checks.choice("units", name, UNITS)
    if name not in ("data", "model") and labels.tcodes:
        raise ValueError(
            f"units={name!r} needs levels, and this data is transformed already. Fit "
            "from_levels(read_fred(path, transform=False))."
        )
    if name in RATES[1:] and not (per_year := per_year or dates_per_year(labels.index)):
        raise ValueError(
            f"units={name!r} needs to know how many dates make a year. Give the data a date "
            "index, or use units='growth'."
        )
    lag = int(name not in ("data", "model"))
    if name == "yoy" and per_year:
        lag = max(round(per_year), 1)
    power = per_year if name == "annualized" and per_year else 1.0
    return Units(name=name, known=max(lag, MEMORY), lag=lag, power=power)
