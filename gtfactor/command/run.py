"""What the command does: read, fit, forecast and nowcast."""

import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from gtfactor import GTFactorModel, GTFactorResults, _checks, datasets, limits
from gtfactor.command import output
from gtfactor.command.flags import reader_options
from gtfactor.command.periods import Periods
from gtfactor.exceptions import SkippedDataWarning, warn
from gtfactor.limits import check_forecast_size
from gtfactor.readers import fred
from gtfactor.readers.options import Options
from gtfactor.readers.read import parse_file
from gtfactor.readers.sources import Source
from gtfactor.report.unit_names import in_title


def run(arguments: Namespace) -> str:
    """Do what the flags ask, and return the text to print."""
    _check(arguments)
    in_levels = _in_levels(arguments)
    data, is_fred = _load(arguments)
    for _ in range(min(arguments.diff, len(data))):
        data = data.diff().iloc[1:]
    quarterly = _load_quarterly(arguments, data)
    results = _fit(arguments, data, quarterly, is_fred)
    periods = Periods(arguments, results._applied)

    names, method = results.transforms.index, arguments.method or ("auto" if in_levels else "var")
    request: dict[str, Any] = {
        "units": _by_series(arguments.units, names),
        "given": periods.given,
        "given_units": _by_series(arguments.given_units, names),
    }
    alpha, tables = _alpha(arguments, method), []
    if (targets := _targets(arguments, data, quarterly, periods.steps)) != []:
        ask = {"method": method, "targets": targets, "average": periods.average, **request}
        title = _title(arguments, method, request["units"], is_fred)
        forecast = results.forecast if alpha is None else results.get_forecast
        tables.append(_printout(title, alpha, forecast(periods.steps, **ask)))
    if quarterly is not None:
        title = f"Nowcast, {_in_title(request['units'])}"
        nowcast = results.nowcast if alpha is None else results.get_nowcast
        quarters = periods.average if _unit(arguments) == "Q" else "Q"
        tables.append(_printout(title, alpha, nowcast(average=quarters, **request)))

    text = "\n\n".join([str(results.summary()), *map(output.as_text, tables)])
    if arguments.output:
        output.write(tables, Path(arguments.output))
        text += f"\nWrote {Path(arguments.output)}."
    return text


def _in_levels(arguments: Namespace) -> bool:
    flags = ("transform", "units", "average", "quarterly", "given")
    return any(getattr(arguments, flag) is not None for flag in flags)


def _check(arguments: Namespace) -> None:
    if isinstance(arguments.steps, int):
        check_forecast_size(arguments.steps, 1)
    limits.DIFFERENCES.check(_checks.integer("--diff", arguments.diff, 0))
    if arguments.alpha is not None:
        _checks.fraction("--alpha", arguments.alpha)
    if _in_levels(arguments) and (arguments.diff or arguments.fred_outliers):
        raise ValueError(
            "--transform, --units, --average, --given and --quarterly work on levels, so leave out "
            "--diff and --fred-outliers. To difference every series, give --transform diff."
        )
    written = arguments.output and Path(arguments.output)
    read = filter(os.path.exists, filter(None, [arguments.file, arguments.quarterly]))
    if written and written.exists() and any(map(written.samefile, read)):
        raise ValueError("--output is the input file. Choose another name.")


def _source(argument: str) -> Source:
    return sys.stdin.buffer if argument == "-" else argument


def _load(arguments: Namespace) -> tuple[pd.DataFrame, bool]:
    """Return the panel, and whether it came from a FRED file."""
    if arguments.file is None:
        return datasets.load_macro(levels=_in_levels(arguments)), False
    parsed = parse_file(_source(arguments.file), reader_options(arguments))
    if fred.CODE_ROW in parsed.descriptions or arguments.tcodes or arguments.fred_outliers:
        transform = not _in_levels(arguments)
        return fred.apply_file_codes(
            parsed, transform, arguments.fred_outliers, arguments.tcodes
        ), True
    empty = parsed.frame.columns[parsed.frame.isna().all()]
    if empty.empty or arguments.missing == "drop-series":
        return parsed.frame, False
    warn(SkippedDataWarning, f"Series with no figures are left out: {_checks.name_some(empty)}.")
    return parsed.frame.drop(columns=empty), False


def _load_quarterly(arguments: Namespace, monthly: pd.DataFrame) -> pd.DataFrame | None:
    """Return the targets in the quarterly file that the monthly panel lacks."""
    if arguments.quarterly is None:
        return None
    parsed = parse_file(_source(arguments.quarterly), Options())
    is_fred = fred.CODE_ROW in parsed.descriptions
    frame = fred.apply_file_codes(parsed, False) if is_fred else parsed.frame
    names = frame.columns[~frame.columns.isin(monthly.columns) & frame.notna().any()]
    named = [*(arguments.targets or names), *(flag[0] for flag in arguments.given or ())]
    wanted = names[names.isin(named)]
    if wanted.empty:
        raise ValueError(
            "--quarterly has nothing to nowcast. It needs a series that the monthly file lacks, "
            f"and that --targets names if given. It has {_checks.name_some(frame.columns)}."
        )
    return frame[wanted]


def _by_series(flags: list[tuple[str, str]] | None, names: pd.Index) -> str | dict[str, str]:
    """Return one name of units, or a dict of them if any flag names its series."""
    chosen = dict(flags or ())
    usual = chosen.pop("", "data")
    return dict.fromkeys(names, usual) | chosen if chosen else usual


def _unit(arguments: Namespace) -> str | None:
    """Return the letter of ``--average``."""
    return None if arguments.average is None else str(arguments.average[0])


def _targets(
    arguments: Namespace, data: pd.DataFrame, quarterly: pd.DataFrame | None, steps: int
) -> list[str] | None:
    """Return the series to forecast. Quarterly ones join the others under --average Q or Y."""
    if arguments.targets is None:
        return None
    names = list(dict.fromkeys(arguments.targets))
    own = [name for name in names if quarterly is None or name not in quarterly]
    if unknown := [name for name in own if name not in data]:
        raise ValueError(
            f"--targets names {_checks.name_some(unknown)}, and the series are "
            f"{_checks.name_some(data.columns)}."
        )
    months = {"Q": 3, "Y": 12}.get(_unit(arguments) or "")
    # With too few steps for a whole period, quarterly targets on their own are just nowcast.
    return names if months and (own or steps >= months) else own


def _fit(
    arguments: Namespace, data: pd.DataFrame, quarterly: pd.DataFrame | None, is_fred: bool
) -> GTFactorResults:
    options = {
        "k_factors": arguments.factors,
        "missing": arguments.missing or ("em" if is_fred else None),
        "outliers": arguments.outliers,
        "transform": arguments.transform,
        "endog_quarterly": quarterly,
        "seasonal": "auto"
        if arguments.period and arguments.seasonal is None
        else arguments.seasonal,
        "period": arguments.period,
    }
    build = GTFactorModel.from_levels if _in_levels(arguments) else GTFactorModel
    return build(data, **{key: value for key, value in options.items() if value is not None}).fit()


def _alpha(arguments: Namespace, method: str) -> float | None:
    """Return the level of the intervals, or None for points alone."""
    wanted = arguments.intervals
    if wanted is None:
        is_usual = method != "di" and (_in_levels(arguments) or arguments.targets)
        wanted = is_usual or arguments.alpha is not None
    return (arguments.alpha or 0.05) if wanted else None


def _title(arguments: Namespace, method: str, units: str | dict[str, str], is_fred: bool) -> str:
    title = f"Forecast by method {method!r}"
    if _in_levels(arguments):
        return f"{title}, {_in_title(units, _unit(arguments))}"
    changes = ["FRED's transformations"] * is_fred + ["differencing"] * bool(arguments.diff)
    return f"{title}, after {' and '.join(changes)}" if changes else title


def _in_title(units: str | dict[str, str], average: str | None = None) -> str:
    return in_title(units, average) if isinstance(units, str) else "in each series' own --units"


def _printout(title: str, alpha: float | None, found: Any) -> output.Printout:
    """Head what was `found`: point forecasts if `alpha` is None, and otherwise a prediction."""
    if alpha is None:
        return output.Printout(title, found, None)
    title += (
        f", with {100 * (1 - alpha):g}% intervals\n{found._summary(alpha, output.SERIES_SHOWN)}"
    )
    return output.Printout(title, found.predicted_mean, found.conf_int(alpha))
