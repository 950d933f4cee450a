"""The course of a backtest: what is forecast from when, and how each kind of model runs it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gtfactor._typing import Array
from gtfactor.evaluation.benchmarks import Benchmarks
from gtfactor.evaluation.entries import Entry
from gtfactor.evaluation.origins import Contender
from gtfactor.evaluation.outside import Outsider
from gtfactor.evaluation.race import Grid
from gtfactor.evaluation.schedule import Schedule
from gtfactor.evaluation.targets import Targets
from gtfactor.forecasting.units import Marginals
from gtfactor.panel.checked import Panel


@dataclass(frozen=True, kw_only=True)
class Course:
    """Forecasts of some series of the first model's `panel`, a few steps from each origin."""

    origins_a_row: ClassVar[int] = 1

    panel: Panel
    targets: Targets
    schedule: Schedule

    @property
    def grid(self) -> Grid:
        """The cells to score."""
        schedule = self.schedule
        known, steps = np.arange(schedule.start, schedule.nobs)[:, None], np.arange(schedule.steps)
        return Grid(
            rows=known + steps,
            origins=self.panel.labels,
            origin_rows=known - 1 + 0 * steps,
            axis="step",
            overlaps=steps + 1,
            training=schedule.training(schedule.start),
            design={**schedule.facts, "Steps:": str(schedule.steps)},
        )

    def contender(self, entry: Entry, bands: bool) -> Contender:
        """Return what runs a factor model."""
        columns = entry.columns_of(self.targets.panel, entry.source.given)
        return Contender(columns=columns, **self._contender_fields(entry, bands))

    def outsider(self, name: Any, function: Any) -> Outsider:
        """Return what runs an outside function."""
        return Outsider(
            name=name,
            function=function,
            panel=self.panel,
            targets=self.targets,
            schedule=self.schedule,
        )

    def benchmarks(self, excluded: Array) -> Callable[[str, bool], Marginals]:
        """Return what runs any benchmark."""
        return Benchmarks(self.targets, self.schedule, excluded)

    def _contender_fields(self, entry: Entry, bands: bool) -> dict[str, Any]:
        if self.targets.units.name == "model":
            entry = entry.with_codes(self.targets.codes)
        formula = entry.source.formula
        # The caller's own functions may have changed, or be gone, by the time of a second run.
        bands = bands or bool(formula and formula.namespace)
        return {**vars(entry), "targets": self.targets, "schedule": self.schedule, "bands": bands}
