"""Simulation designs beyond the paper's two, for stress tests."""

import numpy as np
from scipy.signal import lfilter

_BURN_IN = 100


def stress_panel(
    rng,
    nobs=300,
    k_endog=100,
    k_factors=5,
    k_spikes=3,
    dynamics="ar",
    shocks="normal",
    volatility=0.0,
    spike_size=1.0,
    bulk=None,
    factor_size=1.0,
):
    """Draw Example 2 with other dynamics, shocks or sizes; return the panel and its r.

    `volatility` is the standard deviation of the noise's shared log volatility, an AR(1) with
    coefficient 0.95. `bulk`, if given, is the standard deviation of independent noise in each
    series, in place of the paper's nearly negligible remainder.
    """

    def draw(*shape):
        if shocks == "normal":
            return rng.standard_normal(shape)
        if shocks == "skewed":
            return rng.exponential(size=shape) - 1
        freedom = int(shocks.removeprefix("t"))
        return rng.standard_t(freedom, shape) * np.sqrt((freedom - 2) / freedom)

    factors = draw(nobs + _BURN_IN, k_factors)
    for column, size in enumerate(rng.uniform(0.5, 0.9, k_factors)):
        moving_average, autoregression = {
            "ar": ([1], [1, -size]),
            "negative": ([1], [1, size]),
            "ma": ([1, size], [1]),
            "second lag": ([1], [1, 0, -size]),
        }[dynamics]
        factors[:, column] = lfilter(moving_average, autoregression, factors[:, column])
    noise = spike_size * draw(nobs, k_spikes) @ rng.uniform(-2, 2, (k_spikes, k_endog))
    if bulk is None:
        rest = k_endog - k_factors - k_spikes
        noise += draw(nobs, rest) @ rng.uniform(-2, 2, (rest, k_endog)) / k_endog
    else:
        noise += bulk * draw(nobs, k_endog)
    log_volatility = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.normal(size=nobs + _BURN_IN))
    noise *= np.exp(volatility * log_volatility[_BURN_IN:, None])
    loadings = factor_size * rng.uniform(-2, 2, (k_factors, k_endog))
    return factors[_BURN_IN:] @ loadings + noise, k_factors


STRESS_DESIGNS = {
    "no factors, 3 spikes": {"k_factors": 0},
    "no factors, independent noise": {"k_factors": 0, "k_spikes": 0, "bulk": 1.0},
    "t(5) shocks": {"shocks": "t5"},
    "t(3) shocks": {"shocks": "t3"},
    "skewed shocks": {"shocks": "skewed"},
    "negative AR factors": {"dynamics": "negative"},
    "moving-average factors": {"dynamics": "ma"},
    "factors dependent at lag 2 only": {"dynamics": "second lag"},
    "8 factors, 8 spikes": {"k_factors": 8, "k_spikes": 8},
    "15 factors, 5 spikes, n = 500": {"k_factors": 15, "k_spikes": 5, "nobs": 500},
    "spikes 10 times larger": {"spike_size": 10.0},
    "unit noise in every series": {"bulk": 1.0},
    "weak factors in unit noise": {"bulk": 1.0, "factor_size": 0.2},
    "common volatility 0.5": {"volatility": 0.5},
    "common volatility 1": {"volatility": 1.0},
    "common volatility 1, unit noise": {"volatility": 1.0, "bulk": 1.0},
    "common volatility 1, skewed shocks": {"volatility": 1.0, "shocks": "skewed"},
    "common volatility 1, no factors": {"volatility": 1.0, "k_factors": 0},
}


def own_dynamics_panel(
    rng,
    nobs=300,
    k_endog=100,
    k_factors=3,
    k_spikes=2,
    persistence=(0.5, 0.9),
    moving_average=False,
    noise_size=(0.5, 2.0),
    spike_size=1.0,
    neighbours=0.0,
    group=1,
    volatility=0.0,
):
    """Draw a panel in which every series has an AR(1) of its own; return it, r and K.

    Shocks are t(5) and loadings N(0, 1). Factors have unit variance and a coefficient from
    `persistence`. Each series' own part has a coefficient from U(-0.5, 0.8) and a standard
    deviation from `noise_size`. Its shocks correlate by ``neighbours ** distance`` with those of
    other series, or by 0.5 within groups of `group` series. `volatility` is as in `stress_panel`.
    """
    length = nobs + _BURN_IN

    def draw(width):
        return rng.standard_t(5, (length, width)) * np.sqrt(3 / 5)

    def autoregress(shocks, slopes):
        paths = shocks * np.sqrt(1 - slopes**2)
        for date in range(1, length):
            paths[date] += slopes * paths[date - 1]
        return paths

    factors, slopes = draw(k_factors), rng.uniform(*persistence, k_factors)
    if moving_average:
        factors = (factors + slopes * np.roll(factors, 1, axis=0)) / np.sqrt(1 + slopes**2)
    else:
        factors = autoregress(factors, slopes)
    shocks = lfilter([np.sqrt(1 - neighbours**2)], [1, -neighbours], draw(k_endog), axis=1)
    if group > 1:
        shocks = (shocks + draw(k_endog)[:, np.arange(k_endog) // group]) / np.sqrt(2)
    log_volatility = autoregress(rng.normal(size=(length, 1)), np.array([0.95]))
    scale = np.exp(volatility * log_volatility - volatility**2)
    own = autoregress(scale * shocks, rng.uniform(-0.5, 0.8, k_endog))
    common = np.hstack([factors, spike_size * scale * draw(k_spikes)])
    panel = common @ rng.normal(size=(k_factors + k_spikes, k_endog))
    return (panel + own * rng.uniform(*noise_size, k_endog))[_BURN_IN:], k_factors, k_spikes


OWN_DYNAMICS_DESIGNS = {
    "p = 20": {"k_endog": 20},
    "p = 40": {"k_endog": 40},
    "p = 100": {},
    "p = 300": {"k_endog": 300},
    "n = 100": {"nobs": 100},
    "n = 2,000, p = 40": {"nobs": 2000, "k_endog": 40},
    "no spikes": {"k_spikes": 0},
    "no factors": {"k_factors": 0},
    "neither": {"k_factors": 0, "k_spikes": 0},
    "6 factors, 4 spikes": {"k_factors": 6, "k_spikes": 4},
    "coefficients 0.3 to 0.5": {"persistence": (0.3, 0.5)},
    "negative coefficients": {"persistence": (-0.9, -0.5)},
    "moving-average factors": {"moving_average": True},
    "spikes 5 times larger": {"spike_size": 5.0},
    "own parts twice as large": {"noise_size": (1.0, 4.0)},
    "own parts twice as large, p = 40": {"noise_size": (1.0, 4.0), "k_endog": 40},
    "common volatility 0.5": {"volatility": 0.5},
    "common volatility 1": {"volatility": 1.0},
    "neighbours correlate by 0.5": {"neighbours": 0.5},
    "groups of 5": {"group": 5},
    "groups of 10": {"group": 10},
}


def panel_with_own_noise(rng, dates, width, mixed):
    """Return five AR(1) factors, three spikes and noise: white, or of mixed kinds."""
    kind = np.arange(width) % 50 if mixed else np.full(width, -1)
    common, noise = rng.normal(size=(dates, 8)), rng.normal(size=(dates, width))
    slopes = rng.uniform(0.5, 0.9, 5)
    own, reaction = rng.uniform(0, 0.9, width) * (kind >= 25), 0.15 * (kind % 5 == 1)
    variance, shock = np.ones(width), noise[0].copy()
    for date in range(1, dates):
        common[date, :5] += slopes * common[date - 1, :5]
        variance = 0.05 + (0.95 - reaction) * variance + reaction * shock**2
        shock = noise[date] * np.sqrt(variance)
        seasonal = 0.9 * (kind == 0) * noise[date - 12] if date >= 12 else 0.0
        noise[date] = shock + own * noise[date - 1] + seasonal
    return common @ rng.uniform(-2, 2, (8, width)) + noise * (3 if mixed else 1)
