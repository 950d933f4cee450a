"""The usual four plots of one series' one-step errors."""

import numpy as np
import pandas as pd
from scipy import stats

from gtfactor._typing import Array
from gtfactor.linalg.scaling import autocorrelations
from gtfactor.report import canvas
from gtfactor.report.canvas import ACCENT, MAIN, MUTED, Figure, Target
from gtfactor.report.clipping import clip_extremes

_LEAST_ERRORS = 3


def plot_errors(errors: Array, index: pd.Index, name: str, lags: int, target: Target) -> "Figure":
    """Draw errors, NaN where unobserved: over time, as a histogram, in quantiles and by lag."""
    seen = errors[~np.isnan(errors)]
    if len(seen) < _LEAST_ERRORS or not np.ptp(seen):
        raise ValueError(f"{name!r} has no errors that vary. Choose another variable.")
    scaled, seen = errors / seen.std(), seen / seen.std()
    figure, (path, histogram, quantiles, correlogram) = target.panels(4, 2, (10, 7))

    time = canvas.time_axis(index)
    path.axhline(0, color=MUTED, linewidth=0.6)
    path.plot(time, scaled, color=MAIN, linewidth=0.9)
    clip_extremes(path, time, scaled)
    canvas.tidy_time_ticks(path, time)
    path.set_title("Errors over their standard deviation", fontsize=10)

    grid = np.linspace(min(seen.min(), -3), max(seen.max(), 3), 400)
    histogram.hist(seen, int(2 * np.sqrt(len(seen))), density=True, color=MAIN, rwidth=0.9)
    histogram.plot(grid, stats.norm.pdf(grid), color=ACCENT)
    histogram.set_title("Histogram, and the standard normal density", fontsize=10)

    quantiles.plot(*stats.probplot(seen, fit=False), ".", color=MAIN)
    quantiles.axline((0, 0), slope=1, color=ACCENT, linewidth=1)
    quantiles.set(xlabel="Normal quantile", ylabel="Sample quantile")
    quantiles.set_title("Normal Q-Q", fontsize=10)

    band, order = 1.96 / np.sqrt(len(seen)), np.arange(1, lags + 1)
    correlations = autocorrelations(np.nan_to_num(scaled - seen.mean())[:, None], lags)[:, 0]
    correlogram.axhspan(-band, band, color=MUTED, alpha=0.25, linewidth=0)
    correlogram.vlines(order, 0, correlations, color=MAIN)
    correlogram.plot(order, correlations, "o", color=MAIN, markersize=4)
    correlogram.set(xlabel="Lag")
    correlogram.set_title("Autocorrelation, with the 95% band for white noise", fontsize=10)
    canvas.whole_number_ticks(correlogram)
    target.title(figure, f"One-step errors of {canvas.label(name, 60)}")
    return figure
