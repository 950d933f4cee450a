"""A simulated economy with monthly indicators and a quarterly total."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from gtfactor import _checks, limits
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Seed
from gtfactor.panel.fred_codes import record_codes

_BURN_IN = 60


@with_shared_text
def simulate_mixed_frequency(
    quarters: int = 120, k_endog: int = 12, *, rng: Seed = None
) -> tuple[pd.DataFrame, pd.Series]:
    """Draw the levels of monthly indicators and of quarterly output, up to the end of 2019.

    Parameters
    ----------
    quarters : int, default 120
        The number of quarters.
    k_endog : int, default 12
        The number of monthly series.
    rng : int or numpy.random.Generator, optional
        The source of randomness. Without one, every call gives the same data.

    Returns
    -------
    months : DataFrame
        Series "m1", "m2" and so on, in the groups "Activity" and "Prices".
    gdp : Series
        The geometric mean, by quarter, of a monthly output that is never seen.

    Raises
    ------
    ValueError
        If a count is below 1.
    $limit

    Notes
    -----
    Monthly growth rates load on one of two AR(1) factors, with coefficient 0.6, and have white
    noise of their own. Output loads on the first. Both objects carry FRED's code 5.

    Examples
    --------
    >>> from gtfactor import datasets
    >>> months, gdp = datasets.simulate_mixed_frequency()
    >>> months.shape, str(gdp.index[-1])
    ((360, 12), '2019Q4')
    """
    nobs, width = 3 * _checks.integer("quarters", quarters), _checks.integer("k_endog", k_endog)
    limits.STEPS.check(nobs)
    limits.OUTPUT_CELLS.check(nobs * width)
    generator = np.random.default_rng(_checks.seed_from(rng))
    shocks = generator.standard_normal((_BURN_IN + nobs, 2))
    factors = lfilter([1], [1, -0.6], shocks, axis=0)[_BURN_IN:]
    follows = (np.arange(width) % 3 == 2).astype(int)
    growth = factors[:, follows] * generator.uniform(0.5, 1.5, width)
    growth += generator.standard_normal((nobs, width))
    output = np.cumsum(0.002 + 0.002 * (factors[:, 0] + 0.5 * generator.standard_normal(nobs)))

    names = [f"m{number}" for number in range(1, width + 1)]
    dates = pd.period_range(end="2019-12", periods=nobs, freq="M", name="date")
    months = pd.DataFrame(100 * np.exp(np.cumsum(0.002 + 0.005 * growth, axis=0)), dates, names)
    record_codes(months, dict.fromkeys(names, 5), transformed=False)
    months.attrs["groups"] = {
        n: ("Activity", "Prices")[k] for n, k in zip(names, follows, strict=True)
    }
    gdp = pd.Series(
        100 * np.exp(output.reshape(-1, 3).mean(axis=1)), dates[::3].asfreq("Q"), name="gdp"
    )
    record_codes(gdp, {"gdp": 5}, transformed=False)
    return months, gdp
