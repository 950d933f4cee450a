"""The options of `read_panel`, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gtfactor import _checks
from gtfactor.dates.spellings import FREQUENCIES

LAYOUTS = ("down", "across", "long", "grid")


@dataclass
class Options:
    """What the user has said about a file. None, or an empty list, leaves it to be guessed."""

    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: int | str | None = None
    na_values: Any = ()
    keep_sentinels: bool = False
    delimiter: str | None = None
    layout: str | None = None
    table: int | str | None = None
    frequency: str | None = None
    header_rows: Any = ()
    date_column: int | str | None = None
    name_columns: Any = ()
    value_columns: Any = ()

    def __post_init__(self) -> None:
        if self.dayfirst is not None:
            self.dayfirst = _checks.flag("dayfirst", self.dayfirst)
        _checks.flag("keep_sentinels", self.keep_sentinels)
        for name, words in (("decimal", ".,"), ("layout", LAYOUTS), ("frequency", FREQUENCIES)):
            if getattr(self, name) is not None:
                _checks.choice(name, getattr(self, name), words)
        for name in ("table", "date_column"):
            if not isinstance(getattr(self, name), str | None):
                _checks.integer(name, getattr(self, name), 0)
        mark = self.delimiter
        if mark is not None and (not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n'):
            raise ValueError(f"delimiter must be one character, such as ';', not {mark!r}.")
        self.na_values = _listed(self.na_values)
        self.name_columns = _listed(self.name_columns)
        self.value_columns = _listed(self.value_columns)
        self.header_rows = [_checks.integer("header_rows", n) for n in _listed(self.header_rows)]


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return [given] if np.isscalar(given) else list(given)
