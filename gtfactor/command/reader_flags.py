"""The readers' options as flags of the command line."""

import argparse
from dataclasses import fields
from typing import Any

from gtfactor.dates.spellings import FREQUENCIES
from gtfactor.readers.options import LAYOUTS, Options


def count_or_name(text: str) -> int | str:
    """Read an argument that is a number or a name."""
    return int(text) if text.removeprefix("-").isdecimal() else text


def _delimiter(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def _series_code(text: str) -> tuple[str, int]:
    name, _, code = text.rpartition("=")
    if not (name and code.isdecimal()):
        raise argparse.ArgumentTypeError(f"{text!r} is not like CPIAUCSL=5")
    return name, int(code)


def add_reader_flags(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each option of `read_panel`, and for the codes of `read_fred`."""
    add = parser.add_argument_group("for a file that can be read in two ways").add_argument

    def add_list(flag: str, metavar: str, purpose: str, kind: Any = str) -> None:
        add(flag, action="extend", nargs="+", type=kind, metavar=metavar, help=purpose)

    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02 is in February")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", help="the text's encoding, such as cp1251")
    add("--sheet", type=count_or_name, help="a workbook's sheet, by name or number from 0")
    add_list("--na-values", "MARK", "more marks for missing values")
    add("--keep-sentinels", action="store_true", help="keep numbers such as -99.99 as data")
    add("--delimiter", type=_delimiter, help="the character between cells, or tab or space")
    add("--layout", choices=LAYOUTS, help="a row is a date, a series, one figure, or a year")
    add("--table", type=count_or_name, help="one of several tables, by title or number from 0")
    add("--frequency", choices=list(FREQUENCIES), help="the kind of dates to read")
    add_list("--header-rows", "N", "the rows that name the series, from 1", int)
    add("--date-column", type=count_or_name, metavar="COLUMN", help="a heading or number from 0")
    add_list("--name-columns", "COLUMN", "the columns whose labels name the series")
    add_list("--value-columns", "COLUMN", "the columns of figures in a long file")
    add = parser.add_argument_group("for FRED-MD and FRED-QD").add_argument
    add_list("--tcodes", "SERIES=CODE", "codes to use in place of the file's", _series_code)
    add("--fred-outliers", action="store_true", help="blank outliers by McCracken and Ng's rule")


def reader_options(arguments: argparse.Namespace) -> Options:
    """Collect what the flags say about the file."""
    return Options(**{option.name: getattr(arguments, option.name) for option in fields(Options)})
