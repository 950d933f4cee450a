"""The command's flags, and the readers' options that they stand for."""

import argparse
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NoReturn

from gtfactor import __version__
from gtfactor.dates.fiscal import read_average
from gtfactor.dates.spellings import FREQUENCIES
from gtfactor.estimation.specification import OUTLIER_OPTIONS
from gtfactor.forecasting.base import METHODS
from gtfactor.forecasting.units import UNITS
from gtfactor.panel.gaps import MISSING_OPTIONS
from gtfactor.panel.transforms import NAMES
from gtfactor.readers.options import LAYOUTS, Options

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


def _average(text: str) -> str:
    try:
        return read_average(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error).removeprefix("average ")) from None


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
    add("--factors", type=_count_or_name, help="a number or a rule (default: tsay)")
    add(
        "--steps",
        type=_count_or_name,
        default=4,
        help="the number of steps to forecast (default: 4), or the last date, such as 2027Q4",
    )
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
    add(
        "--seasonal",
        action=argparse.BooleanOptionalAction,
        help="take the season out of every series, or of none (default: none; from levels, of "
        "those that have one)",
    )
    add(
        "--period",
        action="extend",
        nargs="+",
        type=float,
        metavar="ROWS",
        help="the lengths of the seasons (default: the calendar's day, week and year)",
    )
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
        "pervasive --method auto --missing em --outliers robust, and seasons are found.",
    ).add_argument
    add("--transform", type=_count_or_name, help=f"{', '.join(NAMES)}, or a FRED code")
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
    add(
        "--average",
        type=_average,
        metavar="PERIOD",
        help="take means first: M, Q, Y, or fiscal ones such as Y-MAR",
    )
    add("--quarterly", metavar="FILE", help="quarterly series beside a monthly panel")
    _add_reader_flags(parser)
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


def _count_or_name(text: str) -> int | str:
    """Read an argument that is a number or a name."""
    return int(text) if text.removeprefix("-").isdecimal() else text


def _delimiter(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def _series_code(text: str) -> tuple[str, int]:
    name, _, code = text.rpartition("=")
    if not (name and code.isdecimal()):
        raise argparse.ArgumentTypeError(f"{text!r} is not like CPIAUCSL=5")
    return name, int(code)


def _add_reader_flags(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each option of `read_panel`, and for the codes of `read_fred`."""
    add = parser.add_argument_group("for a file that can be read in two ways").add_argument

    def add_list(flag: str, metavar: str, purpose: str, kind: Any = str) -> None:
        add(flag, action="extend", nargs="+", type=kind, metavar=metavar, help=purpose)

    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02 is in February")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", help="the text's encoding, such as cp1251")
    add("--sheet", type=_count_or_name, help="a workbook's sheet, by name or number from 0")
    add_list("--na-values", "MARK", "more marks for missing values")
    add("--keep-sentinels", action="store_true", help="keep numbers such as -99.99 as data")
    add("--delimiter", type=_delimiter, help="the character between cells, or tab or space")
    add("--layout", choices=LAYOUTS, help="a row is a date, a series, one figure, or a year")
    add("--table", type=_count_or_name, help="one of several tables, by title or number from 0")
    add("--frequency", choices=list(FREQUENCIES), help="the kind of dates to read")
    add_list("--header-rows", "N", "the rows that name the series, from 1", int)
    add("--date-column", type=_count_or_name, metavar="COLUMN", help="a heading or number from 0")
    add_list("--name-columns", "COLUMN", "the columns whose labels name the series")
    add_list("--value-columns", "COLUMN", "the columns of figures in a long file")
    add = parser.add_argument_group("for FRED-MD and FRED-QD").add_argument
    add_list("--tcodes", "SERIES=CODE", "codes to use in place of the file's", _series_code)
    add("--fred-outliers", action="store_true", help="blank outliers by McCracken and Ng's rule")


def reader_options(arguments: argparse.Namespace) -> Options:
    """Collect what the flags say about the file."""
    return Options(**{option.name: getattr(arguments, option.name) for option in fields(Options)})
