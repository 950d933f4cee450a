"""Read numbers written with either decimal mark, with thousands separators, and with flags."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.exceptions import SkippedDataWarning, warn
from gtfactor.panel.values import MISSING_MARKS

_OTHER_MARK = {".": ",", ",": "."}
_SPACERS = " '\u00a0\u202f\u2009\u2019"
# Flags as in "1.2 p", "1.2(R)", "1.2e" and "1.2*"; k, m and bn could be multipliers.
_FLAG = re.compile(
    r"(?<=[\d:])(?: (?!bn)[b-fnprsuz]{1,3}| ?\(\w{1,2}\)| ?\[[a-z]{1,2}\]|[epr]| ?[*†]{1,3})$"
)
_LONGEST_FLAG = 6
# What offices print where a figure is confidential, unreliable or not collected.
_WITHHELD = re.compile(
    r"[xfc/]|nc|n\.d\.|\*{1,7}|-{3,7}|\.{4,7}|[(\[](?:[a-z]{1,2}|-)[)\]]|-\(\w\)"
)
# A spreadsheet's "not available" in several languages, to which terminals add the reason.
_NOT_AVAILABLE = re.compile(r"#(?:n/?[abdv]|\u043d/\u0434)\b")
# Typeset minus signs, and the full-width forms of East Asian text.
_AS_TYPED = {0x2212: "-", 0x2013: "-"} | {
    code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)
}
_PERCENT = re.compile(r"(?<=\d)\s?%|^%(?=[-+]?\d)")
_POINT = re.compile("[.,\uff0e\uff0c]")
_RANGE_MARK = re.compile(r"(?<=[\d%]) ?(?:[-/~\u2013\u2014]|to) ?")


def _grammar(decimal: str) -> re.Pattern[str]:
    point, group = re.escape(decimal), f"[{_OTHER_MARK[decimal]}{_SPACERS}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
    return re.compile(rf"[-+]?(?:(?:{whole}(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?|inf|infinity)")


_GRAMMARS = {decimal: _grammar(decimal) for decimal in _OTHER_MARK}
_TO_PLAIN = {
    decimal: str.maketrans(decimal, ".", other + _SPACERS) for decimal, other in _OTHER_MARK.items()
}


def _bare(text: str) -> str:
    """Drop a percent sign and a flag, and spell a typeset or an accountant's minus as usual."""
    text = (text if text.isascii() else text.translate(_AS_TYPED)).lower()
    if "%" in text:
        text = _PERCENT.sub("", text, count=1)
    if not text[-1:].isdigit() and (flag := _FLAG.search(text, max(len(text) - _LONGEST_FLAG, 0))):
        text = text[: flag.start()]
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def is_number(cell: Any) -> bool:
    """Whether a cell holds a number under either decimal mark."""
    if isinstance(cell, str):
        text = _bare(cell)
        return any(grammar.fullmatch(text) for grammar in _GRAMMARS.values())
    return isinstance(cell, int | float)


def is_range(cell: Any) -> bool:
    """Whether a cell holds two numbers, as in 7.90/10.20 or 0 to 0.25."""
    ends = _RANGE_MARK.split(cell, maxsplit=1) if isinstance(cell, str) else []
    return len(ends) == 2 and all(map(is_number, ends))


def is_missing_mark(text: str) -> bool:
    """Whether text in lower case says that there is no figure, and can mean nothing else."""
    return text in MISSING_MARKS or bool(_NOT_AVAILABLE.match(text))


def is_gap(cell: Any) -> bool:
    """Whether a cell is empty or says that there is no figure."""
    text = "" if cell is None else str(cell).lower()
    return is_missing_mark(text) or _bare(text) == ":" or bool(_WITHHELD.fullmatch(text))


def parse_numbers(
    cells: Array,
    delimiter: str | None,
    decimal: str | None,
    missing_marks: Iterable[Any],
    locate: Callable[[int, int], str],
) -> Array:
    """Convert a grid of cells; `locate` describes a row and column for a message."""
    marks = MISSING_MARKS.union(str(mark).lower() for mark in missing_marks)
    codes, distinct = pd.factorize(cells.ravel())

    def quote(number: int) -> str:
        position = int(np.argmax(codes == number))
        return f"{distinct[number]!r} ({locate(*divmod(position, cells.shape[1]))})"

    decimal = decimal or _decimal_mark(distinct, marks, delimiter, quote)
    grammar, to_plain = _GRAMMARS[decimal], _TO_PLAIN[decimal]
    # The last place is for None, whose code is -1.
    values, withheld = np.full(len(distinct) + 1, np.nan), []
    is_percent = np.zeros(len(values), dtype=bool)
    for number, cell in enumerate(distinct):
        if isinstance(cell, int | float):
            values[number] = cell
        elif (text := str(cell).lower()) in marks:
            continue
        elif grammar.fullmatch(text):
            values[number] = float(text.translate(to_plain))
        elif grammar.fullmatch(bare := _bare(text)):
            values[number] = float(bare.translate(to_plain))
            is_percent[number] = "%" in text.translate(_AS_TYPED)
        elif _WITHHELD.fullmatch(text):
            withheld.append(cell)
        elif not is_gap(cell):
            raise ValueError(
                f"{quote(number)} is not a number with decimal={decimal!r}. Correct it or remove "
                "the column; if it marks a gap, list it in na_values."
            )
    if withheld:
        warn(
            SkippedDataWarning,
            f"Cells marked {_checks.name_some(withheld)} are read as gaps. List these marks in "
            "na_values to confirm it.",
        )
    values = values[codes].reshape(cells.shape)
    if is_percent.any():
        _check_percent_signs(cells, values, is_percent[codes].reshape(cells.shape), locate)
    return values


def _check_percent_signs(
    cells: Array, values: Array, is_percent: Array, locate: Callable[[int, int], str]
) -> None:
    """Refuse a series with both 7% and 0.07, whose figures may be in different units."""
    is_plain = (np.abs(values) > 0) & ~is_percent
    for column in np.flatnonzero(is_percent.any(axis=0) & is_plain.any(axis=0)).tolist():
        signed, plain = (int(kind[:, column].argmax()) for kind in (is_percent, is_plain))
        raise ValueError(
            f"{cells[signed, column]!r} ({locate(signed, column)}) has a percent sign, but "
            f"{cells[plain, column]!r} in the same series has none. Write them all alike."
        )


def _decimal_mark(
    cells: Array, marks: frozenset[str], delimiter: str | None, quote: Callable[[int], str]
) -> str:
    """Settle the mark by the first number that can be read only one way."""
    doubtful = None
    for number, cell in enumerate(cells):
        if isinstance(cell, str) and _POINT.search(cell) and cell.lower() not in marks:
            text = _bare(cell)
            fitting = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
            if len(fitting) == 1:
                return fitting[0]
            if fitting and ("," in text or delimiter == ";"):
                doubtful = number
    if doubtful is not None:
        raise ValueError(
            f"In numbers such as {quote(doubtful)} the mark may set off decimals or thousands. "
            "Give decimal='.' or decimal=','."
        )
    return "."
