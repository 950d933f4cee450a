"""Compare models by forecasting a sample's later dates from its earlier ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from gtfactor import _checks, limits
from gtfactor.evaluation.benchmarks import read_benchmarks
from gtfactor.evaluation.course import Course
from gtfactor.evaluation.entries import read_models
from gtfactor.evaluation.nowcasts import nowcast_course, quarterly_targets
from gtfactor.evaluation.race import Pool, Race
from gtfactor.evaluation.schedule import read_schedule
from gtfactor.evaluation.scores import BacktestResults
from gtfactor.evaluation.spans import dates_named
from gtfactor.evaluation.targets import read_targets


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
    units: str = "data",
    bands: bool = False,
    benchmark_exclude: Any = None,
    publication_lags: Mapping[Any, int] | None = None,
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
        The longest horizon.
    window : int, optional
        The length of a rolling training window; by default the window expands.
    refit_every : int or None, default 1
        The number of origins between estimates, or None to estimate only once. In between, the
        parameters stay as they are and new data is taken in.
    benchmarks : sequence of str, default ("mean", "ar")
        "mean" is the training mean, and "ar1" to "ar24" are least-squares autoregressions with a
        constant. "ar" has one lag, and "ar-bic" up to 12. All forecast the first model's
        transformed series. "no-change" repeats the last figure, in `units`.
    n_jobs : int, default 1
        The number of joblib workers, or -1 for all. The result does not depend on it.
    progress : bool or "auto", default "auto"
        Whether to show a progress bar; "auto" does after three seconds.
    targets : label or list of labels, optional
        The series to forecast and score; by default all those of the first model, or its
        `endog_quarterly` if it has that. Quarterly series are nowcast in each month of their
        quarter, and the results then have those three months in place of steps.
    units : {"data", "model", "change", "growth", "annualized", "yoy"}, default "data"
        The figures to score, as in `GTFactorResults.forecast`. Under "model", a target's transform
        is chosen once, on the first training window.
    bands : bool, default False
        Compute the models' bands now. Otherwise the first score that needs them runs the models
        again.
    benchmark_exclude : date, (first, last) or list of these, optional
        Dates that the benchmarks leave out of their estimates, such as ``("2020-03", "2020-12")``.
    publication_lags : dict, optional
        For nowcasts, by series, the months that its values lag behind the panel's last. By default
        those of the sample's own ragged end, and at least one for a quarterly series.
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
    entries, functions = read_models(models, forecast_options)
    benchmarks, bands = read_benchmarks(benchmarks), _checks.flag("bands", bands)
    if taken := [name for name in benchmarks if name in models]:
        raise ValueError(
            f"{taken[0]!r} names a benchmark. Rename the model, or drop the benchmark."
        )
    first = entries[0].source
    schedule = read_schedule(first.given.labels, start, steps, window, refit_every)
    course: Course
    if (quarterly := quarterly_targets(entries, targets)) is not None:
        _refuse_forecast_options(models, steps, forecast_options)
        course = nowcast_course(entries, quarterly, schedule, units, publication_lags)
    elif publication_lags is not None:
        raise ValueError(
            "publication_lags is for nowcasts. Name series of endog_quarterly in targets, or leave "
            "it out."
        )
    else:
        training = schedule.training(schedule.start)
        scored = read_targets(first.given, first.codes, targets, units, training)
        course = Course(panel=first.given, targets=scored, schedule=schedule)
    limits.OUTPUT_CELLS.check(
        (schedule.nobs - schedule.start) * steps * course.targets.width * (len(models) + 2)
    )
    excluded = dates_named(course.targets.panel.labels, benchmark_exclude, "benchmark_exclude")
    contenders = [course.contender(entry, bands) for entry in entries]
    outsiders = [course.outsider(name, function) for name, function in functions.items()]

    pool = Pool(course.schedule.runs(), n_jobs, progress, course.origins_a_row)
    race = Race(
        targets=course.targets,
        grid=course.grid,
        # Functions go first, so that a mistake in one shows at once.
        models=pool.forecast([*outsiders, *contenders]),
        banded={
            name: replace(contender, bands=True)
            for contender in contenders
            for name in contender.methods
            if not contender.bands
        },
        pool=pool,
        benchmarks=course.benchmarks(excluded),
    )
    return BacktestResults(race, [*models, *dict.fromkeys(benchmarks)])


def _refuse_forecast_options(models: Mapping[Any, Any], steps: int, shared: dict[str, Any]) -> None:
    own = [key for entry in models.values() if isinstance(entry, tuple | list) for key in entry[1]]
    if options := [*(["steps"] if steps > 1 else []), *shared, *own]:
        raise ValueError(
            f"A nowcast is of the current quarter, and takes no {_checks.name_some(options)}. "
            "Leave that out, or name monthly series in targets."
        )
