"""Plots of how r and K were chosen, and the diagnostic overview."""

from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.rules.caps import components_are_capped
from gtfactor.estimation.rules.names import RULE_NAMES
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.report import canvas
from gtfactor.report.canvas import ACCENT, MAIN, MUTED, Figure, Target
from gtfactor.report.factor_plots import draw_autocorrelations
from gtfactor.report.share_plots import draw_fit
from gtfactor.report.structure_notes import is_capped

_EIGENVALUES_SHOWN = 30
_AT_LIMIT = " (at the limit)"


def plot_eigenvalues(applied: AppliedModel, target: Target) -> "Figure":
    """Draw the eigenvalues of M and of S, with r and K marked."""
    figure, axes = target.panels(2, 2, (10, 3.8))
    _draw_both_spectra(axes, applied)
    return figure


def _draw_both_spectra(axes: Any, applied: AppliedModel) -> None:
    estimate = applied.trained.estimate
    matrix = "the covariance matrix" if applied.trained.spec.estimator == "PCA" else "M"
    r, k = estimate.loadings.shape[1], estimate.spike_selection.count
    r_limit, k_limit = (_AT_LIMIT * capped for capped in is_capped(applied))
    _draw_spectrum(axes[0], applied.eigenvalues, r, f"{matrix}: r = {r}{r_limit}")
    _draw_spectrum(axes[1], applied.noise_eigenvalues, k, f"S: K = {k}{k_limit}")


def _draw_spectrum(ax: Any, eigenvalues: Array, count: int, subject: str) -> None:
    shown = eigenvalues[eigenvalues > 0][: max(_EIGENVALUES_SHOWN, count + 5)]
    order = np.arange(1, len(shown) + 1)
    ax.plot(order, shown, color=MUTED, linewidth=0.8)
    ax.scatter(order[:count], shown[:count], color=ACCENT, s=22, zorder=3)
    ax.scatter(order[count:], shown[count:], facecolor="white", edgecolor=MAIN, s=18, zorder=3)
    ax.axvline(count + 0.5, color=ACCENT, linestyle="--", linewidth=1)
    ax.set(yscale="log" if shown.size else "linear", xlabel="Order", xlim=(0, len(shown) + 1))
    ax.set_title(f"Eigenvalues of {subject}", fontsize=10)
    canvas.whole_number_ticks(ax)


def plot_selection(applied: AppliedModel, target: Target) -> "Figure":
    """Draw each step of the search for r."""
    selection = applied.trained.estimate.factor_selection
    if not selection.steps and selection.rule == "pervasive":
        raise ValueError(
            "There was no search to plot, as no component runs through the whole panel. See "
            "plot_eigenvalues() or k_factors_by_rule()."
        )
    if not selection.steps:
        raise ValueError(
            "There was no search to plot, as the number of factors was fixed. Fit with a rule for "
            "k_factors, or see k_factors_by_rule()."
        )
    figure, ax = target.single((7, 4))
    rows = selection.rows()
    height = "score" if "score" in rows[0] else "statistic"
    for stage, style in ((1, "o-"), (2, "s:")):
        steps = [row for row in rows if row.get("stage", 1) == stage]
        if steps:
            counts = [row["k_factors"] for row in steps]
            name = f"Stage {stage}" if "stage" in rows[0] else height.capitalize()
            ax.plot(counts, [row[height] for row in steps], style, color=MAIN, ms=4, label=name)
    if "critical_value" in rows[0]:
        critical = [row["critical_value"] for row in rows]
        ax.plot(counts, critical, "_-.", color="0.35", linewidth=1, ms=10, label="Critical value")
    chosen = f"r = {selection.count}" + _AT_LIMIT * is_capped(applied)[0]
    ax.axvline(selection.count, color=ACCENT, linestyle="--", linewidth=1, label=chosen)
    if selection.rule == "pervasive":
        found = f"Pervasive components: {selection.components}"
        found += _AT_LIMIT * components_are_capped(selection, applied.trained.analysis.space)
        ax.axvline(selection.components, color="black", linestyle=":", linewidth=1.6, label=found)
    ax.set(xlabel="Number of factors", title=f"Choice of r: {RULE_NAMES[selection.rule]}")
    ax.legend(edgecolor="none", framealpha=1)
    canvas.whole_number_ticks(ax)
    return figure


def plot_diagnostics(applied: AppliedModel, lags: int, target: Target) -> "Figure":
    """Draw both sets of eigenvalues, the fit and the remainder's autocorrelation."""
    figure, axes = target.panels(4, 2, (10, 7))
    _draw_both_spectra(axes, applied)
    draw_fit(axes[2], applied)
    draw_autocorrelations(axes[3], applied, lags)
    return figure
