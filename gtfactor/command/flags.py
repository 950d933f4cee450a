"""The command's flags."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from gtfactor import __version__
from gtfactor.command.reader_flags import add_reader_flags, count_or_name
from gtfactor.estimation.specification import OUTLIER_OPTIONS
from gtfactor.forecasting.base import METHODS
from gtfactor.forecasting.units import UNITS
from gtfactor.panel.gaps import MISSING_OPTIONS
from gtfactor.panel.transforms import NAMES

# Scripts may shorten these, so no other flag can make a prefix of one ambiguous.
_SHORTENED = [
    *("--dayfirst", "--no-dayfirst", "--decimal", "--diff", "--encoding", "--factors", "--help"),
    *("--method", "--missing", "--output", "--sheet", "--steps", "--version"),
]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gtfactor: error: {message} (see --help)\n")


def _units(text: str) -> tuple[str, str]:
    """Split "SERIES=UNITS", where an empty name stands for every series."""
    series, _, units = text.rpartition("=")
    if units not in UNITS:
        raise argparse.ArgumentTypeError(
            f"invalid choice: {units!r} (choose from {', '.join(UNITS)})"
        )
    return series, units


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of the command's arguments."""
    parser = _Parser(
        prog="python -m gtfactor",
        description="Fit the Gao-Tsay factor model, and print its summary and a forecast.",
    )
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        help="the path or http(s) URL of a CSV, Excel, Stata, Parquet or FRED file, or - for "
        "standard input (default: US data)",
    )
    add("--factors", type=count_or_name, help="a number or a rule (default: tsay)")
    add("--steps", type=int, default=4, help="the number of steps to forecast (default: 4)")
    add("--method", choices=METHODS, help="the forecast method (default: var)")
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
    add("--outliers", choices=OUTLIER_OPTIONS, help="for extreme dates (default: keep)")
    add("--targets", action="extend", nargs="+", metavar="SERIES", help="the series to forecast")
    add(
        "--intervals",
        action=argparse.BooleanOptionalAction,
        help="show and write intervals (default: from levels or with --targets, unless by di)",
    )
    add("--alpha", type=float, help="the intervals cover 1 - ALPHA (default: 0.05)")
    add("-o", "--output", metavar="CSV", help="write the whole forecast to this file")
    add("--version", action="version", version=f"gtfactor {__version__}")

    add = parser.add_argument_group(
        "from levels",
        "With any of these the file holds levels, and the defaults are --transform auto --factors "
        "pervasive --method auto --missing em --outliers robust.",
    ).add_argument
    add("--transform", type=count_or_name, help=f"{', '.join(NAMES)}, or a FRED code")
    by_series: dict[str, Any] = {"action": "append", "type": _units, "metavar": "[SERIES=]UNITS"}
    add("--units", **by_series, help=f"{', '.join(UNITS)}, for all series or one (default: data)")
    add(
        "--given",
        action="append",
        nargs=3,
        metavar=("SERIES", "DATE", "VALUE"),
        help="assume a future value, for a date or a whole quarter or year; may be repeated",
    )
    add("--given-units", **by_series, help="the units of --given (default: data)")
    add("--average", choices=["M", "Q", "Y"], help="take calendar means first")
    add("--quarterly", metavar="FILE", help="quarterly series beside a monthly panel")
    add_reader_flags(parser)
    return parser


def spell_out(argv: Sequence[str]) -> list[str]:
    """Write in full the flags that may be shortened."""
    words = list(argv)
    for place, word in enumerate(words[: words.index("--") if "--" in words else None]):
        start, sign, value = word.partition("=")
        matches = [flag for flag in _SHORTENED if flag.startswith(start)]
        if len(matches) == 1:
            words[place] = matches[0] + sign + value
    return words
