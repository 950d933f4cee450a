"""The real panels, found through GTFACTOR_DATA, as the tests and benchmarks use them."""

import os
from pathlib import Path

from gtfactor import read_fred, read_panel


def data_file(name):
    folder = os.environ.get("GTFACTOR_DATA")
    if not folder:
        raise LookupError("GTFACTOR_DATA is not set to the folder that holds the real panels")
    return Path(folder) / name


def stock_watson():
    """The paper's Example 3: 283 x 108."""
    return read_panel(data_file("stock_watson_monthly.csv")).diff().loc["1973-01":"1996-07"]


def adelaide():
    """335 x 508, with two constant series."""
    return read_panel(data_file("adelaide_temperature.csv")).diff().iloc[1:]


def fama_french():
    """696 x 101: the market, then the portfolios."""
    return read_panel(data_file("fama_french_100.csv"))


def complete_fred(name, end="2019"):
    """The transformed series that are complete from 1960 to some date."""
    return read_fred(data_file(name)).loc["1960":end].dropna(axis=1)
