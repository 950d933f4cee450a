"""Forecasts, predictions and simulations from a fit on some data, in any units."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from gtfactor import _checks, limits
from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text
from gtfactor.exceptions import ScenarioWarning, warn
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.identities import Identities
from gtfactor.forecasting.iterated import IteratedForecaster
from gtfactor.forecasting.paths import JOINT_VALUES, Conditions, LevelPaths
from gtfactor.forecasting.units import Marginals, Units
from gtfactor.linalg.blocks import spans
from gtfactor.linalg.differencing import MEMORY
from gtfactor.pipeline.fit_on_data import FitOnData

NO_CONDITIONS = Conditions(np.zeros(0, int), np.zeros(0, int), np.zeros(0))

_WILDLY_UNLIKELY = 1e-6


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """One request for the steps after a sample. `exog` holds the regressors on those steps."""

    fit: FitOnData
    options: ForecastOptions
    steps: int
    columns: Array
    exog: Array | None = None
    units: Units = field(default_factory=Units)
    conditions: Conditions = NO_CONDITIONS

    def marginals(self, errors: bool) -> Marginals:
        """Return the figures, with their uncertainty if asked."""
        differencing = self.fit.differencing.select(self.columns)
        identities = self._identities(always=bool(len(self.conditions)))
        is_plain = self.units.is_linear_in_model(differencing) and not len(self.conditions)
        if is_plain and not len(identities):
            mean, *spread = self._transformed(self.columns, errors)
            plain = np.zeros(len(self.columns), bool)
            return Marginals(center=mean, spread=spread[0] if errors else None, relative=plain)
        with _refusing_overflow():
            if len(self.conditions) or (errors and not self._has_own_bands(identities, is_plain)):
                paths, targets = self._paths(identities, "Bands in these units")
                levels = paths.levels[:, targets]
                spread_of = paths.spreads(self.units, targets) if errors else None
            else:
                levels = self._point_levels(identities)
                spread_of = self._own_bands(levels) if errors else None
            _require_finite(levels)
            return self.units.marginals(levels, differencing, spread_of)

    def simulate(self, rng: np.random.Generator, count: int) -> Array:
        """Return random figures: dates by paths by series."""
        limits.OUTPUT_CELLS.check(self.steps * len(self.columns) * count)
        with _refusing_overflow():
            paths, targets = self._paths(self._identities(always=True), "A simulation")
            size = paths.outlook.dates * paths.outlook.shocks.system.width
            differencing, figures = self.fit.differencing.select(self.columns), []
            for span in with_progress(list(spans(count, size, cells=2**21, least=1)), "Simulating"):
                levels = _require_finite(paths.draw(rng, span.stop - span.start)[:, :, targets])
                figures.append(self.units.marginals(levels, differencing).median)
        return np.concatenate(figures, axis=1)

    def joint(self, need: str) -> LevelPaths:
        """Return the joint distribution of the series, for something that needs it."""
        with _refusing_overflow():
            return self._paths(self._identities(always=False), need)[0]

    def factors(self) -> Array:
        """Return the forecast of the factors."""
        fitted = self.fit.fitted
        if not len(self.conditions):
            sample = fitted.read_by(self.options, self.fit.sample)
            return fitted.forecaster(self.options).factor_forecast(sample, self.steps)
        every = replace(
            self, columns=np.arange(len(fitted.estimate.mean)), units=Units(name="model")
        )
        path = fitted.preparation.net_of_regressors(every.marginals(False).median, self.exog)
        return (path - fitted.estimate.mean) / fitted.estimate.scale @ fitted.estimate.weights

    def warn_if_unlikely(self) -> None:
        """Warn of conditions that the model all but rules out."""
        if not len(self.conditions):
            return
        with _refusing_overflow():
            only = replace(self, columns=self.conditions.columns[:1])
            distance, scores = only._paths(only._identities(always=True), "given")[0].surprise
        if special.chdtrc(len(scores), distance) < _WILDLY_UNLIKELY:
            worst = int(np.argmax(np.abs(scores)))
            warn(
                ScenarioWarning,
                f"The model finds the given path wildly unlikely: {np.sqrt(distance):.0f} standard "
                f"deviations from its forecast as a whole, and {abs(scores[worst]):.1f} for "
                f"{self._name_conditions(np.array([worst]))} alone. The other series then "
                "extrapolate far beyond the data. Check the units, or let the path move gradually.",
            )

    def _identities(self, always: bool) -> Identities:
        return identities_for(self.fit, self.options, self._involved, always)

    @property
    def _involved(self) -> Array:
        return np.union1d(self.columns, self.conditions.columns)

    def _transformed(self, columns: Array, errors: bool) -> list[Array]:
        fit = self.fit
        return fit.fitted.predict(fit.sample, self.options, self.steps, columns, self.exog, errors)

    def _point_levels(self, identities: Identities) -> Array:
        columns = np.union1d(self.columns, identities.members)
        known = self.fit.latest_levels(self.units.known)[:, columns]
        ahead = self.fit.differencing.select(columns).undo(
            self._transformed(columns, False)[0], known
        )
        ahead = identities.among(columns).reconcile(_require_finite(ahead))
        return np.vstack([known, ahead])[:, np.searchsorted(columns, self.columns)]

    def _has_own_bands(self, identities: Identities, is_plain: bool) -> bool:
        """Whether each figure takes its bands from one transformed value, with no joint errors."""
        if self.options.method != "di":
            return is_plain and (self.steps + MEMORY) * len(identities.members) > JOINT_VALUES.most
        orders = self.fit.differencing.orders[self.columns]
        is_level = self.units.name == "data" and not orders.any()
        is_first_step = self.steps == 1 and self.fit.sample.fill is None
        return self.units.averaging is None and (is_plain or is_level or is_first_step)

    def _own_bands(self, levels: Array) -> Array:
        differencing, known = self.fit.differencing.select(self.columns), self.units.known
        spread = self._transformed(self.columns, True)[1]
        if self.units.name == "model":
            return spread
        errors = np.vstack([0 * levels[:known], spread]) * np.where(
            differencing.relative, levels, 1
        )
        return np.abs(self.units.errors(errors[:, None], levels, differencing)[:, 0])

    def _paths(self, identities: Identities, need: str) -> tuple[LevelPaths, Array]:
        """Return the joint distribution of the series involved, and where the targets are in it."""
        fit, fitted = self.fit, self.fit.fitted
        columns, conditions = np.union1d(self._involved, identities.members), self.conditions
        mean = self._transformed(columns, False)[0]
        forecaster = fitted.forecaster(self.options)
        if not isinstance(forecaster, IteratedForecaster):
            raise ValueError(
                f"{'given' if len(conditions) else need} must come from a joint distribution over "
                "steps and series, which method='di' does not have. Use method='auto', 'var' "
                "or 'ar'."
            )
        sample = fitted.read_by(self.options, fit.sample)
        paths = LevelPaths(
            known=fit.latest_levels(self.units.known)[:, columns],
            mean=mean,
            differencing=fit.differencing.select(columns),
            identities=identities.among(columns),
            conditions=replace(conditions, columns=np.searchsorted(columns, conditions.columns)),
            outlook=forecaster.outlook(sample, self.units.known, self.steps, columns),
        )
        if len(conditions) and (unmet := np.flatnonzero(paths.unmet)).size:
            raise ValueError(
                "The given values contradict each other or the model: "
                f"{self._name_conditions(unmet)}. In the data these series are constant, or tied "
                "by an exact identity. Set one of them to NaN, or make them agree."
            )
        return paths, np.searchsorted(columns, self.columns)

    def _name_conditions(self, which: Array) -> str:
        labels, conditions = self.fit.labels, self.conditions
        dates = labels.future(self.steps)
        names = [
            f"{labels.name_of(conditions.columns[k])} at {date_text(dates[conditions.steps[k]])}"
            for k in which
        ]
        return _checks.name_some(names, 6).replace("'", "")


def one_step(
    fit: FitOnData, options: ForecastOptions, columns: Array, units: Units, errors: bool
) -> Marginals:
    """Predict each date from those before it. Dates lost to differencing are as seen."""
    identities = identities_for(fit, options, columns, always=False)
    needed = np.union1d(columns, identities.members) if len(identities) else columns
    mean, *spread = fit.fitted.predict(
        fit.sample, options, None, needed, fit.source.panel.exog, errors
    )
    lead = len(fit.data_labels.index) - len(mean)
    differencing = fit.differencing.select(needed)
    if units.is_linear_in_model(differencing) and not len(identities) and not lead:
        plain = np.zeros(len(columns), bool)
        return Marginals(center=mean, spread=spread[0] if errors else None, relative=plain)

    # One path a date: the levels before it, and then its prediction.
    depth = max(units.lag, MEMORY)
    actual = fit.latest_levels(depth + lead + len(mean))[:, needed]
    paths = np.array([actual[first : first + lead + len(mean)] for first in range(depth + 1)])
    with _refusing_overflow():
        predicted = differencing.undo(mean[None], paths[:-1, lead:])[0]
        paths[-1, lead:] = identities.among(needed).reconcile(_require_finite(predicted))
    targets = np.searchsorted(needed, columns) if len(identities) else np.arange(len(columns))
    paths, differencing = paths[:, :, targets], differencing.select(targets)
    found = replace(units, known=depth).marginals(paths, differencing)
    found = replace(found, center=found.center[0])
    if not errors:
        return found
    size = np.vstack([np.zeros((lead, len(columns))), spread[0][:, targets]])
    if units.name == "change":
        size *= np.where(differencing.relative, np.abs(paths[-1]), 1.0)
    elif found.power is not None:
        base = paths[-1 - units.lag]
        size /= np.where(differencing.relative, 1.0, np.where(base > 0, base, np.nan))
    return replace(found, spread=size)


def identities_for(
    fit: FitOnData, options: ForecastOptions, columns: Array, always: bool
) -> Identities:
    """Return the identities that some series must obey; the paper's plain forecasts have none."""
    if always or options.method == "auto" or fit.source.panel.levels is not None:
        return fit.identities.involving(columns)
    return Identities.none()


@contextmanager
def _refusing_overflow() -> Iterator[None]:
    try:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            yield
    except np.linalg.LinAlgError:
        _require_finite(np.array(np.inf))


def _require_finite(levels: Array) -> Array:
    if not np.isfinite(levels).all():
        raise ValueError(
            "The levels overflow this far ahead, or under this path. Ask for fewer steps, or "
            "check the units of any given values."
        )
    return levels
