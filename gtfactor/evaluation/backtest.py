"""Compare models by forecasting a sample's later dates from its earlier ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gtfactor import _checks, limits
from gtfactor._parallel import run_tasks
from gtfactor._typing import Array
from gtfactor.evaluation.origins import (
    BENCHMARKS,
    Contender,
    Schedule,
    benchmark_forecasts,
    model_forecasts,
)
from gtfactor.evaluation.scores import BacktestResults
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.inputs.model_input import ModelInput
from gtfactor.panel.checked import Panel

_SETTINGS = ("order", "trend", "ar_lags")


def backtest(
    models: Mapping[Any, Any],
    start: Any,
    *,
    steps: int = 1,
    window: int | None = None,
    refit_every: int | None = 1,
    benchmarks: Sequence[str] | None = ("mean", "ar"),
    n_jobs: int = 1,
    progress: bool | str = "auto",
    targets: Any = None,
    **forecast_options: Any,
) -> BacktestResults:
    """Forecast from each origin in turn, using only the data up to it.

    Parameters
    ----------
    models : dict
        Names, each with an unfitted model or a pair of a model and its own forecast options, as
        in ``{"GT": model, "BN": (other, {"method": "di"})}``. All must hold the same data.
    start : int or date
        The size of the first training sample, or its last date.
    steps : int, default 1
        The longest horizon.
    window : int, optional
        The length of a rolling training window; by default the window expands.
    refit_every : int or None, default 1
        The number of origins between estimates, or None to estimate only once. In between, the
        parameters stay as they are and new data is taken in.
    benchmarks : sequence of {"mean", "ar"}, default both
        The training mean, and an AR(1) with a constant for each series.
    n_jobs : int, default 1
        The number of joblib workers, or -1 for all. The result does not depend on it.
    progress : bool or "auto", default "auto"
        Whether to show a progress bar; "auto" does after three seconds.
    targets : label or list of labels, optional
        The series to forecast and score; all by default.
    **forecast_options
        `method`, `order`, `trend` and `ar_lags`, for the models that do not set their own.
        Without a `method`, each model uses its `forecast_method`.

    Returns
    -------
    BacktestResults
        The errors, with measures and tests of accuracy.

    Notes
    -----
    Scaling, filling, the choice of r and K, and tuning are all redone on each training window.
    A model with regressors is given their actual future values, so its forecasts are conditional.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, backtest, datasets
    >>> model = GTFactorModel(datasets.load_macro(), k_factors=3)
    >>> backtest({"GT": model}, "2004Q4", steps=2).relative_msfe.columns.tolist()
    ['GT', 'mean', 'ar']
    """
    entries = _entries(models, forecast_options)
    benchmarks = [benchmarks] if isinstance(benchmarks, str) else list(benchmarks or ())
    for name in benchmarks:
        if _checks.choice("benchmarks", name, BENCHMARKS) in entries:
            raise ValueError(
                f"{name!r} names a benchmark. Rename the model, or drop the benchmark."
            )
    first = next(iter(entries.values()))[0]._source.trimmed()
    panel = first.given
    schedule = _schedule(panel, start, steps, window, refit_every)
    columns = panel.labels.find_series(targets)[0]
    limits.OUTPUT_CELLS.check(
        (panel.nobs - schedule.start) * steps * len(columns) * (len(entries) + 2)
    )

    # Entries that differ only in how they forecast share one estimate at each origin.
    contenders: dict[int, Contender] = {}
    for name, (model, options) in entries.items():
        if id(model) not in contenders:
            source = model._source.trimmed()
            own_columns = _same_series(source, panel, name)[columns]
            contenders[id(model)] = Contender(
                name=repr(name), source=source, spec=model._spec, methods=[], targets=own_columns
            )
        contenders[id(model)].methods.append(options)
    runs = schedule.runs()
    tasks = [(contender, run) for contender in contenders.values() for run in runs]
    done = iter(
        run_tasks(partial(model_forecasts, schedule), tasks, n_jobs=n_jobs, progress=progress)
    )
    by_model = {key: iter(np.concatenate([next(done) for _ in runs], axis=1)) for key in contenders}
    forecasts = {name: next(by_model[id(model)]) for name, (model, _) in entries.items()}

    panel = panel.series(columns)
    reference = benchmark_forecasts(schedule, panel, first.codes, "mean")
    for name in benchmarks:
        forecasts[name] = (
            reference if name == "mean" else benchmark_forecasts(schedule, panel, first.codes, name)
        )
    return BacktestResults(replace(panel, exog=None), schedule, forecasts, reference)


def _entries(models: Any, shared: dict[str, Any]) -> dict[Any, tuple[Any, ForecastOptions]]:
    usage = "models must be a dict such as {'GT': model, 'DI': (model, {'method': 'di'})}"
    if not isinstance(models, Mapping) or not models:
        raise TypeError(f"{usage}, with at least one model.")
    entries = {}
    for name, entry in models.items():
        is_pair = isinstance(entry, tuple | list) and len(entry) == 2
        model, own = entry if is_pair else (entry, {})
        if not isinstance(getattr(model, "_source", None), ModelInput) or not isinstance(
            own, Mapping
        ):
            raise TypeError(
                f"{usage}, but {name!r} is a {type(entry).__name__}. If it is a fit, pass its "
                "model attribute."
            )
        method = own.get("method") or shared.get("method") or model._spec.forecast_method
        # "auto" takes no settings, so those meant for the other models pass it by.
        is_own_choice = own.get("method") or not shared.get("method")
        passed_by = _SETTINGS if method == "auto" and is_own_choice else ()
        options = {key: value for key, value in shared.items() if key not in passed_by}
        entries[name] = (model, ForecastOptions.from_keywords({**options, **own, "method": method}))
    return entries


def _schedule(panel: Panel, start: Any, steps: int, window: Any, refit_every: Any) -> Schedule:
    labels, nobs = panel.labels, panel.nobs
    limits.STEPS.check(_checks.integer("steps", steps))
    is_size = _checks.is_integer(start) and start <= nobs
    size = int(start) if is_size else labels.row(start, "start", last=True) + 1
    if not 1 <= size <= nobs - steps:
        raise ValueError(
            f"start={start!r} must leave dates to train on and {steps} to forecast, of the {nobs} "
            f"from {labels.text(0)} to {labels.text(-1)}. Move it, or use fewer steps."
        )
    if window is not None and _checks.integer("window", window) > size:
        raise ValueError(
            f"window={window} is longer than the {size} dates before the first origin. Shorten "
            "it, or start later."
        )
    every = nobs if refit_every is None else _checks.integer("refit_every", refit_every)
    return Schedule(start=size, nobs=nobs, steps=int(steps), window=window, refit_every=every)


def _same_series(source: ModelInput, panel: Panel, name: Any) -> Array:
    """Return where a model keeps each of the first model's series."""
    own = source.given
    positions = own.labels.columns.get_indexer(panel.labels.columns)
    if not own.labels.index.equals(panel.labels.index):
        problem = "other dates"
    elif np.any(positions < 0):
        problem = f"no {_checks.name_some(panel.labels.columns[positions < 0])}"
    elif not np.array_equal(own.values[:, positions], panel.values, equal_nan=True):
        problem = "other values"
    else:
        return np.asarray(positions)
    raise ValueError(
        f"Model {name!r} has {problem}, unlike the first model. Build all models on the same data."
    )
