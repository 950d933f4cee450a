"""D(t) b: the seasons, deterministic terms and regressors that come off the levels, or their logs.

It is known for every date. So it is taken off once, before anything is differenced, filled or
fitted, and put back once, as an offset in the forecasts of the levels.
"""

from dataclasses import dataclass

import numpy as np
from statsmodels.tsa.deterministic import DeterministicProcess

from gtfactor._typing import Array
from gtfactor.dates.clock import Clock, days_of
from gtfactor.panel.deterministic import seasonal_terms, term_values
from gtfactor.panel.labels import Labels
from gtfactor.seasons.component import Seasons
from gtfactor.seasons.times import Times


@dataclass(frozen=True, kw_only=True)
class Adjustment:
    """The estimates of D(t) b for p series. Each is in logs if the series' transform is relative.

    Attributes
    ----------
    clock : Clock
        What gives a date its place in each season.
    seasons : Seasons
        The patterns and the calendar effects.
    deterministic : DeterministicProcess or None
        The user's own terms.
    term_params, exog_params : ndarray, (terms, p) and (regressors, p), or None
        The coefficients of those terms, and of regressors that act on the levels.
    """

    clock: Clock
    seasons: Seasons
    deterministic: DeterministicProcess | None = None
    term_params: Array | None = None
    exog_params: Array | None = None

    def parts(self, labels: Labels, exog: Array | None, steps: int = 0) -> dict[str, Array]:
        """Return the "seasonal" part and that of the "regressors", where there are any.

        Each is (n, p) for a sample's own dates, or (steps, p) for some `steps` after it. `exog`
        holds the regressors on the same dates.
        """
        parts: dict[str, Array] = {}
        if self.seasons.patterns:
            has_days = self.seasons.calendar is not None
            parts["seasonal"] = self.seasons.at(times_of(self.clock, labels, has_days, steps))
        if self.exog_params is not None and exog is not None:
            parts["regressors"] = exog @ self.exog_params
        if (process := self.deterministic) is not None and self.term_params is not None:
            terms, is_seasonal = (
                term_values(process, labels, steps)[-steps:],
                seasonal_terms(process),
            )
            for name, which in (("seasonal", is_seasonal), ("regressors", ~is_seasonal)):
                if which.any():
                    parts[name] = parts.get(name, 0.0) + terms[:, which] @ self.term_params[which]
        return parts

    def offsets(self, labels: Labels, exog: Array | None, steps: int = 0) -> Array:
        """Return the sum of the `parts`."""
        return np.sum(list(self.parts(labels, exog, steps).values()), axis=0)


def times_of(clock: Clock, labels: Labels, has_days: bool, steps: int = 0) -> Times:
    """Return when a sample's rows fall, or some `steps` after it; with their days if asked."""
    index = labels.future(steps) if steps else labels.index
    if steps and (clock.kind == "rows" or labels.calendar.kind == "none"):
        return Times(clock.ticks(labels.index)[-1] + np.arange(1, steps + 1))
    days = days_of(index) if has_days else None
    return Times(clock.ticks(index), days, len(clock.times), clock.periods.get("year", 0.0))
