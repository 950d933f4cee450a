"""The factor models of a backtest: each is refitted, given new data and asked for its forecasts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.estimation.specification import Specification
from gtfactor.evaluation.design import Design
from gtfactor.evaluation.targets import Targets, put
from gtfactor.exceptions import LimitError
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.units import Marginals
from gtfactor.inputs.model_input import ModelInput
from gtfactor.inputs.quarterly import as_quarterly_frame
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import NAMES
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.fitting import fit_input
from gtfactor.pipeline.forecast import AUTO, Forecast
from gtfactor.pipeline.sample_size import usable_series

_USAGE = (
    "models must be a dict such as {'GT': model, 'DI': (model, {'method': 'di'}), "
    "'ARIMA': function}"
)


@dataclass(frozen=True)
class Model:
    """One of the user's factor models.

    Attributes
    ----------
    source, spec
        Its data, and how it is estimated.
    methods : dict
        By their names in the backtest, the ways of forecasting that share its estimates.
    """

    source: ModelInput
    spec: Specification
    methods: dict[Any, ForecastOptions]

    @property
    def name(self) -> Any:
        """The first of its names."""
        return next(iter(self.methods))


def read_models(models: Any, shared: dict[str, Any]) -> tuple[list[Model], dict[Any, Any]]:
    """Split `backtest`'s `models` into the factor models, each once, and the functions by name.

    `shared` holds the forecast options of the models that do not set their own.
    """
    if not isinstance(models, Mapping) or not models:
        raise TypeError(f"{_USAGE}, with at least one model.")
    distinct: dict[int, Model] = {}
    functions = {}
    for name, given in models.items():
        if callable(given) and not isinstance(given, type):
            functions[name] = given
            continue
        is_pair = isinstance(given, tuple | list) and len(given) == 2
        model, own = given if is_pair else (given, {})
        source = getattr(model, "_source", None)
        if not isinstance(source, ModelInput) or not isinstance(own, Mapping):
            raise TypeError(
                f"{_USAGE}, but {_checks.quoted(name)} is a {type(given).__name__}. If it is a "
                "fit, pass its model attribute. Wrap another library's model in a function(past, "
                "steps)."
            )
        if id(model) not in distinct:
            distinct[id(model)] = Model(source.trimmed(), model._spec, {})
        distinct[id(model)].methods[name] = _options(model._spec, own, shared)
    if not distinct:
        raise TypeError(
            "Functions are given the first factor model's data, and there is none. Add one, such "
            "as GTFactorModel(data)."
        )
    return list(distinct.values()), functions


def _options(
    spec: Specification, own: Mapping[str, Any], shared: dict[str, Any]
) -> ForecastOptions:
    method = own.get("method") or shared.get("method") or spec.forecast_method
    # "auto" takes no settings, so those meant for the other models pass it by.
    is_own_choice = own.get("method") or not shared.get("method")
    passed_by = ("order", "trend", "ar_lags") if method == "auto" and is_own_choice else ()
    options = {key: value for key, value in shared.items() if key not in passed_by}
    return ForecastOptions.from_keywords({**options, **own, "method": method})


def require_shared_data(model: Model, panel: Panel, targets: Panel, nowcast: bool) -> None:
    """Refuse a model that lacks the dates of the first model's `panel`, or its `targets`."""
    source, names = model.source, targets.labels.columns
    own = pd.DataFrame(source.given.values, columns=source.given.labels.columns, copy=False)
    if nowcast:
        if source.quarterly is None:
            raise ValueError(
                f"Model {_checks.quoted(model.name)} has no quarterly series to nowcast. Pass them "
                "as endog_quarterly, or name monthly series in targets."
            )
        # Its other quarterly series may start earlier or end later than the targets.
        own = as_quarterly_frame(source.quarterly).reindex(targets.labels.index)
    positions = own.columns.get_indexer(names)
    if not source.given.labels.index.equals(panel.labels.index):
        problem = "other dates"
    elif np.any(positions < 0):
        problem = f"no {_checks.name_some(names[positions < 0])}"
    elif not np.array_equal(own.to_numpy()[:, positions], targets.values, equal_nan=True):
        problem = "other values"
    else:
        return
    raise ValueError(
        f"Model {_checks.quoted(model.name)} has {problem}, unlike the first model. Build all "
        "models on the same dates, and name the series that they share in targets."
    )


def with_transforms_of(model: Model, targets: Targets) -> Model:
    """Under ``units="model"``, fix a model's transforms of the targets; refuse other ones."""
    if targets.units.name != "model":
        return model
    codes = model.source.codes
    settled = pd.Series(targets.scored_transforms.codes, targets.panel.labels.columns)
    for name, wanted in settled.items():
        if (code := 1 if codes is None else codes[name]) not in (0, wanted):
            raise ValueError(
                f"units='model' needs one transform for each target, but {_checks.quoted(name)} "
                f"has {NAMES[code]!r} in model {_checks.quoted(model.name)} and {NAMES[wanted]!r} "
                "in the first. Use other units, such as 'data' or 'growth'."
            )
    if codes is None:
        return model
    codes = codes.copy()
    codes[settled.index] = settled.to_numpy()
    return replace(model, source=replace(model.source, codes=codes))


def model_forecasts(
    model: Model, design: Design, require_bands: bool, origins: range
) -> dict[Any, Marginals]:
    """Estimate a model at the first of some origins, and forecast from each.

    Parameters
    ----------
    model, design
        The model, and the design with that model's own publication lags.
    require_bands : bool
        Whether bands beyond a size limit are an error. Otherwise they are left out.
    origins : range
        One of the design's `runs`.

    Returns
    -------
    dict of Marginals
        By the model's names, origins by steps by targets; NaN where there is no forecast.
    """
    forecasts = {name: design.targets.blank(len(origins), design.steps) for name in model.methods}
    fits = _fits(model, design, origins)
    for position, origin in enumerate(origins):
        try:
            for name, series, request in _requests(model, design, origin, *next(fits)):
                found = _with_any_bands(request, require_bands)
                steps = np.arange(len(found.center))[:, None]
                put(forecasts[name], (position, steps, series), found)
        except ValueError as error:
            date = design.panel.labels.text(origin - 1)
            raise type(error)(
                f"Model {_checks.quoted(model.name)} at origin {date}: {error}"
            ) from error
    return forecasts


def _requests(
    model: Model, design: Design, origin: int, fit: AppliedModel, exog: Array | None
) -> Iterator[tuple[Any, Array, Forecast]]:
    """Yield each of a model's names, the targets that it covers at an origin, and its request."""
    targets, lags = design.targets, design.lags
    if lags:
        row, every = lags.quarter_of(origin), np.arange(targets.width)
        figures = fit.figures(
            len(fit.labels.columns) + every, targets.units.select(slice(row, row + 1))
        )
        nowcast = Forecast(fit=fit, options=AUTO, targets=[figures], exog=exog)
        yield from ((name, every, nowcast) for name in model.methods)
        return
    # The fit leaves out a series that has not started, or has gaps under "drop-series".
    columns = fit.labels.columns.get_indexer(targets.panel.labels.columns)
    modelled = np.flatnonzero(columns >= 0)
    ahead, first = slice(origin, origin + design.steps), origin - fit.source.given.nobs
    figures = fit.figures(columns[modelled], targets.units.select(ahead, first))
    for name, options in model.methods.items() if modelled.size else ():
        yield name, modelled, Forecast(fit=fit, options=options, targets=[figures], exog=exog)


def _with_any_bands(request: Forecast, require_bands: bool) -> Marginals:
    """Return figures with bands for every step, failing that for the first, or else for none."""
    if (found := _with_bands(request, require_bands)) is not None:
        return found
    points = request.marginals(False)
    std, (figures,) = np.full(points.center.shape, np.nan), request.targets
    if len(std) > 1:
        first_step = replace(figures, units=figures.units.select(slice(1)))
        if (found := _with_bands(replace(request, targets=[first_step]), False)) is not None:
            std[:1] = found.std
    return replace(points, std=std)


def _with_bands(request: Forecast, require_bands: bool) -> Marginals | None:
    """Return figures with bands, or None if these are too large or the method has none."""
    try:
        return request.marginals(True)
    except (LimitError, MemoryError):
        if require_bands:
            raise
    except ValueError:
        # "di" has no joint errors, which a differenced series' level needs after one step.
        if request.options.method != "di" or request.has_direct_bands:
            raise
    return None


def _steps_ahead(design: Design, origin: int) -> int:
    """Count the panel's rows from an origin to the last that is forecast, or its quarter's end."""
    if design.lags:
        return int(design.lags.quarter_ends[design.lags.quarter_of(origin)]) + 1 - origin
    return min(design.steps, design.panel.nobs - origin)


def _fits(
    model: Model, design: Design, origins: range
) -> Iterator[tuple[AppliedModel, Array | None]]:
    """Yield the fit on the data known at each origin, and the regressors on the steps ahead."""
    source, lags, fit = model.source, design.lags, None

    def known(past: Panel, origin: int) -> ModelInput:
        if not lags:
            return replace(source.with_data(past), quarterly=None)
        months = source.with_data(lags.known_months(past))
        return replace(months, quarterly=lags.known_quarters(origin))

    for origin in origins:
        if fit is None or _needs_refit(source, fit, origin):
            window = design.training(origin)
            panel = source.as_known_in(window, origins[-1] + _steps_ahead(design, origins[-1]))
            fit = _estimate(known(panel.rows(slice(origin - window.start)), origin), model.spec)
            modelled = panel.labels.columns.get_indexer(fit.labels.columns)
        else:
            fit = fit.on(known(panel.rows(slice(origin - window.start)).series(modelled), origin))
        ahead = slice(origin - window.start, origin - window.start + _steps_ahead(design, origin))
        yield fit, None if panel.exog is None else panel.exog[ahead]


def _needs_refit(source: ModelInput, fit: AppliedModel, origin: int) -> bool:
    """Whether the latest date has a value with no log, or a gap under "drop-series"."""
    names, latest = source.given.labels.columns, source.given.values[origin - 1]
    modelled = fit.labels.columns
    if source.missing == "drop-series" and names[np.isnan(latest)].isin(modelled).any():
        return True
    logged = fit.differencing.logged
    return bool(logged.any() and names[latest <= 0].isin(modelled[logged]).any())


def _estimate(source: ModelInput, spec: Specification) -> AppliedModel:
    """Fit a training window. A series that starts late joins in once it has a few values."""
    if source.missing == "em" and 0 < (usable := usable_series(source.panel)).sum() < len(usable):
        source = source.with_data(source.given.series(np.flatnonzero(usable)))
    return fit_input(source, spec)
