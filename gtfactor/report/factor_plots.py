"""Plots of the factors, the loadings and the fit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.diagnostics.remainder import own_autocorrelations
from gtfactor.linalg.kernels import kernel_weights
from gtfactor.linalg.scaling import autocorrelations
from gtfactor.pipeline.fit_on_data import FitOnData
from gtfactor.report import canvas
from gtfactor.report.canvas import ACCENT, MAIN, MUTED, Size

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMED_SERIES = 40
_IMAGE_ROWS = 2000


def _shown_factors(applied: FitOnData, most: int) -> tuple[Array, str]:
    """Return the first factors, and words that say so if some are left out."""
    factors = applied.sample.factors
    total = factors.shape[1]
    if not total:
        raise ValueError("The model has no factors to plot. Fit it with k_factors of 1 or more.")
    count = min(total, _checks.integer("max_factors", most))
    return factors[:, :count], f" (first {count} of {total})" if count < total else ""


def plot_factors(applied: FitOnData, most: int, figsize: Size | None) -> "Figure":
    """Draw each factor over time."""
    factors, cut = _shown_factors(applied, most)
    count, time = factors.shape[1], canvas.time_axis(applied.labels.index)
    figure, axes = canvas.panels(count, figsize, 1.6, 1 if count <= 4 else 2)
    shares = applied.variance_shares
    for j, ax in enumerate(axes):
        ax.axhline(factors[:, j].mean(), color=MUTED, linewidth=0.6)
        ax.plot(time, factors[:, j], color=MAIN, linewidth=0.9)
        ax.set_title(f"f{j + 1}: {shares[j]:.1%} of variance", loc="left", fontsize=10)
        canvas.tidy_time_ticks(ax, time)
    figure.suptitle(f"Factors{cut}")
    return figure


def plot_spectra(applied: FitOnData, most: int, figsize: Size | None) -> "Figure":
    """Draw each factor's spectral density, by a Parzen lag window, against white noise's."""
    factors, cut = _shown_factors(applied, most)
    nobs, count = factors.shape
    figure, axes = canvas.panels(count, figsize, 2.2, min(count, 4))
    lags = np.arange(1, min(int(3 * np.sqrt(nobs)), nobs))
    window = kernel_weights("parzen", len(lags) + 1, len(lags) + 1)[1:]
    frequencies = np.linspace(0, 0.5, 251)
    correlations = autocorrelations(applied.tempered.factors[:, :count], len(lags))
    waves = np.cos(2 * np.pi * np.outer(frequencies, lags))
    for j, ax in enumerate(axes):
        density = 1 + 2 * waves @ (window * correlations[:, j])
        ax.axhline(1, color=MUTED, linestyle="--", linewidth=0.9)
        ax.plot(frequencies, density, color=MAIN)
        ax.set(ylim=(0, max(1.05 * density.max(), 3)), xlim=(0, 0.5))
        ax.set_title(f"f{j + 1}", loc="left", fontsize=10)
    figure.suptitle(f"Spectral densities of the factors{cut}; white noise is flat at 1")
    figure.supxlabel("Cycles per period", fontsize=10)
    return figure


def plot_loadings(applied: FitOnData, most: int, figsize: Size | None) -> "Figure":
    """Draw the loadings as a heatmap, with as many series named as there is room for."""
    factors, cut = _shown_factors(applied, most)
    count = factors.shape[1]
    loadings = applied.sample.loadings[:, :count]
    width = len(loadings)
    size = figsize or (min(4.5 + 0.5 * count, 11), 1.6 + 0.22 * min(max(width, 9), _NAMED_SERIES))
    figure, (ax,) = canvas.grid(1, 1, size)
    reach = float(np.quantile(np.abs(loadings), 1 if width <= _NAMED_SERIES else 0.999)) or 1.0
    image = ax.imshow(
        loadings[:: -(-width // _IMAGE_ROWS)],
        aspect="auto",
        cmap="RdBu_r",
        vmin=-reach,
        vmax=reach,
        interpolation="nearest",
        extent=(-0.5, count - 0.5, width - 0.5, -0.5),
    )
    every = -(-width // _NAMED_SERIES)
    named = range(0, width, every)
    ax.set_yticks(named, [canvas.label(applied.labels.name_of(j)) for j in named], fontsize=8)
    ax.set_xticks(range(count), [f"f{j + 1}" for j in range(count)], fontsize=9)
    ax.set_title(f"Loadings{cut}" + (f"; one series in {every} is named" if every > 1 else ""))
    figure.colorbar(image, ax=ax, shrink=0.7)
    return figure


def plot_rsquared(applied: FitOnData, figsize: Size | None) -> "Figure":
    """Draw R-squared by series: all of a small panel, or a wide one's ends and distribution."""
    rsquared = applied.rsquared
    ranked = np.argsort(rsquared, kind="stable")
    if len(ranked) <= _NAMED_SERIES:
        figure, (ax,) = canvas.grid(1, 1, figsize or (7, 1.4 + 0.24 * max(len(ranked), 6)))
        _draw_bars(ax, applied, ranked)
    else:
        figure, (ax, spread) = canvas.grid(1, 2, figsize or (10, 6))
        _draw_bars(ax, applied, np.r_[ranked[:12], ranked[-12:]])
        ax.axhline(11.5, color=MUTED, linestyle=":")
        ax.set_title("The 12 best and 12 worst", fontsize=10)
        draw_rsquared_distribution(spread, applied)
    figure.suptitle("Share of each series' variance explained by the factors")
    return figure


def _draw_bars(ax: Any, applied: FitOnData, positions: Array) -> None:
    values = applied.rsquared[positions]
    ax.barh(range(len(values)), values, color=np.where(values < 0, ACCENT, MAIN))
    names = [canvas.label(applied.labels.name_of(j)) for j in positions]
    ax.set_yticks(range(len(values)), names, fontsize=8)
    ax.set(
        xlabel="R-squared", xlim=(min(1.05 * values.min(), 0), 1), ylim=(-0.7, len(values) - 0.3)
    )


def draw_rsquared_distribution(ax: Any, applied: FitOnData) -> None:
    """Draw a histogram of R-squared over the series."""
    rsquared = applied.rsquared
    ax.hist(rsquared, np.linspace(min(rsquared.min(), 0), 1, 26), color=MAIN, rwidth=0.9)
    ax.set(xlabel="R-squared", ylabel="Series")
    ax.yaxis.get_major_locator().set_params(integer=True)
    ax.set_title(f"Fit of all {len(rsquared):,} series", fontsize=10)


def draw_autocorrelations(ax: Any, applied: FitOnData) -> None:
    """Draw the idiosyncratic series' autocorrelations against the band for white noise."""
    sample = applied.tempered
    lags = np.arange(1, max(min(12, sample.nobs // 4), 1) + 1)
    correlations = own_autocorrelations(sample, applied.moments, len(lags))
    low, middle, high = np.quantile(correlations, [0.05, 0.5, 0.95], axis=1)
    band = 1.645 / np.sqrt(sample.nobs)
    ax.axhspan(-band, band, color=MUTED, alpha=0.25, linewidth=0, label="90% if white")
    ax.errorbar(
        lags, middle, [middle - low, high - middle], fmt="o", color=MAIN, label="90% of series"
    )
    ax.set(xlabel="Lag")
    ax.set_title("Autocorrelation of the idiosyncratic parts", fontsize=10)
    ax.margins(y=0.2)
    ax.legend(frameon=False, fontsize=9, loc="upper right", ncols=2)
    canvas.whole_number_ticks(ax)
