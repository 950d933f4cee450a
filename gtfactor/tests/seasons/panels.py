"""Invented panels with known seasons."""

import numpy as np
import pandas as pd

MONTHS = pd.period_range("2008-01", "2023-12", freq="M")


def walks(index=MONTHS, width=4, seed=0, size=0.004):
    """Return positive series that drift upwards together."""
    rng = np.random.default_rng(seed)
    steps = 0.002 + size * (rng.normal(size=(len(index), width)) + rng.normal(size=(len(index), 1)))
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), index, list("abcdefghijkl"[:width]))


def yearly_factor(index=MONTHS):
    """Return a smooth season with a sharp December, whose logs average zero over a year."""
    logs = 0.1 * np.sin(2 * np.pi * np.arange(12) / 12) + 0.24 * (np.arange(12) == 11) - 0.02
    return np.exp(logs[index.month - 1])[:, None]


def sales(index=MONTHS, **options):
    return walks(index, **options) * yearly_factor(index)


def noisy(index, mean, width=3, seed=0):
    """Return series that are some mean plus standard normal noise."""
    noise = np.random.default_rng(seed).normal(size=(len(index), width))
    return pd.DataFrame(np.asarray(mean, float)[:, None] + noise, index, list("abcdef"[:width]))


def rmse(first, second):
    return float(np.sqrt(np.nanmean((np.asarray(first) - np.asarray(second)) ** 2)))
