"""Warnings about seasons that are left in a panel, and about regressors in the wrong place."""

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.clock import Clock
from gtfactor.exceptions import RegressorWarning, SeasonWarning, warn
from gtfactor.inputs.model_input import ModelInput
from gtfactor.linalg.blocks import spread_of
from gtfactor.linalg.scaling import column_dot, divide_or_zero
from gtfactor.panel.adjusting import in_logs, level_slopes
from gtfactor.panel.checked import Panel
from gtfactor.seasons.detection import UNADJUSTED_SHARE, clear_seasons, least_ticks
from gtfactor.seasons.times import Times

# What rows without dates are tried for: quarters, days, months, hours and weeks.
_USUAL_PERIODS = (4, 7, 12, 24, 52)
# So that every fit can afford it, the test is on a spread of the series and on their last dates,
# and only where the autocorrelation peaks at the period by this much.
_MOST_SERIES, _MOST_DATES, _LEAST_PEAK = 60, 2000, 0.15
# Twice the log likelihood ratio from which an effect is taken to end with its regressor.
_CLEARLY_BETTER = 25.0


def warn_of_seasons(source: ModelInput, values: Array) -> None:
    """Warn of a season in the prepared `values` that no option looked for, or could take out."""
    panel, options = source.panel, source.adjusting
    labels = panel.labels
    clock = Clock.of(labels.index, labels.calendar)
    if options.seasonal and (options.period or clock.periods):
        _warn_of_short_series(panel, clock)
        return
    columns = spread_of(values.shape[1], _MOST_SERIES)
    values, times = values[-_MOST_DATES:, columns], Times(clock.ticks(labels.index)[-_MOST_DATES:])
    is_undated = clock.kind == "rows" and not clock.periods
    periods = _USUAL_PERIODS if is_undated else tuple(clock.periods.values())
    found = [_clear_in(values, times, period) for period in periods]
    # Among several guesses at the period, one series in a few is soon found by chance.
    least = max(UNADJUSTED_SHARE * len(columns), min(len(columns), 2) * is_undated)
    if not found or max(map(len, found)) < least:
        return
    best = int(np.argmax(list(map(len, found))))
    way_out = "Pass seasonal=True or 'auto' to take it out"
    if is_undated:
        way_out = (
            f"The rows have no dates to find it by: give them dates, or pass seasonal=True and "
            f"period={periods[best]}"
        )
    warn(
        SeasonWarning,
        f"A season of {periods[best]:.6g} rows is left in "
        f"{_checks.name_some(labels.columns[columns[found[best]]])}, where it can pass for a "
        f"factor or a spike, and spoils forecasts. {way_out}.",
    )


def _clear_in(values: Array, times: Times, period: float) -> Array:
    """Return the positions of the series that clearly have a season."""
    if len(values) < least_ticks(period):
        return np.zeros(0, int)
    unit = values - values.mean(axis=0)
    unit = divide_or_zero(unit, np.abs(unit).max(axis=0))

    def covariances(lag: int) -> Array:
        return column_dot(unit[lag:], unit[: len(unit) - lag]) / (len(unit) - lag)

    lag = round(period)
    peaks = covariances(lag) - np.minimum(covariances(lag - 1), covariances(lag // 2))
    suspects = np.flatnonzero(peaks > _LEAST_PEAK * covariances(0))
    if len(suspects) < UNADJUSTED_SHARE * len(peaks):
        return suspects[:0]
    return suspects[clear_seasons(unit[:, suspects], times, period)]


def _warn_of_short_series(panel: Panel, clock: Clock) -> None:
    """Name the series of a seasonal panel that are too short for its shortest season."""
    levels = panel.in_data_units
    if panel.adjustment is None or not panel.adjustment.seasons.patterns:
        return
    seasons, ticks = panel.adjustment.seasons, clock.ticks(levels.labels.index)
    period, seen = seasons.patterns[0].cycles.period, ~np.isnan(levels.values)
    spans = ticks[::-1][seen[::-1].argmax(axis=0)] - ticks[seen.argmax(axis=0)] + 1
    is_short = spans < least_ticks(period)
    if is_short.any() and len(seasons.columns) >= UNADJUSTED_SHARE * len(spans):
        warn(
            SeasonWarning,
            f"These series span fewer than the {least_ticks(period):,} rows that it takes to "
            f"estimate a season of {period:.6g}, so any that they have is left in them: "
            f"{_checks.name_some(levels.labels.columns[is_short])}. Add more of their past, or "
            "leave them out.",
        )


def warn_of_passing_effects(panel: Panel) -> None:
    """Warn of regressors that explain a differenced series better by their changes."""
    levels, differenced = panel.in_data_units, np.flatnonzero(panel.differencing.orders > 0)
    if panel.exog_names is None or levels.exog is None or not differenced.size:
        return
    columns = differenced[spread_of(len(differenced), _MOST_SERIES)]
    differencing = panel.differencing.select(columns)
    values, seasons = in_logs(levels.values[:, columns], differencing), levels.exog[:, :0]
    if (adjustment := panel.adjustment) is not None:
        seasons = adjustment.seasons.fourier_terms(adjustment.clock.ticks(levels.labels.index))
    # To explain the changes is to explain the levels by the regressors' running sums.
    in_model, in_levels = (
        level_slopes(values, design, seasons, differencing)[1]
        for design in (levels.exog.cumsum(axis=0), levels.exog)
    )
    counts = np.sum(~np.isnan(values), axis=0)
    is_passing = in_model > np.exp(_CLEARLY_BETTER / counts.clip(1)) * in_levels
    if is_passing.any():
        warn(
            RegressorWarning,
            f"The regressors ({_checks.name_some(panel.exog_names)}) act on the level of "
            f"{_checks.name_some(panel.labels.columns[columns[is_passing]])}, but are set against "
            "its changes, so forecasts turn a passing effect into a permanent step. Pass "
            "exog_in='levels'.",
        )
