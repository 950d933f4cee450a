"""A factor model's forecasts, from one origin after another."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.specification import Specification
from gtfactor.evaluation.schedule import Schedule
from gtfactor.evaluation.targets import Targets, put
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.units import Marginals
from gtfactor.inputs.model_input import ModelInput
from gtfactor.panel.checked import Panel
from gtfactor.pipeline.fit_on_data import FitOnData
from gtfactor.pipeline.fitting import fit_input
from gtfactor.pipeline.forecasts import Forecast
from gtfactor.pipeline.requirements import usable_series

# Each name with its figures at one origin, and the targets that those are for.
Found = Iterator[tuple[Any, Marginals, Array | slice]]


@dataclass(frozen=True, kw_only=True)
class Contender:
    """A model, and by name the ways of forecasting that share its estimates.

    `columns` says where it keeps the targets.
    """

    source: ModelInput
    spec: Specification
    methods: dict[Any, ForecastOptions]
    columns: Array
    targets: Targets
    schedule: Schedule
    bands: bool

    def __call__(self, origins: range) -> dict[Any, Marginals]:
        """Return forecasts by origin, step and target; NaN where there is none."""
        schedule, source = self.schedule, self.source
        forecasts = {
            name: self.targets.blank(len(origins), schedule.steps, self.bands)
            for name in self.methods
        }
        fit = None
        for position, origin in enumerate(origins):
            try:
                if fit is None or _needs_refit(source, fit, origin):
                    training = schedule.training(origin)
                    panel = source.as_known_in(training, self.reach(origins[-1]))
                    known = origin - training.start
                    fit = _fit(self.known_at(origin, source, panel.rows(slice(known))), self.spec)
                    names, own = panel.labels.columns, fit.labels.columns
                    kept = np.arange(len(own)) if own is names else names.get_indexer(own)
                else:
                    known += 1
                    past = panel.rows(slice(known)).series(kept)
                    fit = fit.on(self.known_at(origin, fit.source, past))
                ahead = slice(known, known + self.reach(origin) - origin)
                exog = None if panel.exog is None else panel.exog[ahead]
                for name, found, series in self.forecast(origin, fit, kept, exog):
                    put(forecasts[name], position, found, series)
            except ValueError as error:
                name, date = next(iter(self.methods)), source.given.labels.text(origin - 1)
                raise type(error)(f"Model {name!r} at origin {date}: {error}") from error
        return forecasts

    def reach(self, origin: int) -> int:
        """Return the number of rows up to the last that is forecast from an origin."""
        return min(origin + self.schedule.steps, self.schedule.nobs)

    def known_at(self, origin: int, source: ModelInput, past: Panel) -> ModelInput:
        """Return what the model is given at an origin, from the rows up to it."""
        return replace(source.with_data(past), quarterly=None)

    def forecast(self, origin: int, fit: FitOnData, kept: Array, exog: Array | None) -> Found:
        """Forecast those targets that are among the series `kept` by the fit."""
        modelled = np.isin(self.columns, kept)
        for name, options in self.methods.items() if modelled.any() else ():
            ahead = Forecast(
                fit=fit,
                options=options,
                steps=self.reach(origin) - origin,
                columns=np.searchsorted(kept, self.columns[modelled]),
                exog=exog,
                units=self.targets.units,
            )
            yield name, _marginals(ahead, self.bands), modelled


def _marginals(ahead: Forecast, bands: bool) -> Marginals:
    """Return a forecast, with bands for all the steps that have them."""
    if not bands or ahead.options.method != "di":
        return ahead.marginals(bands)
    # "di" refuses bands that need joint errors, as a differenced level's do after one step.
    for steps in (ahead.steps, 1):
        exog = None if ahead.exog is None else ahead.exog[:steps]
        try:
            found = replace(ahead, steps=steps, exog=exog).marginals(True)
        except ValueError:
            continue
        if steps == ahead.steps:
            return found
        return replace(ahead.marginals(False), spread=found.spread)
    return ahead.marginals(False)


def _needs_refit(source: ModelInput, fit: FitOnData, origin: int) -> bool:
    """Whether the latest date has a value with no log, or a gap under "drop-series"."""
    names, latest = source.given.labels.columns, source.given.values[origin - 1]
    modelled = fit.labels.columns
    if source.missing == "drop-series" and names[np.isnan(latest)].isin(modelled).any():
        return True
    logged = fit.differencing.logged
    return bool(logged.any() and names[latest <= 0].isin(modelled[logged]).any())


def _fit(source: ModelInput, spec: Specification) -> FitOnData:
    if (
        source.missing == "em"
        and (usable := usable_series(source.panel)).any()
        and not usable.all()
    ):
        # A series that starts late joins in once it has a few values.
        source = source.with_data(source.given.series(np.flatnonzero(usable)))
    return fit_input(source, spec)
