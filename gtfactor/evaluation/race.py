"""What a backtest keeps: the outcomes, each model's forecasts, and the means to add to them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gtfactor import _checks
from gtfactor._parallel import run_tasks
from gtfactor._typing import Array
from gtfactor.evaluation.autoregression import observed_mean
from gtfactor.evaluation.benchmarks import BENCHMARKS, CHOICES
from gtfactor.evaluation.targets import Targets, joined
from gtfactor.exceptions import collect_warnings
from gtfactor.forecasting.units import Marginals
from gtfactor.linalg.scaling import column_moments, divide_or_zero
from gtfactor.panel.labels import Labels

# From a run of origins to the forecasts of one or more named models.
Runner = Callable[[range], dict[Any, Marginals]]


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The cells of a backtest, as origins by steps.

    Attributes
    ----------
    rows : ndarray
        The row of the targets that each cell forecasts, which may lie past the sample.
    origins, origin_rows
        The labels of the panel, and the last of its rows that each cell knows.
    axis : str
        What the steps are called.
    overlaps : ndarray
        For each step, the number of successive forecasts that share a shock.
    training : slice
        The targets' rows in the first training window.
    design : dict
        Facts for the summary.
    """

    rows: Array
    origins: Labels
    origin_rows: Array
    axis: str
    overlaps: Array
    training: slice
    design: dict[str, str]


@dataclass(frozen=True)
class Pool:
    """Runs models over all origins, in parallel if asked.

    Each `together` successive origins forecast one date, and become the steps of one row.
    """

    runs: list[range]
    n_jobs: int
    progress: bool | str
    together: int = 1

    def forecast(self, runners: Sequence[Runner]) -> dict[Any, Marginals]:
        """Return the forecasts of all the runners' models."""
        tasks = [(runner, origins) for runner in runners for origins in self.runs]
        parts: dict[Any, list[Marginals]] = {}
        for done in run_tasks(_run, tasks, n_jobs=self.n_jobs, progress=self.progress):
            for name, forecasts in done.items():
                parts.setdefault(name, []).append(forecasts)
        return {name: joined(runs, self.together) for name, runs in parts.items()}


def _run(task: tuple[Runner, range]) -> dict[Any, Marginals]:
    return task[0](task[1])


@dataclass(kw_only=True)
class Race:
    """Forecasts by origin, step and series. Bands and benchmarks are added when first needed.

    `banded` holds, for each model that has no bands yet, the runner that would give them.
    """

    targets: Targets
    grid: Grid
    models: dict[Any, Marginals]
    banded: dict[Any, Runner]
    pool: Pool
    benchmarks: Callable[[str, bool], Marginals]
    _benchmarks: dict[str, Marginals] = field(default_factory=dict, init=False)

    def forecasts(self, name: Any, bands: bool = False) -> Marginals:
        """Return a model's forecasts, or else those of the benchmark of that name."""
        if name not in self.models:
            if name not in BENCHMARKS:
                raise KeyError(
                    f"No model is named {name!r}, only {_checks.name_some(list(self.models), 20)}. "
                    f"The benchmarks are {CHOICES}."
                )
            return self.benchmark(name, bands)
        if bands and name in self.banded:
            with collect_warnings():  # the first run gave them
                again = self.pool.forecast([self.banded[name]])
            for own, found in again.items():
                self.models[own] = replace(found, center=self.models[own].center)
                del self.banded[own]
        return self.models[name]

    def benchmark(self, name: str, bands: bool = False) -> Marginals:
        """Return a benchmark's forecasts."""
        if name not in self._benchmarks:
            self._benchmarks[name] = self.benchmarks(name, bands)
        elif bands and (known := self._benchmarks[name]).spread is None:
            self._benchmarks[name] = replace(self.benchmarks(name, bands), center=known.center)
        return self._benchmarks[name]

    def outcomes(self) -> Array:
        """Return the actual figures; NaN past the sample."""
        figures, rows = self.targets.figures, self.grid.rows
        actual = figures[np.minimum(rows, len(figures) - 1)].astype(float)
        actual[rows >= len(figures)] = np.nan
        return actual

    def gains(self) -> Array:
        """Return one over each series' standard deviation in the first window, or else zero."""
        first = self.targets.figures[self.grid.training]
        center, seen = observed_mean(first)
        spread = column_moments(np.where(np.isnan(first), center, first)).std
        spread = spread * np.sqrt(divide_or_zero(np.full(len(seen), len(first) - 1.0), seen - 1.0))
        return divide_or_zero(np.ones_like(spread), spread)
