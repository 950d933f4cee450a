"""The cells of a backtest that are scored, and the losses in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.evaluation.crps import crps
from gtfactor.evaluation.race import Race
from gtfactor.exceptions import NoBandsWarning, UnitsWarning, warn
from gtfactor.forecasting.units import RATES
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.panel.labels import Labels

_ROUNDING = 1e-13


@dataclass(frozen=True)
class Sheet:
    """Some models of a race, on the `dates` forecast that count.

    Arrays are models by origins by steps by series, or the last few of those.
    """

    race: Race
    names: list[Any]
    dates: Array

    @property
    def labels(self) -> Labels:
        """The dates and names of the targets."""
        return self.race.targets.panel.labels

    @property
    def steps(self) -> pd.Index:
        """The labels of the steps."""
        return pd.RangeIndex(1, self.race.grid.rows.shape[1] + 1, name=self.race.grid.axis)

    @property
    def models(self) -> pd.Index:
        """The labels of the models."""
        return pd.Index(self.names, tupleize_cols=False)

    @cached_property
    def kept(self) -> Array:
        """Which origins and steps forecast a date that counts."""
        return np.append(self.dates, False)[np.minimum(self.race.grid.rows, len(self.dates))]

    @cached_property
    def actual(self) -> Array:
        """The outcomes."""
        return self.race.outcomes()

    @property
    def forecasts(self) -> Array:
        """The point forecasts."""
        return np.array([self.race.forecasts(name).median for name in self.names])

    @cached_property
    def errors(self) -> Array:
        """The outcomes less the forecasts."""
        return self.actual - self.forecasts

    @cached_property
    def mean_errors(self) -> Array:
        """Those of the training mean."""
        return self.actual - self.race.benchmark("mean").median

    @cached_property
    def scored(self) -> Array:
        """Which cells count, were observed, and were forecast by every model."""
        is_known = ~np.isnan(self.errors).any(axis=0) & ~np.isnan(self.mean_errors)
        return is_known & self.kept[:, :, None]

    @cached_property
    def gains(self) -> Array:
        """What each series' errors are multiplied by when they are pooled."""
        return self.race.gains()

    def including(self, *names: Any) -> "Sheet":
        """Return the sheet with any of these benchmarks that it lacks."""
        lacking = [name for name in dict.fromkeys(names) if name not in self.names]
        return Sheet(self.race, [*self.names, *lacking], self.dates) if lacking else self

    def squares(self, errors: Array) -> Array:
        """Return squared errors, zero where they are not scored."""
        return np.where(self.scored, errors, 0.0) ** 2

    def pooled(self, errors: Array) -> Array:
        """Return the weighted sum of squared errors over series."""
        return np.asarray(self.squares(errors * self.gains).sum(axis=-1))

    def over_time(self, errors: Array, column: int | None, step: int) -> tuple[Array, pd.Index]:
        """Return one series' squared errors at one step, or the pooled ones, and their dates."""
        scored, errors = self.scored[:, step], errors[..., step, :]
        if column is None:
            losses = np.sum(np.where(scored, errors * self.gains, 0.0) ** 2, axis=-1)
        else:
            losses, scored = errors[..., column] ** 2, scored[:, [column]]
        origins = scored.any(axis=1)
        return losses[..., origins], self.labels.index[self.race.grid.rows[origins, step]]

    def means(self, losses: Array) -> Array:
        """Return the mean over the scored origins; zero if there are none."""
        total = np.where(self.scored, losses, 0.0).sum(axis=-3)
        return divide_or_zero(total, self.scored.sum(axis=0))

    def comparable(self, benchmark: Any) -> Array:
        """Return at which steps which series have a ratio: the benchmark must miss them."""
        misses = self.means(np.abs(self.errors[self.names.index(benchmark)]))
        return misses > _ROUNDING * self.means(np.abs(self.actual))

    def ratios(self, losses: Array, benchmark: Any) -> tuple[Array, Array]:
        """Return mean losses over a benchmark's, and where they are `comparable`."""
        means, comparable = self.means(losses), self.comparable(benchmark)
        require_scores(comparable.T, "any varying series")
        return means / np.where(comparable, means[self.names.index(benchmark)], 1.0), comparable

    def covered(self, alpha: float) -> Array:
        """Return 1 where a band holds the outcome and 0 where not; NaN without bands."""
        score, inside = special.ndtri(1 - _checks.fraction("alpha", alpha) / 2), []
        for name in self.names:
            found = self.race.forecasts(name, bands=True)
            lower, upper = found.quantile(-score), found.quantile(score)
            holds = (lower <= self.actual) & (self.actual <= upper)
            inside.append(np.where(np.isnan(lower), np.nan, holds))
        return self._checked_for_bands(np.array(inside))

    def crps(self) -> Array:
        """Return the continuous ranked probability scores; NaN without bands."""
        found = [self.race.forecasts(name, bands=True) for name in self.names]
        return self._checked_for_bands(np.array([crps(one, self.actual) for one in found]))

    def _checked_for_bands(self, losses: Array) -> Array:
        lacking = np.asarray((np.isnan(losses) & self.scored).any(axis=(1, 3)))
        if lacking.any():
            which = [
                f"{name!r} (first at {self.steps.name} {self.steps[steps.argmax()]})"
                for name, steps in zip(self.names, lacking, strict=True)
                if steps.any()
            ]
            warn(
                NoBandsWarning,
                f"These models lack bands, so their scores are NaN: {', '.join(which)}. A function "
                "must return a statsmodels prediction. Neither that nor method='di' has bands "
                "for a figure that reads several steps: score other units, or fewer steps.",
            )
        return losses

    def warn_of_undefined(self) -> None:
        """Name the series whose rates are not scored because their base is not positive."""
        targets = self.race.targets
        if targets.units.name in RATES:
            bases = targets.panel.values[self.race.grid.rows.min() - targets.units.lag :]
            if (undefined := (bases[: -targets.units.lag] <= 0).any(axis=0)).any():
                warn(
                    UnitsWarning,
                    "A rate in per cent needs a positive base, so some dates are not scored for "
                    f"{_checks.name_some(self.labels.columns[undefined])}. Use units='change' for "
                    "these.",
                )

    def by_step(self, scores: Array) -> pd.DataFrame:
        """Label scores of models by steps."""
        return pd.DataFrame(scores.T, self.steps, self.models)

    def by_series(self, scores: Array, shown: Array) -> pd.DataFrame:
        """Label scores of models by steps by series, leaving out those that are not `shown`."""
        series, steps = np.nonzero(shown.T)
        levels = [self.labels.columns[series].to_flat_index(), self.steps[steps]]
        index = pd.MultiIndex.from_arrays(levels, names=["series", self.steps.name])
        return pd.DataFrame(scores[:, steps, series].T, index, self.models)

    def long(self, values: Array) -> pd.DataFrame:
        """Label every kept cell: rows by step and origin, columns by model and series."""
        grid, (steps, origins) = self.race.grid, np.nonzero(self.kept.T)
        dates = grid.origins.index[grid.origin_rows[origins, steps]].to_flat_index()
        index = pd.MultiIndex.from_arrays([steps + 1, dates], names=[grid.axis, "origin"])
        columns = self.labels.columns.copy(deep=True)
        frames = [pd.DataFrame(one[origins, steps], index, columns) for one in values]
        if len({len(name) if isinstance(name, tuple) else 0 for name in self.names}) == 1:
            return pd.concat(frames, axis=1, keys=self.names)
        # pandas would split tuples into levels, and the benchmarks' names into letters.
        table = pd.concat(frames, axis=1, keys=range(len(frames)))
        return table.set_axis(table.columns.set_levels([self.models], level=[0]), axis=1)

    def column(self, target: Any) -> int:
        """Return the position of one series."""
        columns = self.labels.find_series(target)[0]
        if len(columns) > 1:
            raise ValueError("target must name one series. For all together, see relative_msfe.")
        return int(columns[0])

    def step(self, step: Any) -> int:
        """Return the position of a step."""
        if _checks.integer("step", step) > len(self.steps):
            raise ValueError(
                f"step={step} is beyond the backtest's {len(self.steps)} {self.steps.name}s."
            )
        return int(step) - 1

    def errors_of(self, names: Sequence[Any]) -> Array:
        """Return the errors of some of the models."""
        return self.errors[[self.names.index(name) for name in names]]


def geometric_means(ratios: Array, counted: Array) -> Array:
    """Return the geometric mean over the series that are `counted`."""
    with np.errstate(divide="ignore"):
        return np.exp(np.log(np.where(counted, ratios, 1.0)).sum(axis=-1) / counted.sum(axis=-1))


def require_scores(by_step: Array, what: str) -> Array:
    """Refuse to score where some step, on the second axis, has nothing."""
    if not by_step.any(axis=0).all():
        raise ValueError(
            f"There is nothing to score for {what} at some step: the dates are missing or "
            "excluded, or a model left the series out. Score more dates, or use missing='em'."
        )
    return by_step
