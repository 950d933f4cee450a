"""Plots of how much of each series the factors and the spikes explain."""

from typing import Any

import numpy as np
from scipy import ndimage

from gtfactor._typing import Array
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.report import canvas
from gtfactor.report.canvas import ACCENT, MAIN, MUTED, NAMED_SERIES, Figure, Target
from gtfactor.report.factor_plots import shown_factors
from gtfactor.report.grouping import Grouping, by_group, name_series

_MOST_BARS = 600
_SHARE_COLOURS = {"trends": "0.35", "factors": MAIN, "spikes": canvas.WARM, "rest": "0.9"}


def plot_rsquared(applied: AppliedModel, target: Target) -> "Figure":
    """Draw R-squared by series: all of a small panel, or a wide one's ends and distribution."""
    ranked = np.argsort(applied.rsquared, kind="stable")
    title = f"Share of each series' variance explained by the {applied.common_title}"
    if len(ranked) <= NAMED_SERIES:
        figure, ax = target.single((7, 1.4 + 0.24 * max(len(ranked), 6)))
        _draw_bars(ax, applied, ranked)
        ax.set_title(title, fontsize=10)
        return figure
    if target.is_one_axes:
        figure, ax = target.single((7, 6))
    else:
        figure, (ax, histogram) = target.panels(2, 2, (10, 6))
        draw_fit(histogram, applied)
    _draw_bars(ax, applied, np.r_[ranked[:12], ranked[-12:]])
    ax.axhline(11.5, color=MUTED, linestyle=":")
    ax.set_title("The 12 best and 12 worst", fontsize=10)
    target.title(figure, title)
    return figure


def _draw_bars(ax: Any, applied: AppliedModel, positions: Array) -> None:
    values = applied.rsquared[positions]
    ax.barh(range(len(values)), values, color=np.where(values < 0, ACCENT, MAIN))
    name_series(ax.yaxis, canvas.series_labels(applied.labels, positions))
    ax.set(
        xlabel="R-squared", xlim=(min(1.05 * values.min(), 0), 1), ylim=(-0.7, len(values) - 0.3)
    )


def draw_fit(ax: Any, applied: AppliedModel) -> None:
    """Draw R-squared in one small panel: a bar for each of a few series, or else a histogram."""
    rsquared = applied.rsquared
    ax.set_title(f"Fit of all {len(rsquared):,} series", fontsize=10)
    if len(rsquared) <= NAMED_SERIES:
        _draw_bars(ax, applied, np.argsort(rsquared, kind="stable"))
        ax.tick_params(axis="y", labelsize=min(8, 170 / len(rsquared)))
        return
    ax.hist(rsquared, np.linspace(min(rsquared.min(), 0), 1, 26), color=MAIN, rwidth=0.9)
    ax.set(xlabel="R-squared", ylabel="Series")
    ax.yaxis.get_major_locator().set_params(integer=True)


def plot_marginal_rsquared(applied: AppliedModel, most: int, target: Target) -> "Figure":
    """Draw a panel for each factor, with a bar for each series and the groups side by side."""
    names, cut = shown_factors(applied, most)
    values = applied.marginal_rsquared[:, : len(names)]
    grouping = by_group(applied.groups, len(values))
    figure, axes = target.panels(len(names), 1, (10, 1.6 + 1.25 * len(names)))
    leaders = canvas.series_labels(applied.labels, values.argmax(axis=0))
    for j, (ax, name, best) in enumerate(zip(axes, names, leaders, strict=True)):
        _draw_columns(ax, 0.0, values[grouping.order, j], MAIN)
        _lay_out_series(ax, applied, grouping, is_last=j == len(names) - 1)
        ax.set_ylim(0, min(1.05 * values.max(), 1) or 1)
        ax.set_title(
            f"{name}: mean {values[:, j].mean():.2f}, most for {best}", loc="left", fontsize=10
        )
    subject = "trend and factor" if len(applied.trend_names) else "factor"
    target.title(figure, f"Marginal R-squared of each {subject}{cut}, by series")
    return figure


def plot_variance_shares(applied: AppliedModel, target: Target) -> "Figure":
    """Draw each series' variance as a stack of the factors', the spikes' and the rest."""
    shares = applied.variance_shares
    grouping = by_group(applied.groups, len(shares))
    if len(shares) > _MOST_BARS and not grouping.is_named:
        grouping = grouping._replace(order=np.argsort(-shares[:, 0], kind="stable"))
    figure, ax = target.single((10 if len(shares) > 15 else 7, 4.4))
    above, below = np.zeros((2, len(shares)))
    for part, name in zip(shares[grouping.order].T, applied.share_names, strict=True):
        if name == "spikes" and not len(applied.spike_names):
            continue
        base = np.where(part < 0, below, above)
        _draw_columns(ax, base, part, _SHARE_COLOURS[name], name.capitalize())
        above, below = above + part.clip(min=0), below + part.clip(max=0)
    _lay_out_series(ax, applied, grouping, is_last=True)
    ax.set(ylabel="Share of the series' variance", ylim=(below.min(), above.max()))
    ax.legend(frameon=False, fontsize=9, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _draw_columns(ax: Any, base: Any, heights: Array, colour: str, name: str | None = None) -> None:
    """Draw a bar for each series; where bars would be too thin to see, the means of neighbours."""
    if len(heights) <= _MOST_BARS:
        ax.bar(range(len(heights)), heights, 0.85, base, color=colour, linewidth=0, label=name)
        return
    run = -(-len(heights) // _MOST_BARS)
    lower, upper = (
        ndimage.uniform_filter1d(edge, run)[::run] for edge in (base + 0 * heights, base + heights)
    )
    places = np.arange(len(heights))[::run]
    ax.fill_between(places, lower, upper, step="mid", color=colour, linewidth=0, label=name)


def _lay_out_series(ax: Any, applied: AppliedModel, grouping: Grouping, is_last: bool) -> None:
    """Divide the groups, and under the last panel name the series or else the groups."""
    width = len(grouping.order)
    ax.set(xlim=(-0.7, width - 0.3), xticks=[])
    if grouping.is_named:
        for edge in grouping.edges[1:-1]:
            ax.axvline(edge, color="0.25", linewidth=0.6, linestyle=":")
    if not is_last:
        return
    slanted = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    if width <= NAMED_SERIES:
        names = [applied.labels.name_of(j) for j in grouping.order]
        if applied.groups is not None:
            names = [
                f"{applied.groups[j]}: {n}" for j, n in zip(grouping.order, names, strict=True)
            ]
        name_series(ax.xaxis, canvas.labels(names), **slanted)
    elif grouping.is_named:
        ax.set_xticks(grouping.middles, grouping.labels(22), fontsize=8, **slanted)
    else:
        places = np.linspace(0, width - 1, 21).round().astype(int)
        names = canvas.series_labels(applied.labels, grouping.order[places])
        ax.set_xticks(places, names, fontsize=8, **slanted)
    if width > _MOST_BARS:
        ax.set_xlabel(f"{width:,} series, averaged over neighbours", fontsize=9)
