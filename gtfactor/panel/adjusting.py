"""The options for seasons and regressors in levels, and the `Adjustment` that they lead to."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.deterministic import DeterministicProcess

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.clock import Clock
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.regression import regress_each
from gtfactor.panel.adjustment import Adjustment, times_of
from gtfactor.panel.checked import Panel
from gtfactor.panel.deterministic import checked_process, covering, term_values
from gtfactor.panel.labels import Labels
from gtfactor.panel.transforms import choose_codes, refuse_undefined
from gtfactor.seasons.detection import least_ticks
from gtfactor.seasons.estimation import fit_seasons

EXOG_PLACES = ("model", "levels")


@dataclass(frozen=True)
class AdjustmentOptions:
    """The model options of the same names, checked; `period` is a rising tuple."""

    seasonal: bool | str = False
    period: tuple[float, ...] | None = None
    deterministic: DeterministicProcess | None = None
    exog_in: str = "model"

    @classmethod
    def read(
        cls, seasonal: Any, period: Any, deterministic: Any = None, exog_in: Any = "model"
    ) -> "AdjustmentOptions":
        """Check the options as a user gave them."""
        if not isinstance(seasonal, bool | np.bool_):
            _checks.choice("seasonal", seasonal, ["auto"], also="True, False or ")
        if period is not None and not seasonal:
            raise ValueError(
                "period says which seasons to take out, and seasonal=False takes out none. Pass "
                "seasonal=True or 'auto', or leave out period."
            )
        return cls(
            seasonal if isinstance(seasonal, str) else bool(seasonal),
            None if period is None else _checked_periods(period),
            checked_process(deterministic),
            _checks.choice("exog_in", exog_in, EXOG_PLACES),
        )

    def periods_in(self, labels: Labels, clock: Clock) -> tuple[float, ...]:
        """Return the periods to look for: those given, or the calendar's that a sample holds."""
        if not self.seasonal:
            return ()
        span, named = int(np.ptp(clock.ticks(labels.index))) + 1, clock.periods
        wanted = self.period or tuple(named.values())
        held = tuple(period for period in wanted if span >= least_ticks(period))
        if held == self.period or (not self.period and (held or self.seasonal == "auto")):
            return held
        if not wanted:
            raise ValueError(
                "seasonal=True takes the period from the dates, and this data "
                + ("has no regular dates" if clock.kind == "rows" else "is annual, or close to it")
                + ". Pass period, in rows, as in period=12; or leave out seasonal."
            )
        period = wanted[len(held)]
        raise ValueError(
            f"A season of {period:.6g} rows takes two cycles to estimate, which is "
            f"{least_ticks(period):,} rows, and the data from {labels.text(0)} to "
            f"{labels.text(-1)} spans {span:,}. Use a longer sample or a shorter period, or take "
            "a known season out yourself and pass seasonal=False."
        )


def _checked_periods(period: Any) -> tuple[float, ...]:
    periods = list(period) if isinstance(period, Sequence | np.ndarray | pd.Index) else [period]
    if not periods or not all(
        isinstance(p, numbers.Real) and 2 <= float(p) < np.inf for p in periods
    ):
        raise ValueError(
            f"period must be a number of rows, 2 or more, or several such as (24, 168), not "
            f"{period!r}. Leave it out for the calendar's day, week and year."
        )
    return tuple(sorted(set(map(float, periods))))


def codes_and_adjustment(
    levels: Panel, requested: pd.Series | None, options: AdjustmentOptions
) -> tuple[Array, Adjustment | None]:
    """Return a panel's transforms, and its adjustment if anything is to come off.

    A transform that is left open is chosen on the adjusted series, as a season would hide its
    trend. For that purpose a positive series is adjusted in logs.
    """
    names = levels.labels.columns
    asked = (
        np.ones(len(names), int)
        if requested is None
        else requested.to_numpy()[requested.index.get_indexer(names)]
    )
    is_positive = ~np.any(levels.values <= 0, axis=0)
    guess = Differencing(np.where(asked > 0, asked, np.where(is_positive, 5, 2)))
    adjustment = _estimate(levels, guess, options)
    if requested is None or asked.all():
        return asked, adjustment
    if adjustment is None:
        return choose_codes(levels, requested), None
    offsets = adjustment.offsets(levels.labels, levels.exog)
    codes = choose_codes(replace(levels, values=guess.shifted(levels.values, -offsets)), requested)
    # Adjusting may lift a series' zeros, which still have no log.
    codes = np.where((codes > 3) & ~guess.relative, codes - 3, codes)
    chosen, is_adjusted = Differencing(codes), offsets.any(axis=0)
    has_slopes = adjustment.term_params is not None or adjustment.exog_params is not None
    differs = codes != guess.codes if has_slopes else chosen.relative != guess.relative
    return codes, _estimate(levels, chosen, options) if any(differs & is_adjusted) else adjustment


def _estimate(
    levels: Panel, differencing: Differencing, options: AdjustmentOptions
) -> Adjustment | None:
    """Estimate the slopes, and then the seasons of what they leave."""
    exog = levels.exog if options.exog_in == "levels" else None
    if not (options.seasonal or options.deterministic or exog is not None):
        return None
    labels, clock = levels.labels, Clock.of(levels.labels.index, levels.labels.calendar)
    periods = options.periods_in(labels, clock)
    refuse_undefined(levels, differencing)
    values = in_logs(levels.values, differencing)
    # The user's own regressors may be holidays, and in the model they come off only later.
    has_days = has_calendar_effects(clock, periods) and (levels.exog is None or exog is not None)
    times = times_of(clock, labels, has_days)
    forced = np.full(values.shape[1], options.seasonal is True)
    found = Adjustment(clock=clock, seasons=fit_seasons(values, times, periods, forced))

    process = options.deterministic and covering(options.deterministic, labels)
    if process is None and exog is None:
        return found if found.seasons.patterns else None
    terms = np.zeros((levels.nobs, 0)) if process is None else term_values(process, labels, 0)
    design = terms if exog is None else np.hstack([terms, exog])
    slopes = level_slopes(values, design, found.seasons.fourier_terms(times.ticks), differencing)[0]
    return Adjustment(
        clock=clock,
        seasons=fit_seasons(values - design @ slopes, times, periods, forced),
        deterministic=process,
        term_params=None if process is None else slopes[: terms.shape[1]],
        exog_params=None if exog is None else slopes[terms.shape[1] :],
    )


def in_logs(levels: Array, differencing: Differencing) -> Array:
    """Return levels with the relative series in logs; all NaN if such a one is ever negative."""
    values = np.array(levels, float)
    values[:, differencing.relative & np.any(values <= 0, axis=0)] = np.nan
    return np.log(values, out=values, where=differencing.relative)


def has_calendar_effects(clock: Clock, periods: Sequence[float]) -> bool:
    """Whether the rows are months, or days and less, and the year is among the periods."""
    year = clock.periods.get("year", 0.0)
    has_year = any(abs(period - year) < 0.01 * year for period in periods)
    return has_year and (bool(clock.times) or (clock.kind, clock.step) == ("months", 1))


def level_slopes(
    values: Array, design: Array, controls: Array, differencing: Differencing
) -> tuple[Array, Array]:
    """Regress series, (n, p), on a design, (n, k), and on `controls`, with a constant.

    Both sides are differenced once for a series whose transform differences it, as in a regression
    with ARIMA errors. Returns the design's slopes, (k, p), and the residuals' sums of squares.
    """
    both, slopes = np.hstack([design, controls]), np.zeros((design.shape[1], values.shape[1]))
    squares = np.zeros(values.shape[1])
    for order in (0, 1):
        if (columns := np.flatnonzero(differencing.orders.clip(max=1) == order)).size:
            x, y = (np.diff(part, order, axis=0) for part in (both, values[:, columns]))
            params, left = regress_each(y, x, True, np.ones(len(y)))
            slopes[:, columns] = params[: len(slopes)]
            counts = np.sum(~np.isnan(left), axis=0).clip(1)
            squares[columns] = np.nansum((left - np.nansum(left, axis=0) / counts) ** 2, axis=0)
    return slopes, squares
