"""Plots of the factors, the spikes, the loadings and the remainder."""

from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.seasons import season_of
from gtfactor.diagnostics.memory import lags_to_check
from gtfactor.diagnostics.remainder import own_autocorrelations
from gtfactor.diagnostics.shares import component_shares
from gtfactor.forecasting.base import Decomposition
from gtfactor.forecasting.dynamics import stationary_paths
from gtfactor.linalg.kernels import kernel_weights
from gtfactor.linalg.scaling import autocorrelations
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.report import canvas
from gtfactor.report.canvas import MAIN, MUTED, NAMED_SERIES, Figure, Target
from gtfactor.report.clipping import clip_extremes
from gtfactor.report.grouping import Grouping, by_group
from gtfactor.report.structure_notes import share_text

_IMAGE_ROWS, _SIGNED_ROWS = 2000, 200


def shown_factors(applied: AppliedModel, most: int) -> tuple[list[str], str]:
    """Return the labels of the first trends and factors, and words for any that are left out."""
    if not len(applied.common_names):
        raise ValueError("The model has no factors to plot. Fit it with k_factors of 1 or more.")
    return _first(applied.common_names, _checks.integer("max_factors", most))


def _first(names: pd.Index, most: int) -> tuple[list[str], str]:
    cut = f" (first {most} of {len(names)})" if most < len(names) else ""
    return canvas.labels(names)[:most], cut


def plot_factors(applied: AppliedModel, most: int, target: Target) -> "Figure":
    """Draw each trend and each factor over time."""
    names, cut = shown_factors(applied, most)
    title = applied.common_title.capitalize() + cut
    return _plot_paths(applied, applied.sample, applied.tempered, names, title, target)


def plot_spikes(applied: AppliedModel, most: int, target: Target) -> "Figure":
    """Draw each spike over time."""
    if not len(applied.spike_names):
        raise ValueError(
            "There are no spikes to plot: the factors leave no large white component. See "
            "plot_variance_shares() or plot_eigenvalues()."
        )
    names, cut = _first(applied.spike_names, _checks.integer("max_spikes", most))
    spikes, tempered = applied.spikes, applied.tempered_spikes
    return _plot_paths(applied, spikes, tempered, names, f"Spikes{cut}", target)


def _plot_paths(
    applied: AppliedModel,
    sample: Decomposition,
    tempered: Decomposition,
    names: list[str],
    title: str,
    target: Target,
) -> "Figure":
    count, time = len(names), canvas.time_axis(applied.labels.index)
    figure, axes = target.rows_of(count, 1 if count <= 4 else 2, 1.6)
    shares = component_shares(tempered, applied.moments)
    for ax, name, path, share in zip(axes, names, sample.factors.T, shares, strict=False):
        ax.axhline(path.mean(), color=MUTED, linewidth=0.6)
        ax.plot(time, path, color=MAIN, linewidth=0.9)
        ax.margins(x=0.01)
        if name not in applied.trend_names:
            clip_extremes(ax, time, path)
        ax.set_title(f"{name}: {share_text(share)} of variance", loc="left", fontsize=10)
        canvas.tidy_time_ticks(ax, time)
    target.title(figure, title)
    return figure


def plot_spectra(applied: AppliedModel, most: int, target: Target) -> "Figure":
    """Draw each factor's spectral density, by a Parzen lag window, against white noise's."""
    names, cut = shown_factors(applied, most)
    nobs, count = applied.sample.nobs, len(names)
    figure, axes = target.rows_of(count, min(count, 4), 2.2)
    # The window fades out, so it must be well past the seasonal lag to show a season.
    reach = max(int(3 * np.sqrt(nobs)), 3 * season_of(applied.labels.index))
    lags = np.arange(1, min(reach, nobs - bool(len(applied.trend_names))))
    window = kernel_weights("parzen", len(lags) + 1, len(lags) + 1)[1:]
    frequencies = np.linspace(0, 0.5, 251)
    k_trends = len(applied.trend_names)
    paths = stationary_paths(applied.tempered.factors, k_trends)[:, :count]
    correlations = autocorrelations(paths, len(lags))
    waves = np.cos(2 * np.pi * np.outer(frequencies, lags))
    for j, ax in enumerate(axes):
        density = 1 + 2 * waves @ (window * correlations[:, j])
        ax.axhline(1, color=MUTED, linestyle="--", linewidth=0.9)
        ax.plot(frequencies, density, color=MAIN)
        ax.set(ylim=(0, max(1.05 * density.max(), 3)), xlim=(0, 0.5))
        ax.set_title("Change in " * (j < k_trends) + names[j], loc="left", fontsize=10)
        ax.set_xlabel("Cycles per period", fontsize=9)
    subject = applied.common_title + cut
    target.title(figure, f"Spectral densities of the {subject}; white noise is flat at 1")
    return figure


def plot_loadings(applied: AppliedModel, most: int, target: Target) -> "Figure":
    """Draw the loadings as a heatmap, by group, with as many series named as there is room for."""
    if len(applied.common_names) or not len(applied.spike_names):
        (names, cut), sample = shown_factors(applied, most), applied.sample
    else:
        names, cut = _first(applied.spike_names, _checks.integer("max_factors", most))
        sample, cut = applied.spikes, f" on the spikes{cut}"
    count, width = len(names), len(sample.loadings)
    grouping = by_group(applied.groups, width)
    loadings = sample.loadings[grouping.order, :count]
    size = (min(4.5 + 0.5 * count, 11), 1.6 + 0.22 * min(max(width, 9), NAMED_SERIES))
    figure, ax = target.single((size[0] + grouping.is_named, size[1]))
    limit = float(np.quantile(np.abs(loadings), 1 if width <= NAMED_SERIES else 0.999)) or 1.0
    image = ax.imshow(
        loadings[:: -(-width // _IMAGE_ROWS)],
        aspect="auto",
        cmap="RdBu_r",
        vmin=-limit,
        vmax=limit,
        interpolation="nearest",
        extent=(-0.5, count - 0.5, width - 0.5, -0.5),
    )
    notes = [_name_rows(ax, applied, grouping), _show_signs(ax, loadings / limit)]
    slant = {"rotation": 35, "ha": "right"} if max(map(len, names)) > 5 else {}
    ax.set_xticks(range(count), names, fontsize=9, **slant)
    ax.set_title(f"Loadings{cut}")
    ax.set_xlabel("; ".join(filter(None, notes)).capitalize(), fontsize=8)
    ax.figure.colorbar(image, ax=ax, shrink=0.7)
    return figure


def _name_rows(ax: Any, applied: AppliedModel, grouping: Grouping) -> str:
    """Divide the groups and name the rows; return a note if only some are named."""
    width = len(grouping.order)
    every = -(-width // NAMED_SERIES)
    if grouping.is_named:
        ax.hlines(grouping.edges[1:-1], *ax.get_xlim(), color="black", linewidth=0.8)
        side = ax if every > 1 else ax.secondary_yaxis("right")
        side.set_yticks(grouping.middles, grouping.labels(22), fontsize=9)
        side.tick_params(axis="y", length=0)
        if every > 1:
            return ""
    names = canvas.series_labels(applied.labels, grouping.order[::every])
    ax.set_yticks(range(0, width, every), names, fontsize=8)
    return f"one series in {every} is named" if every > 1 else ""


def _show_signs(ax: Any, shades: Array) -> str:
    """Put a dash on the negative cells, which in grey look just like the positive ones."""
    rows, columns = np.nonzero(shades < -0.2)
    if len(shades) > _SIGNED_ROWS or not rows.size:
        return ""
    colours = np.where(shades[rows, columns] < -0.6, "white", "black").tolist()
    ax.scatter(columns, rows, s=30, c=colours, marker="_", linewidths=0.8)
    return "a dash marks a clearly negative loading"


def lags_to_plot(applied: AppliedModel) -> int:
    """Return the last lag of a correlogram: the last at which the summary tests the spikes."""
    season = season_of(applied.labels.index)
    return int(lags_to_check(applied.sample.nobs, 1, season).max(initial=1))


def draw_autocorrelations(ax: Any, applied: AppliedModel, last: int) -> None:
    """Draw the idiosyncratic series' autocorrelations against the band for white noise."""
    sample = applied.tempered
    lags, season = np.arange(1, last + 1), season_of(applied.labels.index)
    correlations = own_autocorrelations(sample, applied.moments, len(lags))
    low, middle, high = np.quantile(correlations, [0.05, 0.5, 0.95], axis=1)
    band = 1.645 / np.sqrt(sample.nobs)
    ax.axhspan(-band, band, color=MUTED, alpha=0.25, linewidth=0, label="90% if white")
    ranges, size = [middle - low, high - middle], np.clip(90 / last, 1.5, 6)
    ax.errorbar(lags, middle, ranges, fmt="o", ms=size, color=MAIN, label="90% of series")
    ax.set(xlabel="Lag")
    if 1 < season <= last:
        ax.set(xlabel=f"Lag; a season is {season}")
        for lag in lags[season - 1 :: season]:
            ax.axvline(lag, color=canvas.WARM, linewidth=4, alpha=0.4, zorder=0)
    ax.set_title("Autocorrelation of the idiosyncratic parts", fontsize=10)
    ax.margins(y=0.2)
    ax.legend(frameon=False, fontsize=9, loc="lower right", ncols=2)
    canvas.whole_number_ticks(ax)
