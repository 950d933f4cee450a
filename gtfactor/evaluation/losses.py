"""The table of losses: each model's forecasts against the outcomes, in the cells that count."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.evaluation.autoregression import observed_mean
from gtfactor.evaluation.benchmarks import BENCHMARKS, CHOICES, benchmark_forecasts
from gtfactor.evaluation.design import Design
from gtfactor.evaluation.distributions import crps, pit
from gtfactor.exceptions import NoBandsWarning, warn
from gtfactor.forecasting.units import Marginals
from gtfactor.linalg.scaling import column_moments, divide_or_zero
from gtfactor.panel.labels import Labels

_ROUNDING = 1e-13
# Fewer equal values than this may be chance, as in a rounded rate.
_LEAST_STILL = 6


@dataclass(frozen=True)
class LossTable:
    """Errors and losses, in arrays of models by origins by steps by series, or the last few.

    For nowcasts, read quarters for origins and months for steps.

    Attributes
    ----------
    design : Design
        What was forecast.
    models, benchmarks : dict of Marginals
        The forecasts of the user's models, and of the benchmarks that have been asked for so far.
    names : list
        The models and benchmarks that are compared, in the order of the arrays' first axis.
    dates : ndarray
        For each of the targets' dates, whether it counts.
    """

    design: Design
    models: dict[Any, Marginals]
    benchmarks: dict[str, Marginals]
    names: list[Any]
    dates: Array

    def including(self, *names: Any) -> "LossTable":
        """Return the table with any of these benchmarks that it lacks."""
        lacking = [name for name in dict.fromkeys(names) if name not in self.names]
        for name in lacking:
            self._benchmark(name)
        return replace(self, names=[*self.names, *lacking]) if lacking else self

    @property
    def asked_benchmarks(self) -> list[str]:
        """The benchmarks among the `names`."""
        return [name for name in self.names if name not in self.models]

    def _benchmark(self, name: Any) -> Marginals:
        if name not in BENCHMARKS:
            raise KeyError(
                f"No model is named {_checks.quoted(name)}, only "
                f"{_checks.name_some(list(self.models), 20)}. The benchmarks are {CHOICES}."
            )
        if name not in self.benchmarks:
            self.benchmarks[name] = benchmark_forecasts(name, self.design)
        return self.benchmarks[name]

    @property
    def forecasts(self) -> list[Marginals]:
        """The predictive distributions of each of the `names`."""
        return [{**self.benchmarks, **self.models}[name] for name in self.names]

    @property
    def labels(self) -> Labels:
        """The dates and names of the targets."""
        return self.design.targets.labels

    @property
    def steps(self) -> pd.Index:
        """The labels of the steps."""
        name = "month" if self.design.nowcast else "step"
        return pd.RangeIndex(1, self.design.target_rows.shape[1] + 1, name=name)

    @cached_property
    def kept(self) -> Array:
        """Which origins and steps forecast a date that counts."""
        return np.append(self.dates, False).take(self.design.target_rows, mode="clip")

    @cached_property
    def actual(self) -> Array:
        """The outcomes, origins by steps by series; NaN on the dates that do not count."""
        figures = self.design.targets.actual.take(self.design.target_rows, axis=0, mode="clip")
        return np.where(self.kept[:, :, None], figures, np.nan)

    @cached_property
    def errors(self) -> Array:
        """The outcomes less the point forecasts."""
        return self.actual - np.array([one.median for one in self.forecasts])

    @cached_property
    def errors_of_mean(self) -> Array:
        """Those of the training mean, origins by steps by series."""
        return self.actual - self._benchmark("mean").median

    def errors_of(self, *names: Any) -> Array:
        """Return the `errors` of some of the models."""
        return self.errors[[self.names.index(name) for name in names]]

    @cached_property
    def scored(self) -> Array:
        """Which origins, steps and series count, were observed, and have every model's forecast."""
        return ~np.isnan(self.errors).any(axis=0) & ~np.isnan(self.errors_of_mean)

    @cached_property
    def weights(self) -> Array:
        """One over each series' standard deviation in the first window; zero if it did not vary."""
        first = self.design.targets.actual[self.design.first_window]
        mean, seen = observed_mean(first)
        std = column_moments(np.where(np.isnan(first), mean, first)).std
        std = std * np.sqrt(divide_or_zero(np.full(len(seen), len(first) - 1.0), seen - 1.0))
        return divide_or_zero(np.ones_like(std), std)

    def squares(self, errors: Array) -> Array:
        """Return the squares of some errors, and zero where they are not scored."""
        return np.where(self.scored, errors, 0.0) ** 2

    def pooled(self, errors: Array) -> Array:
        """Return the `squares` of some errors times the `weights`, summed over series."""
        return np.asarray(self.squares(errors * self.weights).sum(axis=-1))

    def over_time(self, errors: Array, column: int | None, step: Any) -> tuple[Array, pd.Index]:
        """Return the squared errors that a test compares, as models by dates, and those dates.

        Parameters
        ----------
        errors : ndarray
            Models by origins by steps by series.
        column : int or None
            The position of the series, or None for all of them, `pooled`.
        step : int
            The horizon, from 1.
        """
        position = self.position(step)
        scored, errors = self.scored[:, position], errors[:, :, position]
        if column is None:
            losses = np.sum(np.where(scored, errors * self.weights, 0.0) ** 2, axis=-1)
        else:
            losses, scored = errors[..., column] ** 2, scored[:, [column]]
        origins = scored.any(axis=1)
        return losses[:, origins], self.labels.index[self.design.target_rows[origins, position]]

    def means(self, losses: Array) -> Array:
        """Return the mean of some losses over the origins that are scored; zero if none is."""
        total = np.where(self.scored, losses, 0.0).sum(axis=-3)
        return divide_or_zero(total, self.scored.sum(axis=0))

    def comparable(self, benchmark: Any) -> Array:
        """Return which steps and series have a ratio to a benchmark: it must miss them."""
        return np.asarray(self._misses[self.names.index(benchmark)])

    @cached_property
    def _misses(self) -> Array:
        """Which models, steps and series have errors beyond rounding."""
        return self.means(np.abs(self.errors)) > _ROUNDING * self.means(np.abs(self.actual))

    @cached_property
    def stuck(self) -> Array:
        """Which steps and series stood still, or were forecast without error, unless all were.

        A ratio on such a series is zero or huge, and would decide a geometric mean.
        """
        lowest = np.where(self.scored, self.actual, np.inf).min(axis=0)
        highest = np.where(self.scored, self.actual, -np.inf).max(axis=0)
        counts = self.scored.sum(axis=0)
        is_still = (highest - lowest <= _ROUNDING * np.abs(highest)) & (counts >= _LEAST_STILL)
        is_sound = ~is_still & self._misses.all(axis=0)
        return np.asarray(~is_sound & (counts > 0) & is_sound.any(axis=1, keepdims=True))

    def geometric_means(self, losses: Array, benchmark: Any) -> Array:
        """Return those of the `ratios`, models by steps, over the series that are not `stuck`."""
        ratios, comparable = self.ratios(losses, benchmark)
        counted = require_scores((comparable & ~self.stuck).T, "any varying series").T
        with np.errstate(divide="ignore"):
            logs = np.log(np.where(counted, ratios, 1.0))
        return np.asarray(np.exp(logs.sum(axis=2) / counted.sum(axis=1)))

    def stuck_note(self) -> str | None:
        """Name the series that geometric means leave out, if there are any."""
        if not len(names := self.labels.columns[self.stuck.any(axis=0)]):
            return None
        return (
            "Series that stand still, or that a model forecasts without error, are left out of the "
            f"geometric mean, which they would decide: {_checks.name_some(names)}."
        )

    def ratios(self, losses: Array, benchmark: Any) -> tuple[Array, Array]:
        """Return the `means` of all models' losses over a benchmark's, and where `comparable`."""
        means, comparable = self.means(losses), self.comparable(benchmark)
        require_scores(comparable.T, "any varying series")
        return means / np.where(comparable, means[self.names.index(benchmark)], 1.0), comparable

    def covered(self, alpha: float) -> Array:
        """Return 1 where the ``1 - alpha`` band holds the outcome, else 0; NaN without bands."""
        score, inside = special.ndtri(1 - _checks.fraction("alpha", alpha) / 2), []
        for found in self.forecasts:
            lower, upper = found.quantile(-score), found.quantile(score)
            holds = (lower <= self.actual) & (self.actual <= upper)
            inside.append(np.where(np.isnan(lower), np.nan, holds))
        return self._checked_for_bands(np.array(inside))

    def crps(self) -> Array:
        """Return the continuous ranked probability scores; NaN without bands."""
        return self._checked_for_bands(np.array([crps(one, self.actual) for one in self.forecasts]))

    def pit(self) -> Array:
        """Return the outcomes' probability integral transforms; NaN without bands."""
        return self._checked_for_bands(np.array([pit(one, self.actual) for one in self.forecasts]))

    def _checked_for_bands(self, losses: Array) -> Array:
        lacking = np.asarray((np.isnan(losses) & self.scored).any(axis=(1, 3)))
        if lacking.any():
            which = [
                f"{_checks.quoted(name)} (first at {self.steps.name} {self.steps[steps.argmax()]})"
                for name, steps in zip(self.names, lacking, strict=True)
                if steps.any()
            ]
            warn(
                NoBandsWarning,
                f"These models lack bands, so their scores are NaN: {', '.join(which)}. A function "
                "must return a statsmodels prediction with the forecast's standard errors. Neither "
                "that nor method='di' has bands for a figure that reads several steps: score other "
                "units, or fewer steps. If bands were over a size limit, bands=True names it.",
            )
        return losses

    def column(self, target: Any) -> int:
        """Return the position of one series."""
        columns = self.labels.find_series(target)[0]
        if len(columns) > 1:
            raise ValueError("target must name one series. For all together, see relative_msfe.")
        return int(columns[0])

    def position(self, step: Any) -> int:
        """Return the position of a step."""
        if _checks.integer("step", step) > len(self.steps):
            raise ValueError(
                f"step={step} is beyond the backtest's {len(self.steps)} {self.steps.name}s."
            )
        return int(step) - 1

    def overlap(self, step: Any) -> int:
        """Return the number of successive forecasts that share a shock at a step."""
        return int(self.design.horizons[self.position(step)])


def require_scores(by_step: Array, what: str) -> Array:
    """Return counts whose second axis is the steps; refuse if some step has nothing of `what`."""
    if not by_step.any(axis=0).all():
        raise ValueError(
            f"There is nothing to score for {what} at some step: the dates are missing or "
            "excluded, or a model left the series out. Score more dates, or use missing='em'."
        )
    return by_step
