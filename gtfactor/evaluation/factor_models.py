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
from gtfactor.evaluation.distributions import put
from gtfactor.evaluation.targets import Targets
from gtfactor.evaluation.vintages import Vintages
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


def require_shared_data(
    model: Model, first: ModelInput, names: pd.Index, is_quarterly: Array
) -> None:
    """Refuse a model that lacks the dates of the `first`, or its values of the targets' `names`."""
    source = model.source
    pairs = [(_as_frame(source), _as_frame(first), names[~is_quarterly])]
    if first.quarterly is not None and is_quarterly.any():
        if source.quarterly is None:
            raise ValueError(
                f"Model {_checks.quoted(model.name)} has no quarterly series to nowcast. Pass them "
                "as endog_quarterly, or name monthly series in targets."
            )
        # Its other quarterly series may start earlier or end later than the targets.
        own = as_quarterly_frame(source.quarterly).reindex(first.quarterly.labels.index)
        pairs.append((own, as_quarterly_frame(first.quarterly), names[is_quarterly]))
    for own, shared, wanted in pairs:
        if not own.index.equals(shared.index):
            problem = "other dates"
        elif len(absent := wanted[~wanted.isin(own.columns)]):
            problem = f"no {_checks.name_some(absent)}"
        elif not np.array_equal(own[wanted], shared[wanted], equal_nan=True):
            problem = "other values"
        else:
            continue
        raise ValueError(
            f"Model {_checks.quoted(model.name)} has {problem}, unlike the first model. Build all "
            "models on the same dates, and name the series that they share in targets."
        )


def _as_frame(source: ModelInput) -> pd.DataFrame:
    labels = source.given.labels
    return pd.DataFrame(source.given.values, labels.index, labels.columns, copy=False)


def with_transforms_of(model: Model, targets: Targets) -> Model:
    """Fix a model's transforms of the targets that are scored as "model"; refuse other ones."""
    groups = [group for group in targets.groups if group.units.name == "model"]
    if not groups:
        return model
    codes = model.source.codes
    settled = pd.concat(
        [pd.Series(group.scored_transforms.codes, group.panel.labels.columns) for group in groups]
    )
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
    model: Model, vintages: Vintages, design: Design, require_bands: bool, origins: range
) -> dict[Any, Marginals]:
    """Estimate a model at the first of some origins, and forecast from each.

    Parameters
    ----------
    model, vintages, design
        The model, the data that it gets, and what it forecasts.
    require_bands : bool
        Whether bands beyond a size limit are an error. Otherwise they are left out.
    origins : range
        One of the design's `runs`.

    Returns
    -------
    dict of Marginals
        By the model's names, the run's cells by targets; NaN where there is no forecast.
    """
    count, done = len(design.cells_of(origins)[0]), 0
    forecasts = {name: design.targets.blank(count) for name in model.methods}
    fits = _fits(model.spec, vintages, design, origins)
    for origin in origins:
        cells = done + np.arange(len(design.figures_from(origin)))[:, None]
        done += len(cells)
        try:
            for name, series, request in _requests(model, design, origin, *next(fits)):
                found = _with_any_bands(request, require_bands)
                forecasts[name] = put(forecasts[name], (cells, series), found)
        except ValueError as error:
            date = design.panel.labels.text(origin - 1)
            raise type(error)(
                f"Model {_checks.quoted(model.name)} at origin {date}: {error}"
            ) from error
    return forecasts


def _requests(
    model: Model, design: Design, origin: int, applied: AppliedModel, exog: Array | None
) -> Iterator[tuple[Any, Array, Forecast]]:
    """Yield each of a model's names, the targets that it covers at an origin, and its request."""
    due, figures, series = design.figures_from(origin), [], []
    for group in design.targets.groups if due.size else ():
        # The fit leaves out a series that has not started, or has gaps under "drop-series".
        columns = applied.series_labels.columns.get_indexer(group.panel.labels.columns)
        if (is_modelled := columns >= 0).any():
            first = 0 if group.is_quarterly else origin - applied.source.given.nobs
            figures.append(applied.figures(columns[is_modelled], group.units.select(due, first)))
            series.append(group.columns[is_modelled])
    for name, options in model.methods.items() if figures else ():
        request = Forecast(
            applied=applied, options=AUTO if design.nowcast else options, targets=figures, exog=exog
        )
        yield name, np.concatenate(series), request


def _with_any_bands(request: Forecast, require_bands: bool) -> Marginals:
    """Return figures with bands for every step, failing that for the first, or else for none."""
    if (found := _with_bands(request, require_bands)) is not None:
        return found
    points = request.marginals(False)
    points = replace(points, std=np.full(points.center.shape, np.nan))
    if len(points.center) > 1:
        first_step = [replace(one, units=one.units.select(slice(1))) for one in request.targets]
        if (found := _with_bands(replace(request, targets=first_step), False)) is not None:
            return found.followed_by(points.rows(slice(1, None)))
    return points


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


def _fits(
    spec: Specification, vintages: Vintages, design: Design, origins: range
) -> Iterator[tuple[AppliedModel, Array | None]]:
    """Yield the fit on the data known at each origin, and the regressors on the steps ahead."""
    ends = design.targets.ends[design.target_rows[design.cells_of(origins)]]
    stop = max(int(ends.max()) + 1, origins[-1])

    def estimated(origin: int) -> tuple[AppliedModel, Panel, int]:
        """Return a fit, the rows from its window's first with its regressors, and that first."""
        window = vintages.training(origin)
        panel = vintages.source.as_known_in(window, stop)
        return fit_input(vintages.to_fit(origin), spec), panel, window.start

    applied, panel, first = estimated(origins[0])
    for origin in origins:
        if origin > origins[0]:
            known = _series_of(applied, vintages.known(panel.rows(slice(origin - first)), origin))
            if _can_take(applied, known):
                applied = applied.on(known)
            else:
                applied, panel, first = estimated(origin)
        yield applied, None if panel.exog is None else panel.exog[origin - first :]


def _series_of(applied: AppliedModel, known: ModelInput) -> ModelInput:
    """Return the series of some data that a fit has."""

    def among(panel: Panel) -> Panel:
        return panel.series(
            np.flatnonzero(panel.labels.columns.isin(applied.series_labels.columns))
        )

    return replace(
        known, given=among(known.given), quarterly=known.quarterly and among(known.quarterly)
    )


def _can_take(applied: AppliedModel, known: ModelInput) -> bool:
    """Whether new data has a log wherever the fit needs one, and no gap under "drop-series"."""
    values = known.given.values
    if known.missing == "drop-series" and np.isnan(values).any():
        return False
    return not (values[:, applied.differencing.logged] <= 0).any()
