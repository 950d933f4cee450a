"""A backtest of nowcasts: each quarter is estimated in each of its months, from what was out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.evaluation.benchmarks import Benchmarks
from gtfactor.evaluation.course import Course
from gtfactor.evaluation.entries import Entry
from gtfactor.evaluation.origins import Contender, Found
from gtfactor.evaluation.outside import Outsider, copy_of
from gtfactor.evaluation.race import Grid
from gtfactor.evaluation.releases import Releases, read_lags, releases_of
from gtfactor.evaluation.schedule import Schedule
from gtfactor.evaluation.targets import put, read_targets
from gtfactor.forecasting.units import Marginals
from gtfactor.inputs.model_input import ModelInput
from gtfactor.inputs.quarterly import as_quarterly_frame
from gtfactor.panel.checked import Panel
from gtfactor.pipeline.fit_on_data import FitOnData
from gtfactor.pipeline.nowcasts import Nowcast

_MONTHS = 3


def quarterly_targets(entries: list[Entry], names: Any) -> Panel | None:
    """Return the first model's quarterly series that are to be scored, if any are."""
    source = entries[0].source
    if (quarterly := source.quarterly) is None:
        return None
    if names is None:
        return quarterly
    width, labels = source.given.values.shape[1], replace(source.given.labels, columns=source.names)
    columns = labels.find_series(names)[0] - width
    if np.all(columns < 0):
        return None
    if np.any(columns < 0):
        raise ValueError(
            "targets has both monthly and quarterly series. Run one backtest for each kind."
        )
    return quarterly.series(np.array(list(dict.fromkeys(columns))))


def nowcast_course(
    entries: list[Entry], quarterly: Panel, schedule: Schedule, units: str, lags: Any
) -> "NowcastCourse":
    """Lay out the whole quarters from the schedule's first origin on."""
    source, names = entries[0].source, quarterly.labels.columns
    given = read_lags(lags, [entry.source for entry in entries], names)
    releases = releases_of(source.given, quarterly, given)
    ends = releases.ends
    rows = np.flatnonzero((ends - 1 >= schedule.start) & (ends < schedule.nobs))
    if not rows.size:
        raise ValueError(
            f"No whole quarter of {_checks.name_some(names)} lies within the months from "
            f"{source.given.labels.text(schedule.start - 1)} on. Start earlier."
        )
    months = replace(schedule, start=int(ends[rows[0]]) - 1, nobs=int(ends[rows[-1]]) + 2)
    known = int(releases.published(months.start).min())
    training = _in_quarters(months, known, known + 1, 1).training(known)
    return NowcastCourse(
        panel=source.given,
        targets=read_targets(quarterly, source.codes, None, units, training),
        schedule=months,
        releases=releases,
        lags=given,
        rows=rows,
        training=training,
    )


def _in_quarters(months: Schedule, start: int, stop: int, steps: int) -> Schedule:
    return Schedule(
        start=start,
        nobs=stop,
        steps=steps,
        window=months.window and months.window // _MONTHS,
        refit_every=-(-months.refit_every // _MONTHS),
    )


@dataclass(frozen=True, kw_only=True)
class NowcastCourse(Course):
    """The quarters in `rows`, with a monthly schedule. `lags` are those that the user gave."""

    origins_a_row: ClassVar[int] = _MONTHS

    releases: Releases
    lags: dict[Any, int]
    rows: Array
    training: slice

    @property
    def horizons(self) -> Array:
        """By month and target, the number of quarters not yet out, the current one included."""
        origins = range(self.schedule.start, self.schedule.start + _MONTHS)
        return self.rows[0] + 1 - np.array([self.releases.published(one) for one in origins])

    @property
    def grid(self) -> Grid:
        """The quarters by their months."""
        lags = ", ".join(map(str, np.unique(self.releases.quarterly_lags)))
        return Grid(
            rows=np.repeat(self.rows[:, None], _MONTHS, axis=1),
            origins=self.panel.labels,
            origin_rows=self.releases.ends[self.rows, None] + np.arange(1 - _MONTHS, 1),
            axis="month",
            overlaps=self.horizons.max(axis=1),
            training=self.training,
            design={**self.schedule.facts, "Lag in months:": lags},
        )

    def contender(self, entry: Entry, bands: bool) -> Contender:
        """Return what runs a factor model, under the lags of its own monthly series."""
        source, targets = entry.source, self.targets.panel
        if source.quarterly is None:
            raise ValueError(
                f"Model {entry.name!r} has no quarterly series to nowcast. Pass them as "
                "endog_quarterly, or name monthly series in targets."
            )
        entry.require_dates(source.given, self.panel)
        # Its other quarterly series may start earlier or end later than the targets.
        aligned = as_quarterly_frame(source.quarterly).reindex(targets.labels.index)
        labels = replace(targets.labels, columns=aligned.columns)
        entry.columns_of(targets, Panel(aligned.to_numpy(), labels))
        return Nowcaster(
            columns=np.arange(self.targets.width),
            releases=releases_of(source.given, targets, self.lags),
            **self._contender_fields(entry, bands),
        )

    def outsider(self, name: Any, function: Any) -> Outsider:
        """Return what runs an outside function."""
        return NowcastOutsider(releases=self.releases, **vars(super().outsider(name, function)))

    def benchmarks(self, excluded: Array) -> Callable[[str, bool], Marginals]:
        """Return what runs any benchmark, on the quarters that are out in each month."""
        return partial(self._benchmark, excluded)

    def _benchmark(self, excluded: Array, name: str, bands: bool) -> Marginals:
        shape, horizons = (len(self.rows), _MONTHS, self.targets.width), self.horizons
        center, spread, relative = np.empty(shape), np.empty(shape), np.empty(shape, bool)
        for steps in map(int, np.unique(horizons)):
            first = int(self.rows[0]) + 1 - steps
            schedule = _in_quarters(self.schedule, first, first + len(self.rows), steps)
            found = Benchmarks(self.targets, schedule, excluded)(name, bands)
            parts = (center, found.center), (spread, found.spread), (relative, found.relative)
            for into, values in parts:
                if values is not None:
                    np.copyto(into, values[:, -1:], where=horizons == steps)
        return replace(found, center=center, spread=spread if bands else None, relative=relative)


@dataclass(frozen=True, kw_only=True)
class Nowcaster(Contender):
    """A mixed-frequency model, which sees only what has been released."""

    releases: Releases

    def reach(self, origin: int) -> int:
        """Return the number of months up to the end of the origin's quarter."""
        return int(self.releases.ends[self.releases.quarter_of(origin)]) + 1

    def known_at(self, origin: int, source: ModelInput, past: Panel) -> ModelInput:
        """Return the months and the quarters that are out at an origin."""
        months = source.with_data(self.releases.months(past))
        return replace(months, quarterly=self.releases.quarters(origin))

    def forecast(self, origin: int, fit: FitOnData, kept: Array, exog: Array | None) -> Found:
        """Nowcast the origin's quarter."""
        row = self.releases.quarter_of(origin)
        found = Nowcast(
            fit=fit,
            quarterly=self.releases.quarters(origin),
            first=row,
            stop=row + 1,
            columns=self.columns,
            units=self.targets.units,
            exog=exog,
        ).marginals(self.bands)
        for name in self.methods:
            yield name, found, slice(None)


@dataclass(frozen=True, kw_only=True)
class NowcastOutsider(Outsider):
    """A function of the released months, with each released quarter on its last month."""

    releases: Releases

    def __call__(self, origins: range) -> dict[Any, Marginals]:
        """Return the last of the quarters that the function forecasts from each origin."""
        forecasts, releases = self.targets.blank(len(origins), 1, bands=True), self.releases
        for position, origin in enumerate(origins):
            rows = self.schedule.training(origin)
            months, quarters = releases.months(self.panel.rows(rows)), releases.quarters(origin)
            beside = np.full((origin, self.targets.width), np.nan)
            ends = releases.ends[: quarters.nobs]
            beside[ends[ends >= 0]] = quarters.values[ends >= 0]
            names = months.labels.columns.append(quarters.labels.columns)
            both = Panel(
                np.hstack([months.values, beside[rows]]), replace(months.labels, columns=names)
            )
            known = int(releases.published(origin).min())
            steps = releases.quarter_of(origin) + 1 - known
            found = self.ask(copy_of(both), months.labels.text(-1), known, steps)
            put(forecasts, position, found.rows(slice(-1, None)), slice(None))
        return {self.name: forecasts}
