"""``python -m gtfactor [FILE]``: fit a panel, and print its summary and a forecast."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import pandas as pd

from gtfactor import GTFactorModel, __version__, _checks, datasets, limits
from gtfactor.exceptions import collect_warnings
from gtfactor.forecasting.base import METHODS
from gtfactor.panel.gaps import MISSING_OPTIONS
from gtfactor.pipeline.requirements import check_forecast_size
from gtfactor.readers import fred
from gtfactor.readers.read import read_sheet
from gtfactor.report.tables import shorten, spreadsheet_safe

_SERIES_SHOWN = 20


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gtfactor: error: {message} (see --help)\n")


def _count_or_name(text: str) -> int | str:
    return int(text) if text.removeprefix("-").isdecimal() else text


def _parser() -> _Parser:
    parser = _Parser(
        prog="python -m gtfactor",
        description="Fit the Gao-Tsay factor model, and print its summary and a forecast.",
    )
    add = parser.add_argument
    add("file", nargs="?", help="a CSV, Excel or FRED-MD/QD file (default: bundled US data)")
    add("--factors", type=_count_or_name, default="tsay", help="a number or a rule (default: tsay)")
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
    add = parser.add_argument_group("for a file that can be read in two ways").add_argument
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02 is in February")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", help="the text's encoding, such as cp1251")
    add("--sheet", type=_count_or_name, help="a workbook's sheet, by name or number from 0")
    return parser


def _load(arguments: argparse.Namespace) -> tuple[pd.DataFrame, bool]:
    """Return the panel, and whether it came from a FRED file."""
    if arguments.file is None:
        return datasets.load_macro(), False
    options = {
        name: getattr(arguments, name) for name in ("dayfirst", "decimal", "encoding", "sheet")
    }
    sheet = read_sheet(arguments.file, **options)
    is_fred = fred.CODE_ROW in sheet.descriptions
    return fred.from_sheet(sheet) if is_fred else sheet.frame, is_fred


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


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    arguments = _parser().parse_args(argv)
    try:
        with collect_warnings() as notices:
            report = _run(arguments)
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        print("gtfactor: error:", " ".join(str(error).split()), file=sys.stderr)
        return 1
    for _, message in notices:
        print("gtfactor: warning:", message, file=sys.stderr)
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(report.encode(encoding, errors="replace").decode(encoding), flush=True)
    except BrokenPipeError:
        # A reader such as head has seen enough; keep Python from flushing again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


if __name__ == "__main__":
    sys.exit(main())
