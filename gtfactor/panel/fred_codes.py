"""McCracken and Ng's transformation codes: checking, applying and recording them."""

from typing import Any

import numpy as np
import pandas as pd

from gtfactor._checks import quoted
from gtfactor.dates.calendar import date_text
from gtfactor.linalg.differencing import Differencing

# What each code takes its differences of.
CODES = {1: "level", 2: "level", 3: "level", 4: "log", 5: "log", 6: "log", 7: "growth"}


def record_codes(data: Any, codes: dict[Any, int], transformed: bool) -> None:
    """Note on a frame or series its codes, and whether they have been applied."""
    data.attrs.update(tcodes=codes, transformed=transformed)


def noted_codes(data: Any) -> dict[Any, int]:
    """Return the codes that some data carries, applied or not."""
    return dict(_attrs(data).get("tcodes", {}))


def applied_codes(data: Any) -> dict[Any, int]:
    """Return the codes by which some data says that it was transformed."""
    return noted_codes(data) if _attrs(data).get("transformed") is True else {}


def pending_codes(data: Any, names: pd.Index) -> dict[Any, Any]:
    """Return the codes that some data says its series still need: 1 if it is transformed already.

    A column keeps the ``attrs`` of its whole file, so only its own series' `names` are looked up.
    """
    noted, is_done = noted_codes(data), bool(applied_codes(data))
    return {name: 1 if is_done else noted[name] for name in names if name in noted}


def _attrs(data: Any) -> dict[Any, Any]:
    return data.attrs if isinstance(data, pd.DataFrame | pd.Series) else {}


def check_code(name: Any, value: Any) -> int:
    """Return a series' code as a number from 1 to 7."""
    code = pd.to_numeric(str(value).replace(",", "."), errors="coerce")
    if code not in CODES:
        raise ValueError(
            f"The code of {quoted(name)} is {quoted(value)}, not one of 1 to 7. Give one with "
            f"tcodes={{{quoted(name)}: 1}}."
        )
    return int(code)


def apply_code(series: pd.Series, code: int) -> pd.Series:
    """Transform a series of levels."""
    base = CODES[code]
    undefined = series <= 0 if base == "log" else (series.shift() == 0) & (base == "growth")
    if undefined.any():
        need = (
            "takes the log of a value that is not positive" if base == "log" else "divides by zero"
        )
        name = quoted(series.name)
        raise ValueError(
            f"Code {code} of {name} {need}, at {date_text(undefined.idxmax())}. Choose another, as "
            f"in tcodes={{{name}: 2}}."
        )
    values = Differencing(np.array([code])).apply(series.to_numpy(float)[:, None])
    return pd.Series(values[:, 0], series.index, name=series.name)
