"""Compare models by forecasting a sample's later dates from its earlier ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor.evaluation.benchmarks import Benchmarks, read_benchmarks
from gtfactor.evaluation.entries import Entry, read_models
from gtfactor.evaluation.origins import Contender
from gtfactor.evaluation.outside import Outsider
from gtfactor.evaluation.race import Grid, Pool, Race, Runner
from gtfactor.evaluation.schedule import Schedule, read_schedule
from gtfactor.evaluation.scores import BacktestResults
from gtfactor.evaluation.spans import dates_named
from gtfactor.evaluation.targets import Targets
from gtfactor.panel.labels import Labels
from gtfactor.pipeline.units_option import read_units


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
        The series to forecast and score; by default all those of the first model.
    units : {"data", "model", "change", "growth", "annualized", "yoy"}, default "data"
        The figures to score, as in `GTFactorResults.forecast`. Under "model", a target's transform
        is chosen once, on the first training window.
    bands : bool, default False
        Compute the models' bands now. Otherwise the first score that needs them runs the models
        again.
    benchmark_exclude : date, (first, last) or list of these, optional
        Dates that the benchmarks leave out of their estimates, such as ``("2020-03", "2020-12")``.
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
    panel = entries[0].source.given
    schedule = read_schedule(panel.labels, start, steps, window, refit_every)
    scored = _targets(entries[0], targets, units, schedule)
    limits.OUTPUT_CELLS.check(
        (panel.nobs - schedule.start) * steps * scored.width * (len(models) + 2)
    )
    excluded = dates_named(panel.labels, benchmark_exclude, "benchmark_exclude")
    contenders = [_contender(entry, scored, schedule, bands) for entry in entries]
    outsiders = [
        Outsider(name=name, function=function, panel=panel, targets=scored, schedule=schedule)
        for name, function in functions.items()
    ]

    pool = Pool(schedule.runs(), n_jobs, progress)
    # Functions go first, so that a mistake in one shows at once.
    runners: list[Runner] = [*outsiders, *contenders]
    race = Race(
        targets=scored,
        grid=_grid(panel.labels, schedule),
        models=pool.forecast(runners),
        banded={
            name: replace(contender, bands=True)
            for contender in contenders
            for name in contender.methods
            if not contender.bands
        },
        pool=pool,
        benchmarks=Benchmarks(scored, schedule, excluded),
    )
    return BacktestResults(race, [*models, *dict.fromkeys(benchmarks)])


def _targets(first: Entry, names: Any, units: str, schedule: Schedule) -> Targets:
    panel, training = first.source.given, schedule.training(schedule.start)
    in_units = read_units(units, panel.labels)
    if in_units.lag >= training.stop - training.start:
        raise ValueError(
            f"units={units!r} looks {in_units.lag} dates back, and the first training window has "
            f"{training.stop - training.start}. Start later, or lengthen the window."
        )
    panel = replace(panel.series(pd.unique(panel.labels.find_series(names)[0])), exog=None)
    targets = Targets(panel, in_units, first.source.codes)
    if units != "model":
        return targets
    # Errors can be compared across origins only if they are errors in the same thing.
    settled = pd.Series(targets.differencing(training).codes, panel.labels.columns)
    return replace(targets, codes=settled)


def _contender(entry: Entry, targets: Targets, schedule: Schedule, bands: bool) -> Contender:
    columns = entry.columns_of(targets.panel, entry.source.given)
    if targets.units.name == "model":
        entry = entry.with_codes(targets.codes)
    formula = entry.source.formula
    return Contender(
        source=entry.source,
        spec=entry.spec,
        methods=entry.methods,
        columns=columns,
        targets=targets,
        schedule=schedule,
        # The caller's own functions may have changed, or be gone, by the time of a second run.
        bands=bands or bool(formula and formula.namespace),
    )


def _grid(labels: Labels, schedule: Schedule) -> Grid:
    known, steps = np.arange(schedule.start, schedule.nobs)[:, None], np.arange(schedule.steps)
    return Grid(
        rows=known + steps,
        origins=labels,
        origin_rows=known - 1 + 0 * steps,
        axis="step",
        overlaps=steps + 1,
        training=schedule.training(schedule.start),
        design={
            "Window:": "expanding" if schedule.window is None else f"rolling, {schedule.window}",
            "Estimates:": f"{len(schedule.runs()):,}",
            "Steps:": str(schedule.steps),
        },
    )
