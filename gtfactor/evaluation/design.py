"""The design of a backtest: what is forecast, from which origins, and with which data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.evaluation.groups import Group
from gtfactor.evaluation.targets import Targets
from gtfactor.evaluation.vintages import Vintages
from gtfactor.linalg.differencing import Differencing
from gtfactor.panel.checked import Panel

MONTHS_IN_QUARTER = 3


class Run(NamedTuple):
    """The forecasts of a `Group` that share one estimate of a benchmark.

    Attributes
    ----------
    origin : int
        Where that is made.
    window : slice
        The group's rows that it may use.
    cells : (ndarray, ndarray)
        Where the forecasts stand in the results.
    known, figures : ndarray
        For each, the number of the group's rows that are out, and the targets' date.
    """

    origin: int
    window: slice
    cells: tuple[Array, Array]
    known: Array
    figures: Array


@dataclass(frozen=True, kw_only=True)
class Design:
    """A recursive or rolling scheme of forecasts, or of nowcasts.

    Results are laid out in cells of origins by steps. A figure's step is the number of rows from
    the origin to its end, so for averages a cell is empty where no period ends. Nowcasts, one from
    each monthly origin, are laid out as quarters by their three months instead.

    Attributes
    ----------
    vintages : Vintages
        The first model's data.
    targets : Targets
        The figures to score.
    origins : range
        The number of the panel's rows that are known at each origin.
    steps, refit_every
        As in `backtest`.
    nowcast : bool
        Whether each origin has one figure, that of its own quarter.
    """

    vintages: Vintages
    targets: Targets
    origins: range
    steps: int
    refit_every: int
    nowcast: bool

    @property
    def panel(self) -> Panel:
        """The first model's panel, as given."""
        return self.vintages.source.given

    @cached_property
    def origin_rows(self) -> Array:
        """For each cell, the last row of the panel that is known."""
        last = np.array(self.origins)[:, None] - 1
        return last.reshape(-1, MONTHS_IN_QUARTER) if self.nowcast else last.repeat(self.steps, 1)

    @cached_property
    def target_rows(self) -> Array:
        """For each cell, the targets' date that is forecast; one past their last if none is."""
        ends = self.targets.ends
        if self.nowcast:
            return np.searchsorted(ends, self.origin_rows)
        rows = self.origin_rows + 1 + np.arange(self.steps)
        found = np.searchsorted(ends, rows)
        return np.where(ends.take(found, mode="clip") == rows, found, len(ends))

    @cached_property
    def is_due(self) -> Array:
        """Which cells have a figure to forecast."""
        return self.target_rows < len(self.targets.ends)

    def cells_of(self, origins: range) -> tuple[Array, Array]:
        """Return the cells that are due from some origins, in the order of the origins."""
        first, stop = (
            self.steps * (end - self.origins[0]) for end in (origins.start, origins.stop)
        )
        flat = first + np.flatnonzero(self.is_due.ravel()[first:stop])
        return np.divmod(flat, self.is_due.shape[1])

    def figures_from(self, origin: int) -> Array:
        """Return the targets' dates that are forecast from an origin."""
        return np.asarray(self.target_rows[self.cells_of(range(origin, origin + 1))])

    def runs(self) -> list[range]:
        """Return the origins in runs that share one estimate, less any with nothing due."""
        every, origins = self.refit_every, self.origins
        runs = (origins[first : first + every] for first in range(0, len(origins), every))
        return [run for run in runs if self.cells_of(run)[0].size]

    def benchmark_runs(self, group: Group) -> Iterator[Run]:
        """Yield a group's `runs`. For nowcasts, each month of the quarter has its own."""
        if not self.nowcast:
            yield from (self._run(group, run[0], self.cells_of(run)) for run in self.runs())
            return
        quarters, every = np.arange(len(self.is_due)), -(-self.refit_every // MONTHS_IN_QUARTER)
        for rows in np.split(quarters, quarters[every::every]):
            for month in range(MONTHS_IN_QUARTER):
                origin = int(self.origin_rows[rows[0], month]) + 1
                yield self._run(group, origin, (rows, np.full(len(rows), month)))

    def _run(self, group: Group, origin: int, cells: tuple[Array, Array]) -> Run:
        known = group.known(self.origin_rows[cells] + 1)
        return Run(origin, self.training(group, origin), cells, known, self.target_rows[cells])

    def training(self, group: Group, origin: int) -> slice:
        """Return a group's rows that an estimate made at an origin may use."""
        known, window = int(group.known(origin)), self.vintages.window
        if not group.is_quarterly:
            return slice(self.vintages.training(origin).start, known)
        return slice(0 if window is None else max(known - window // MONTHS_IN_QUARTER, 0), known)

    def transforms(self, group: Group, origin: int) -> Differencing:
        """Return the transforms that the first model gives a group at an origin."""
        if group.units.name == "model":
            return group.scored_transforms
        return self.vintages.transforms(group.panel.rows(self.training(group, origin)), origin)

    @cached_property
    def horizons(self) -> Array:
        """By step (or month), how far the date forecast may lie past the last one that is known."""
        known = [g.figures_known(g.known(self.origin_rows + 1)) for g in self.targets.groups]
        ahead = self.target_rows + 1 - np.min(known, axis=0)
        return np.asarray(np.where(self.is_due, ahead, 1).max(axis=0))

    @property
    def first_window(self) -> slice:
        """The targets' dates that the first estimate may use, for the series that is slowest."""
        windows = (g.figures_in(self.training(g, self.origins[0])) for g in self.targets.groups)
        return min(windows, key=lambda window: window.stop)


def read_design(
    vintages: Vintages,
    targets: Targets,
    *,
    start: Any,
    steps: int,
    refit_every: int | None,
    average: Any,
    nowcast: bool,
) -> Design:
    """Check the options of `backtest` that place the origins; the rest are as in `Design`."""
    panel, window = vintages.source.given, vintages.window
    labels, nobs = panel.labels, panel.nobs
    is_size = _checks.is_integer(start) and start <= nobs
    table = vintages.lags.quarters.labels if vintages.lags else labels
    last = table.read(start, "start", None if average is None else table.fiscal.under(average))
    size = int(start) if is_size else labels.row(last, "start", last=True) + 1
    stop = int(targets.ends[-1]) + 1 if targets.average else nobs
    if not 1 <= size <= stop - steps:
        raise ValueError(
            f"start={_checks.quoted(start)} must leave dates to train on and {steps} to forecast, "
            f"of the {stop} from {labels.text(0)} to {labels.text(stop - 1)}"
            f"{', where the last whole period ends' * (stop < nobs)}. Move it, or use fewer steps."
        )
    if window is not None and _checks.integer("window", window) > size:
        raise ValueError(
            f"window={window} is longer than the {size} dates before the first origin. Shorten "
            "it, or start later."
        )
    origins = range(size, stop)
    if nowcast:
        # A quarter whose last month is row r is nowcast from r - 1, r and r + 1 rows.
        ends = targets.ends[(targets.ends - 1 >= size) & (targets.ends < nobs)]
        if not ends.size:
            raise ValueError(
                f"No whole quarter of {_checks.name_some(targets.labels.columns)} lies "
                f"within the months from {labels.text(size - 1)} on. Start earlier."
            )
        origins = range(ends[0] - 1, ends[-1] + 2)
    limits.OUTPUT_CELLS.check(len(origins) * steps * targets.width)
    design = Design(
        vintages=vintages,
        targets=targets,
        origins=origins,
        steps=int(steps),
        refit_every=nobs if refit_every is None else _checks.integer("refit_every", refit_every),
        nowcast=nowcast,
    )
    _require_bases(design)
    groups = tuple(_with_settled_transforms(design, group) for group in targets.groups)
    return replace(design, targets=replace(targets, groups=groups))


def _require_bases(design: Design) -> None:
    """Refuse training windows that lack a figure's base, or hold no figure of their own."""
    way_out = "Start later, or lengthen the window."
    for group in design.targets.groups:
        for run in design.benchmark_runs(group):
            first, window = group.first_rows[run.figures].min(), run.window
            if first <= window.start or window.stop <= window.start:
                raise ValueError(
                    f"units={group.units.name!r} looks {window.stop - first} dates back at origin "
                    f"{design.panel.labels.text(run.origin - 1)}, and the training window has "
                    f"{max(window.stop - window.start, 0)} of the targets'. {way_out}"
                )
    if (window := design.first_window).stop <= window.start:
        raise ValueError(
            "The first training window holds no whole period to average over, with any base that "
            f"its units need. {way_out}"
        )


def _with_settled_transforms(design: Design, group: Group) -> Group:
    """Fix the transforms that are scored: errors can be compared only if in the same thing."""
    if group.units.name != "model":
        return group
    origin = design.origins[0]
    past = group.panel.rows(design.training(group, origin))
    return replace(group, scored_transforms=design.vintages.transforms(past, origin))
