"""The bundled panel of US macroeconomic series."""

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor.panel.fred_codes import record_codes

_GROWTH_RATES = ["realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1"]
_CHANGES = ["tbilrate", "unemp"]


def load_macro(levels: bool = False) -> pd.DataFrame:
    """Return nine quarterly US series, 1959Q2 to 2009Q3, made stationary.

    Parameters
    ----------
    levels : bool, default False
        Return the levels instead, from 1959Q1, as `GTFactorModel.from_levels` takes them.

    Returns
    -------
    DataFrame
        Log differences of realgdp, realcons, realinv, realgovt, realdpi, cpi and m1, and
        differences of tbilrate and unemp. The levels carry those codes in ``attrs["tcodes"]``.

    Raises
    ------
    TypeError
        If `levels` is not True or False.

    Notes
    -----
    The source is statsmodels' bundled ``macrodata``, from the Federal Reserve Bank of St. Louis
    and the Bureau of Labor Statistics.

    Examples
    --------
    >>> from gtfactor import datasets
    >>> datasets.load_macro().shape
    (202, 9)
    """
    # Deferred, so that importing gtfactor stays cheap.
    from statsmodels.datasets import macrodata

    raw = macrodata.load_pandas().data
    first = pd.Period(year=int(raw["year"].iloc[0]), quarter=int(raw["quarter"].iloc[0]), freq="Q")
    raw.index = pd.period_range(first, periods=len(raw), name="date")
    if _checks.flag("levels", levels):
        frame = raw[_GROWTH_RATES + _CHANGES].copy()
        codes = {**dict.fromkeys(_GROWTH_RATES, 5), **dict.fromkeys(_CHANGES, 2)}
        record_codes(frame, codes, transformed=False)
        return frame
    return pd.concat([np.log(raw[_GROWTH_RATES]), raw[_CHANGES]], axis=1).diff().iloc[1:]
