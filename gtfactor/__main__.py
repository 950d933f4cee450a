"""``python -m gtfactor [FILE]``: fit a panel, and print its summary and a forecast."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import pandas as pd

from gtfactor import GTFactorModel, __version__, _checks, datasets, limits
from gtfactor.exceptions import SkippedDataWarning, collect_warnings, warn
from gtfactor.forecasting.base import METHODS
from gtfactor.panel.gaps import MISSING_OPTIONS
from gtfactor.pipeline.requirements import check_forecast_size
from gtfactor.readers import fred
from gtfactor.readers.flags import add_reader_flags, count_or_name, reader_options
from gtfactor.readers.read import read_sheet
from gtfactor.report.tables import shorten, spreadsheet_safe

_SERIES_SHOWN = 20
# Advice in the library's messages that has other words on the command line.
_REWORDINGS = {
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--no-dayfirst",
    " to read_panel": "",
    "Use read_panel.": "Leave out --tcodes and --fred-outliers.",
    "df.diff().dropna() or np.log(df).diff().dropna()": "--diff",
    "k_factors must": "--factors: k_factors must",
    "k_factors=": "factors=",
    "give k_factors": "give --factors",
    "stopped at max_factors=": "stopped at r = ",
    " or a larger max_factors": "",
    "Raise max_factors, or use": "Use",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gtfactor: error: {message} (see --help)\n")


def _parser() -> _Parser:
    parser = _Parser(
        prog="python -m gtfactor",
        description="Fit the Gao-Tsay factor model, and print its summary and a forecast.",
    )
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        help="a CSV, Excel, Stata, Parquet or FRED file (default: bundled US data)",
    )
    add("--factors", type=count_or_name, default="tsay", help="a number or a rule (default: tsay)")
    add("--steps", type=int, default=4, help="the number of steps to forecast (default: 4)")
    add("--method", choices=METHODS, default="var", help="the forecast method (default: var)")
    add(
        "--diff",
        type=int,
        nargs="?",
        const=1,
        default=0,
        metavar="N",
        help="difference the series, once or N times; the forecasts are then of differences",
    )
    add("--missing", choices=MISSING_OPTIONS, help="for gaps (default: raise; em for FRED files)")
    add("-o", "--output", metavar="CSV", help="write the whole forecast to this file")
    add("--version", action="version", version=f"gtfactor {__version__}")
    add_reader_flags(parser)
    return parser


def _load(arguments: argparse.Namespace) -> tuple[pd.DataFrame, bool]:
    """Return the panel, and whether it came from a FRED file."""
    if arguments.file is None:
        return datasets.load_macro(), False
    sheet = read_sheet(arguments.file, reader_options(arguments))
    if fred.CODE_ROW in sheet.descriptions or arguments.tcodes or arguments.fred_outliers:
        return fred.from_sheet(sheet, True, arguments.fred_outliers, arguments.tcodes), True
    empty = sheet.frame.columns[sheet.frame.isna().all()]
    if empty.empty or arguments.missing == "drop-series":
        return sheet.frame, False
    warn(SkippedDataWarning, f"Series with no figures are left out: {_checks.name_some(empty)}.")
    return sheet.frame.drop(columns=empty), False


def _run(arguments: argparse.Namespace) -> str:
    check_forecast_size(arguments.steps, 1)
    limits.DIFFERENCES.check(_checks.integer("--diff", arguments.diff, 0))
    output = arguments.output and Path(arguments.output)
    if output and arguments.file and output.exists() and output.samefile(arguments.file):
        raise ValueError("--output is the input file. Choose another name.")
    data, is_fred = _load(arguments)
    for _ in range(min(arguments.diff, len(data))):
        data = data.diff().iloc[1:]
    missing = arguments.missing or ("em" if is_fred else "raise")
    results = GTFactorModel(data, k_factors=arguments.factors, missing=missing).fit()
    forecast = results.forecast(arguments.steps, method=arguments.method)
    changes = ["FRED's transformations"] * is_fred + ["differencing"] * bool(arguments.diff)
    title = f"Forecast by method {arguments.method!r}"
    title += f", after {' and '.join(changes)}" if changes else ""
    shown = forecast.iloc[:, :_SERIES_SHOWN].rename(columns=lambda name: shorten(name, 24)).T
    shown.columns = shown.columns.astype(str).rename(None)
    lines = [
        str(results.summary()),
        "",
        title,
        shown.to_string(float_format="{:.4g}".format, max_cols=6),
    ]
    if forecast.shape[1] > _SERIES_SHOWN:
        lines.append(
            f"... and {forecast.shape[1] - _SERIES_SHOWN:,} more series; --output writes all."
        )
    if output:
        safe = forecast.rename(columns=spreadsheet_safe)
        safe.to_csv(output, index_label=spreadsheet_safe(forecast.index.name or "date"))
        lines.append(f"Wrote {output}.")
    return "\n".join(lines)


def _with_flags(message: str, parser: _Parser) -> str:
    """Put a message on one line, with flags where it has Python's keywords."""
    for phrase, rewording in _REWORDINGS.items():
        message = message.replace(phrase, rewording)
    message = re.sub(r"tcodes=\{('[^']*)': (\d)\}", r"--tcodes \1=\2'", message)
    flags = {a.dest: a.option_strings[-1] for a in parser._actions if a.option_strings}

    def reword(match: re.Match[str]) -> str:
        keyword, value = match["keyword"], match["value"]
        if keyword not in flags:
            return match[0]
        if value is None:
            # Alone, "table" or "missing" is a plain word.
            is_keyword = "_" in keyword or message.startswith((" must", " names"), match.end())
            return flags[keyword] if is_keyword else match[0]
        value = re.sub(r"^'([\w-]+)'$", r"\1", value)
        return flags[keyword] + ("" if value == "True" else f" {value}")

    pattern = r"(?<![\w'-])(?P<keyword>[a-z_]+)\b(?:=(?P<value>'[^']{0,200}'|\w+))?"
    return " ".join(re.sub(pattern, reword, message).split())


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    try:
        with collect_warnings() as notices:
            report = _run(arguments)
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        # What the reader left out may be the cause, as when -99.99 has become a gap.
        for category, message in notices:
            if category is SkippedDataWarning:
                print("gtfactor: warning:", _with_flags(message, parser), file=sys.stderr)
        print("gtfactor: error:", _with_flags(str(error), parser), file=sys.stderr)
        return 1
    for _, message in notices:
        print("gtfactor: warning:", _with_flags(message, parser), file=sys.stderr)
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(report.encode(encoding, errors="replace").decode(encoding), flush=True)
    except BrokenPipeError:
        # A reader such as head has seen enough; keep Python from flushing again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


if __name__ == "__main__":
    sys.exit(main())
