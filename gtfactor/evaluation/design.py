"""The design of a backtest: what is forecast, from which origins, and with which data."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.evaluation.publication_lags import PublicationLags
from gtfactor.evaluation.spans import dates_named
from gtfactor.evaluation.targets import Targets
from gtfactor.panel.checked import Panel

MONTHS_IN_QUARTER = 3


@dataclass(frozen=True, kw_only=True)
class Design:
    """A recursive or rolling scheme of forecasts, or of nowcasts.

    Results are laid out in cells of origins by steps. Nowcasts, one from each monthly origin, are
    laid out as quarters by their three months instead.

    Attributes
    ----------
    panel : Panel
        The first model's data.
    targets : Targets
        The series to score: some of the panel's, or quarterly ones.
    origins : range
        The number of the panel's rows that are known at each origin.
    steps, window, refit_every
        As in `backtest`.
    excluded : ndarray
        For each of the targets' dates, whether the benchmarks leave it out of their estimates.
    lags : PublicationLags or None
        What is out at each origin of a nowcast; None for forecasts.
    """

    panel: Panel
    targets: Targets
    origins: range
    steps: int
    window: int | None
    refit_every: int
    excluded: Array
    lags: PublicationLags | None

    def runs(self) -> list[range]:
        """Return the origins in runs that share one estimate."""
        every = self.refit_every
        return [self.origins[first : first + every] for first in range(0, len(self.origins), every)]

    def training(self, origin: int) -> slice:
        """Return the rows that an estimate made at an origin may use."""
        return slice(0 if self.window is None else max(origin - self.window, 0), origin)

    @cached_property
    def origin_rows(self) -> Array:
        """For each cell, the last row of the panel that is known."""
        last = np.array(self.origins)[:, None] - 1
        return last.reshape(-1, MONTHS_IN_QUARTER) if self.lags else last.repeat(self.steps, axis=1)

    @cached_property
    def target_rows(self) -> Array:
        """For each cell, the row of the targets that is forecast, which may lie past the sample."""
        if self.lags:
            return np.searchsorted(self.lags.quarter_ends, self.origin_rows)
        return self.origin_rows + 1 + np.arange(self.steps)

    @cached_property
    def horizons(self) -> Array:
        """By step (or month) and series, how far the date forecast lies past the last one known."""
        if not self.lags:
            return np.arange(1, self.steps + 1)[:, None]
        published = [self.lags.published(origin) for origin in self.origins[:MONTHS_IN_QUARTER]]
        return self.target_rows[0, 0] + 1 - np.array(published)

    @property
    def first_window(self) -> slice:
        """The targets' rows that the first estimate may use."""
        design = self.in_quarters(int(self.horizons.max())) if self.lags else self
        return design.training(design.origins[0])

    def in_quarters(self, horizon: int) -> "Design":
        """Return a design that forecasts the quarters of these nowcasts, `horizon` ahead."""
        first = int(self.target_rows[0, 0]) + 1 - horizon
        return replace(
            self,
            panel=self.targets.panel,
            origins=range(first, first + len(self.target_rows)),
            steps=horizon,
            window=self.window and self.window // MONTHS_IN_QUARTER,
            refit_every=-(-self.refit_every // MONTHS_IN_QUARTER),
            lags=None,
        )


def read_design(
    panel: Panel,
    targets: Targets,
    lags: PublicationLags | None,
    *,
    start: Any,
    steps: int,
    window: int | None,
    refit_every: int | None,
    benchmark_exclude: Any,
) -> Design:
    """Check the options of `backtest` that place the origins; the rest are as in `Design`."""
    labels, nobs = panel.labels, panel.nobs
    limits.STEPS.check(_checks.integer("steps", steps))
    is_size = _checks.is_integer(start) and start <= nobs
    last = targets.panel.labels.read(start, "start")
    size = int(start) if is_size else labels.row(last, "start", last=True) + 1
    if not 1 <= size <= nobs - steps:
        raise ValueError(
            f"start={_checks.quoted(start)} must leave dates to train on and {steps} to forecast, "
            f"of the {nobs} from {labels.text(0)} to {labels.text(-1)}. Move it, or use fewer "
            "steps."
        )
    if window is not None and _checks.integer("window", window) > size:
        raise ValueError(
            f"window={window} is longer than the {size} dates before the first origin. Shorten "
            "it, or start later."
        )
    origins = range(size, nobs)
    if lags:
        # A quarter whose last month is row r is nowcast from r - 1, r and r + 1 rows.
        ends = lags.quarter_ends[(lags.quarter_ends - 1 >= size) & (lags.quarter_ends < nobs)]
        if not ends.size:
            raise ValueError(
                f"No whole quarter of {_checks.name_some(targets.panel.labels.columns)} lies "
                f"within the months from {labels.text(size - 1)} on. Start earlier."
            )
        origins = range(ends[0] - 1, ends[-1] + 2)
    design = Design(
        panel=panel,
        targets=targets,
        origins=origins,
        steps=int(steps),
        window=window,
        refit_every=nobs if refit_every is None else _checks.integer("refit_every", refit_every),
        excluded=dates_named(targets.panel.labels, benchmark_exclude, "benchmark_exclude"),
        lags=lags,
    )
    return replace(design, targets=targets.settled_on(design.first_window))
