"""Compare models by forecasting a sample's later dates from its earlier ones."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from gtfactor import _checks, limits
from gtfactor._docstrings import with_shared_text
from gtfactor._parallel import run_tasks
from gtfactor.evaluation.benchmarks import USUAL_BENCHMARKS, read_benchmarks
from gtfactor.evaluation.design import Design, read_design
from gtfactor.evaluation.distributions import put
from gtfactor.evaluation.factor_models import (
    model_forecasts,
    read_models,
    require_shared_data,
    with_transforms_of,
)
from gtfactor.evaluation.functions import function_forecasts
from gtfactor.evaluation.losses import LossTable
from gtfactor.evaluation.publication_lags import PublicationLags, read_lags
from gtfactor.evaluation.scores import BacktestResults
from gtfactor.evaluation.seasonal_naive import SEASONAL_NAIVE, Seasons
from gtfactor.evaluation.targets import read_targets, target_names
from gtfactor.evaluation.vintages import Vintages
from gtfactor.exceptions import UnitsWarning, warn
from gtfactor.forecasting.units import Marginals

# From a run of origins to the forecasts of one or more named models.
Forecaster = Callable[[range], dict[Any, Marginals]]


@with_shared_text
def backtest(
    models: Mapping[Any, Any],
    start: Any,
    *,
    steps: int = 1,
    window: int | None = None,
    refit_every: int | None = 1,
    benchmarks: Sequence[str] | None = USUAL_BENCHMARKS,
    n_jobs: int = 1,
    progress: bool | str = "auto",
    targets: Any = None,
    units: Any = "data",
    bands: bool = False,
    benchmark_exclude: Any = None,
    publication_lags: Mapping[Any, int] | None = None,
    average: str | None = None,
    **forecast_options: Any,
) -> BacktestResults:
    """Forecast from each origin in turn, using only the data up to it.

    Parameters
    ----------
    models : dict
        Names, each with an unfitted model, a pair of a model and its own forecast options, or a
        function, as in ``{"GT": model, "BN": (other, {"method": "di"}), "ARIMA": function}``.
        The models must share their dates and the targets. At each origin,
        ``function(past, steps)`` gets a copy of the first model's data up to it. It returns
        forecasts in the data's units: a frame of steps by series, a statsmodels prediction,
        whose bands are scored too, or a dict of either by series.
    start : int or date
        The size of the first training sample, or its last date.
    steps : int, default 1
        The longest horizon, in dates of the panel: months, even for quarterly targets.
    window : int, optional
        The length of a rolling training window; by default the window expands.
    refit_every : int or None, default 1
        The number of origins between estimates, or None to estimate only once. In between, the
        parameters stay as they are and new data is taken in.
    benchmarks : sequence of str, default ("mean", "ar")
        "mean" is the training mean, and "ar1" to "ar24" are least-squares autoregressions with a
        constant. "ar" has one lag, and "ar-bic" up to 12. All forecast the first model's
        transformed series; with "-once", as in "ar4-once", they difference it at most once, which
        is harder to beat. "no-change" repeats the last figure, in `units`, and "seasonal-naive" the
        last season: the year, or the week for daily and hourly data.
    n_jobs : int, default 1
        The number of joblib workers, or -1 for all. The result does not depend on it.
    progress : bool or "auto", default "auto"
        Whether to show a progress bar; "auto" does after three seconds.
    targets : label or list of labels, optional
        The series to forecast and score; by default all those of the first model, or its
        `endog_quarterly` if it has that. Quarterly series alone, with one step and no `average`,
        are nowcast in each month of their quarter, and the results have those three months in
        place of steps. Otherwise they are forecast, and monthly ones beside them are averaged.
    units : {"data", "model", "change", "growth", "annualized", "yoy"} or dict, default "data"
        The figures to score: as given; as transformed; the difference from the date before; or per
        cent on the date before, that compounded to a year, or per cent on a year before. Under
        "model", a target's transform is chosen once, on the first training window. A dict gives
        each series its own, and "data" to those that it leaves out.
    bands : bool, default False
        Bands are always computed with the point forecasts, and are left out where they would pass
        a size limit. True makes that a `LimitError`.
    benchmark_exclude : date, (first, last) or list of these, optional
        Dates that the benchmarks leave out of their estimates, such as ``("2020-03", "2020-12")``.
    publication_lags : dict, optional
        With quarterly targets, by series, the months that its values lag behind the panel's last.
        By default those of the sample's own ragged edge, and at least one for a quarterly series.
        A series that is over six months behind there counts as discontinued, and gets the others'
        median.
    average : {"M", "Q", "Y"}, optional
        Score the means over calendar periods, with `units` from period to period: at each origin,
        the table of ``forecast(steps, average=average)``. A figure's step is the number of dates
        from the origin to its period's end. "Y-MAR" names the last month of a fiscal year.
    **forecast_options
        For the models that do not set their own: `method` ("var", "ar", "di" or "auto"; by default
        each model's `forecast_method`), and for the first three the factors' lags `order`, the
        `trend` ("c", "n" or "ct") and each series' own `ar_lags`.

    Returns
    -------
    BacktestResults
        The errors, with measures and tests of accuracy.

    Raises
    ------
    TypeError
        If `models` has no factor model, or holds fitted results in place of a model.
    ValueError
        If `start` or `window` leaves too few dates, the models do not share their dates and
        targets, or a model or function fails at some origin, which the message names.
    $unknown_series
    $limit

    Warns
    -----
    UnitsWarning
        If some dates are not scored, as a rate has no positive base there.
    CalendarWarning
        If a series counts as discontinued in a backtest with quarterly targets.
    GTFactorWarning
        Any that a model gives when it is fitted or forecasts.

    Notes
    -----
    Seasons, transforms, scale, fill, r, K and the tuning are found anew in each training window.
    A model with regressors is given their actual future values, so its forecasts are conditional.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, backtest, datasets
    >>> model = GTFactorModel(datasets.load_macro(), k_factors=3)
    >>> backtest({"GT": model}, "2004Q4", steps=2).relative_msfe.columns.tolist()
    ['GT', 'mean', 'ar']
    """
    factor_models, functions = read_models(models, forecast_options)
    benchmarks, bands = read_benchmarks(benchmarks), _checks.flag("bands", bands)
    if taken := [name for name in benchmarks if name in models]:
        raise ValueError(
            f"{taken[0]!r} names a benchmark. Rename the model, or drop the benchmark."
        )
    limits.STEPS.check(_checks.integer("steps", steps))
    first = factor_models[0].source
    names, is_quarterly = target_names(first, targets)
    if nowcast := bool(is_quarterly.all()) and steps == 1 and average is None:
        _refuse_forecast_options(models, forecast_options)
    for model in factor_models:
        require_shared_data(model, first, names, is_quarterly)
    lags: Sequence[PublicationLags | None] = [None] * len(factor_models)
    if is_quarterly.any():
        lags = read_lags(publication_lags, [model.source for model in factor_models], names)
    elif publication_lags is not None:
        raise ValueError(
            "publication_lags is for nowcasts, and other forecasts of quarterly series. Name "
            "series of endog_quarterly in targets, or leave it out."
        )
    scored = read_targets(
        first,
        lags[0],
        names,
        units=units,
        average=average,
        nowcast=nowcast,
        benchmark_exclude=benchmark_exclude,
    )
    design = read_design(
        Vintages(first, lags[0], window),
        scored,
        start=start,
        steps=steps,
        refit_every=refit_every,
        average=average,
        nowcast=nowcast,
    )
    limits.OUTPUT_CELLS.check(len(design.origins) * steps * scored.width * (len(models) + 2))
    if SEASONAL_NAIVE in benchmarks:
        Seasons.of(design)  # refuses before the models have run

    # Functions go first, so that a mistake in one shows at once.
    forecasters = [partial(function_forecasts, *named, design) for named in functions.items()]
    for model, own_lags in zip(factor_models, lags, strict=True):
        model = with_transforms_of(model, design.targets)
        vintages = Vintages(model.source, own_lags, window)
        forecasters.append(partial(model_forecasts, model, vintages, design, bands))
    forecasts = _run(forecasters, design, n_jobs, progress)
    if len(undefined := scored.undefined_rates(design.target_rows.min())):
        warn(
            UnitsWarning,
            "A rate in per cent needs a positive base, so some dates are not scored for "
            f"{_checks.name_some(undefined)}. Use units='change' for these.",
        )
    every_date = np.ones(len(scored.ends), bool)
    losses = LossTable(design, forecasts, {}, list(models), every_date)
    return BacktestResults(losses.including(*benchmarks))


def _run(
    forecasters: Sequence[Forecaster], design: Design, n_jobs: int, progress: bool | str
) -> dict[Any, Marginals]:
    """Run each forecaster over all origins; return each model's forecasts, as cells by series."""
    tasks = [(forecaster, origins) for forecaster in forecasters for origins in design.runs()]
    forecasts: dict[Any, Marginals] = {}
    results = run_tasks(_run_task, tasks, n_jobs=n_jobs, progress=progress)
    for (_, origins), done in zip(tasks, results, strict=True):
        for name, found in done.items():
            if name not in forecasts:
                forecasts[name] = design.targets.blank(*design.is_due.shape)
            forecasts[name] = put(forecasts[name], design.cells_of(origins), found)
    return forecasts


def _run_task(task: tuple[Forecaster, range]) -> dict[Any, Marginals]:
    return task[0](task[1])


def _refuse_forecast_options(models: Mapping[Any, Any], shared: dict[str, Any]) -> None:
    own = [key for entry in models.values() if isinstance(entry, tuple | list) for key in entry[1]]
    if options := [*shared, *own]:
        raise ValueError(
            f"A nowcast is of the current quarter, and takes no {_checks.name_some(options)}. "
            "Leave that out, or forecast further with steps."
        )
