"""A panel of levels with every transform, and those transforms written out in pandas."""

import numpy as np
import pandas as pd

from gtfactor import simulate_panel

CODES = dict(zip("abcdefg", range(1, 8), strict=True))


def make_levels(nobs=160, seed=1):
    z = simulate_panel(nobs, 7, k_factors=2, rng=seed).endog
    z = pd.DataFrame(z / z.std(axis=0), pd.date_range("2000", periods=nobs, freq="MS"), list(CODES))
    return pd.DataFrame(
        {
            "a": 20 + z["a"],
            "b": 200 + z["b"].cumsum(),
            "c": 5000 + 0.1 * z["c"].cumsum().cumsum(),
            "d": np.exp(0.1 * z["d"]),
            "e": 100 * np.exp((0.01 + 0.005 * z["e"]).cumsum()),
            "f": 100 * np.exp(1e-4 * z["f"].cumsum().cumsum()),
            "g": 100 * (1 + 1e-4 * z["g"].cumsum()).cumprod(),
        }
    )


def by_hand(levels):
    a, b, c, d, e, f, g = (levels[name] for name in CODES)
    columns = [a, b.diff(), c.diff().diff(), np.log(d), np.log(e).diff(), np.log(f).diff().diff()]
    return pd.concat([*columns, (g / g.shift()).diff()], axis=1)[2:]
