"""Read numbers written with either decimal mark and with thousands separators."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.panel.values import MISSING_MARKS

_OTHER_MARK = {".": ",", ",": "."}
_SPACERS = " '\u00a0\u202f\u2009\u2019"


def _grammar(decimal: str) -> re.Pattern[str]:
    point, group = re.escape(decimal), f"[{_OTHER_MARK[decimal]}{_SPACERS}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
    return re.compile(rf"[-+]?(?:(?:{whole}(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?|inf|infinity)")


_GRAMMARS = {decimal: _grammar(decimal) for decimal in _OTHER_MARK}
_TO_PLAIN = {
    decimal: str.maketrans(decimal, ".", other + _SPACERS) for decimal, other in _OTHER_MARK.items()
}


def _signed(text: str) -> str:
    """Spell a typeset or an accountant's minus as Python does."""
    text = text.lower().replace("\u2212", "-").replace("\u2013", "-")
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def is_number(cell: Any) -> bool:
    """Whether a cell holds a number under either decimal mark."""
    if isinstance(cell, str):
        return any(grammar.fullmatch(_signed(cell)) for grammar in _GRAMMARS.values())
    return isinstance(cell, int | float)


def parse_numbers(
    cells: Array,
    delimiter: str | None,
    decimal: str | None,
    missing_marks: Iterable[Any],
    locate: Callable[[int, int], str],
) -> Array:
    """Convert a grid of cells; `locate` describes a row and column for a message."""
    extra = [str(mark).lower() for mark in missing_marks]
    marks = MISSING_MARKS.union(extra)
    values, flat = np.full(cells.size, np.nan), cells.ravel()
    texts = {}
    for position, cell in enumerate(flat):
        if isinstance(cell, int | float):
            values[position] = cell
        elif cell is not None and str(cell).lower() not in marks:
            texts[position] = _signed(str(cell))

    def quote(position: int) -> str:
        return f"{flat[position]!r} ({locate(*divmod(position, cells.shape[1]))})"

    decimal = decimal or _decimal_mark(texts, delimiter, quote)
    grammar, to_plain = _GRAMMARS[decimal], _TO_PLAIN[decimal]
    for position, text in texts.items():
        if not grammar.fullmatch(text):
            raise ValueError(
                f"{quote(position)} is not a number with decimal={decimal!r}. Correct it or remove "
                "the column; if it marks a gap, list it in na_values."
            )
        values[position] = float(text.translate(to_plain))
    numeric_marks = [float(mark) for mark in extra if re.fullmatch(r"-?\d+(\.\d*)?", mark)]
    values[np.isin(values, numeric_marks)] = np.nan
    return values.reshape(cells.shape)


def _decimal_mark(texts: dict[int, str], delimiter: str | None, quote: Callable[[int], str]) -> str:
    """Settle the mark by the first number that can be read only one way."""
    doubtful = None
    for position, text in texts.items():
        if "." in text or "," in text:
            fitting = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
            if len(fitting) == 1:
                return fitting[0]
            if fitting and ("," in text or delimiter == ";"):
                doubtful = position
    if doubtful is not None:
        raise ValueError(
            f"In numbers such as {quote(doubtful)} the mark may set off decimals or thousands. "
            "Give decimal='.' or decimal=','."
        )
    return "."
