"""Turn dates written as text or as numbers into timestamps, or say why that cannot be done."""

import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gtfactor.dates.periods import month_number, period_suffix, without_accents
from gtfactor.dates.uniform import uniform_days
from gtfactor.exceptions import CalendarWarning, warn

# From the finest to the coarsest.
FREQUENCIES = {
    "D": "daily",
    "W": "weekly",
    "M": "monthly",
    "Q": "quarterly",
    "H": "half-yearly",
    "Y": "annual",
}

_YEAR = r"(?P<year>[12]\d{3})"
_ANY_YEAR = r"(?P<year>[12]\d{3}|\d\d)"
_SEP = r"\s?[-/.\\]\s?"
_GAP = r"[-/.,\s]*"
_NAME = r"(?P<name>[^\W\d_]{3,12})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|o)?"
_PERIOD = r"(?P<period>\w[\w.° ]{0,14})"
_CLOCK = r"(?:[t\s]+(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s?[ap]m)?))?"
# Chinese, Japanese and Korean mark each part of a date, as in 1959年1月31日.
_MARKED_YEAR = rf"{_YEAR} ?(?:年|년) ?"
_NUMERALS = "一 二 三 四 五 六 七 八 九 十 十一 十二"
_MARKED_NUMBERS = {
    **{numeral: number for number, numeral in enumerate(_NUMERALS.split(), 1)},
    **{"上": 1, "下": 2, "상": 1, "하": 2, "1-3": 1, "4-6": 2, "7-9": 3, "10-12": 4},
}
_NUMBER_WORDS = {without_accents(word): number for word, number in _MARKED_NUMBERS.items()}
_SPELLINGS = [
    re.compile(without_accents(pattern))
    for pattern in (
        rf"{_YEAR}{_SEP}(?P<month>\d\d?){_SEP}(?P<day>\d\d?){_CLOCK}",
        rf"(?P<first>\d\d?){_SEP}(?P<second>\d\d?){_SEP}{_ANY_YEAR}{_CLOCK}",
        rf"{_YEAR}[-:\s]?m(?P<month>\d\d?)(?:d(?P<day>\d\d))?",
        rf"{_YEAR}[-/:](?P<part>\d\d?)",
        rf"{_YEAR}\.?(?P<part>\d\d)",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<part>\d\d?){_SEP}{_YEAR}",
        rf"{_YEAR}[-/:._\s]?[qtk]0?(?P<quarter>[1-4])",
        rf"[qt](?P<quarter>[1-4])[-/:\s]?{_YEAR}",
        rf"(?P<quarter>[1-4])[qt][-/'\s]?{_ANY_YEAR}",
        r"[qt](?P<quarter>[1-4])(?:[-/:\s]| ?['\u2019])(?P<year>\d\d)",
        r"(?P<year>\d\d)[-/:\s]?q(?P<quarter>[1-4])",
        r"h(?P<half>[12])(?:[-/:\s]| ?['\u2019])(?P<year>\d\d)",
        rf"{_MARKED_YEAR}(?P<month>\d\d?|十?[一二三四五六七八九十]) ?(?:月份?|월)"
        rf"(?: ?(?P<day>\d\d?) ?(?:日|일))?",
        rf"{_MARKED_YEAR}第? ?(?P<quarter>[1-4一二三四]) ?(?:季度?|四半期|(?:/4 ?)?분기)",
        rf"{_MARKED_YEAR}(?P<quarter>1-3|4-6|7-9|10-12)月期",
        rf"{_MARKED_YEAR}(?P<half>上|下|상|하)(?:半年|반기)",
        rf"{_MARKED_YEAR}度?",
        rf"{_YEAR}[-/:\s]?[hs](?P<half>[12])",
        rf"{_YEAR}[-\s]?w(?P<week>\d\d?)",
        rf"{_YEAR}[-/][12]\d{{3}}",
        rf"(?:fy ?)?{_YEAR} ?[-/\u2013] ?(?P<next_year>(?:[12]\d)?\d\d)",
        rf"{_YEAR}\.(?P<fraction>\d+)",
        _YEAR,
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_CLOCK}",
        rf"{_NAME}{_GAP}{_DAY}[-/,\s]+{_ANY_YEAR}{_CLOCK}",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"{_YEAR}[-/:.\s]+{_PERIOD}",
        rf"{_PERIOD}[-/,\s]+{_YEAR}",
    )
]
_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[t ]\d\d:\d\d[\d:.]*\s?(z|[-+]\d\d(:?\d\d)?)")
# As in "1960 [YR1960]", "2024 (p)", "2024Q1 r" and "2024*"; or 195901 saved as a float.
_REMARK = re.compile(r" ?(?:\[\w{1,10}\]|\(\w{1,2}\)|\*{1,3})$|(?<=\d) ?[pr]$|(?<=\d{6})\.0$")
# As in "enero de 1959", and the word for a year that follows it in Polish and Russian.
_FILLER = re.compile(r" del?(?= )|(?<=\d{4}) ?(?:r\.|\u0433\.?)$")
_FISCAL_YEAR = re.compile(r"(?:fy ?)?(\d{4}) ?[-/\u2013] ?(?:[12]\d)?(\d\d)")
# Some offices number a year's total as its month 13, or 0.
_YEAR_AS_MONTH = re.compile(r"[12]\d{3}[-/:]?m?(?:13|00)")
_YEARS_AHEAD = 20
_LONGEST_DATE = 80


class NotDatesError(ValueError):
    """Some values are not dates at all."""


def _text(value: Any) -> str:
    if isinstance(value, datetime.date | np.datetime64) and not pd.isna(value):
        return str(pd.Timestamp(value).isoformat(sep=" ")).lower()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = " ".join(str(value).lower().split())
    if len(text) > _LONGEST_DATE:
        # No spelling ends in an ellipsis, so long text is turned down without being scanned.
        return text[:_LONGEST_DATE] + "…"
    return _FILLER.sub("", _REMARK.sub("", without_accents(text)))


def date_index(stamps: list[Any]) -> pd.DatetimeIndex:
    """Collect timestamps, in microseconds if they lie outside the range of nanoseconds."""
    try:
        return pd.DatetimeIndex(stamps)
    except pd.errors.OutOfBoundsDatetime:
        zone = next(getattr(stamp, "tzinfo", None) for stamp in stamps if not pd.isna(stamp))
        return pd.DatetimeIndex(stamps, dtype=pd.DatetimeTZDtype("us", zone) if zone else "M8[us]")


def _readings(text: str) -> list[dict[str, Any]]:
    found = [match.groupdict() for pattern in _SPELLINGS if (match := pattern.fullmatch(text))]
    return [parts for parts in map(_in_numbers, found) if parts]


def _in_numbers(parts: dict[str, Any]) -> dict[str, Any] | None:
    """Replace the name of a month or other period by its number; None if it names none."""
    if "next_year" in parts:
        return parts if (int(parts["year"]) + 1 - int(parts["next_year"])) % 100 == 0 else None
    for field in parts.keys() & {"month", "quarter", "half"}:
        parts[field] = _NUMBER_WORDS.get(parts[field], parts[field])
    if "name" in parts:
        month = month_number(parts.pop("name"))
        return {**parts, "month": month} if month else None
    if "period" in parts:
        suffix = period_suffix(parts.pop("period"))
        if not suffix:
            return None if suffix is None else parts
        parts[{"M": "month", "Q": "quarter", "H": "half"}[suffix[0]]] = suffix[1:]
    return parts


def looks_like_date(value: Any) -> bool:
    """Whether one value has the shape of a date."""
    text = _text(value)
    return bool(_readings(text) or _WITH_OFFSET.fullmatch(text))


def part_of_year(label: str) -> str | None:
    """Spell a month, quarter or half as `period_suffix` does, also one that is marked as in 1月."""
    for parts in () if label.isascii() else _readings(_text(f"2000年{label}")):
        for field in ("month", "quarter", "half"):
            if parts.get(field) and not parts.get("day"):
                return f"{field[0].upper()}{int(parts[field])}"
    return period_suffix(label)


def spelled_frequencies(values: Iterable[Any]) -> list[str]:
    """Return the key in `FREQUENCIES` that each date's spelling suggests."""
    texts = [_text(value) for value in values]
    if _are_fiscal_years(texts):
        # 2001-02 may yet be a month, if the caller says so.
        are_months = all(len(text) == 7 and "01" <= text[-2:] <= "12" for text in texts)
        return ["M" if are_months else "Y"] * len(texts)
    if len(set(texts)) > 2:
        texts = [text[:4] if _YEAR_AS_MONTH.fullmatch(text) else text for text in texts]
    readings = [_readings(text) or [{"day": 1}] for text in texts]
    # Among 1959.25 and 1959.5, a bare 1959 is no year.
    year = "M" if any("fraction" in options[-1] for options in readings) else "Y"
    fields = {"day": "D", "first": "D", "week": "W", "quarter": "Q", "half": "H"}
    fields |= dict.fromkeys(["month", "part", "fraction"], "M")
    return [
        next((key for field, key in fields.items() if options[0].get(field)), year)
        for options in readings
    ]


def spelled_years(values: Iterable[Any]) -> list[int]:
    """Return each date's year, which does not depend on whether days come first."""
    return _full_years(
        [(_readings(text) or [{"year": text[:4]}])[0] for text in map(_text, values)]
    )


def parse_dates(
    values: Iterable[Any], dayfirst: bool | None = None, frequency: str | None = None
) -> pd.DatetimeIndex:
    """Read a column of dates; months, quarters and years get their first day.

    `frequency` says what the number after the year counts in 1959:01.
    """
    values = list(values)
    if (days := uniform_days(values, dayfirst)) is not None:
        return days
    texts = [_text(value) for value in values]
    are_totals = len(set(texts)) > 1 and all(map(_YEAR_AS_MONTH.fullmatch, texts))
    if frequency != "M" and (are_totals or _are_fiscal_years(texts)):
        texts = [text.lstrip("fy ")[:4] for text in texts]
    if texts and all(_WITH_OFFSET.fullmatch(text) for text in texts):
        return _with_offsets(texts)
    readings = [_readings(text) for text in texts]
    for text, options in zip(texts, readings, strict=True):
        if not options:
            raise NotDatesError(
                f"{text!r} is not a date in a known spelling. Write dates like 1959-01-31, "
                "1959-01 or 1959Q1."
            )
    parts = [options[0] for options in readings]
    if any("fraction" in part for options in readings for part in options):
        parts = _decimal_years(texts, readings, frequency)
    parts = _settle_parts(texts, parts, frequency)
    if any("first" in part for part in parts):
        return _settle_day_order(texts, parts, dayfirst)
    return _assemble(texts, parts)


def spans_two_years(value: Any) -> bool:
    """Whether a label may be a fiscal year, such as 2001/02 or FY2001-2002."""
    span = _FISCAL_YEAR.fullmatch(_text(value))
    return bool(span and (int(span[1]) + 1) % 100 == int(span[2]))


def _are_fiscal_years(texts: list[str]) -> bool:
    """Whether dates run like 2001/02, 2002/03."""
    return all(map(spans_two_years, texts)) and len(set(texts)) > 1


def _settle_parts(
    texts: list[str], parts: list[dict[str, Any]], frequency: str | None
) -> list[dict[str, Any]]:
    """Take the number after the year for a month, unless the year turns after 4 or 2."""
    if frequency is None and all("part" in part for part in parts):
        frequency = _turn_of_the_year({(int(part["year"]), int(part["part"])) for part in parts})
        if frequency and "-" in texts[0]:
            warn(
                CalendarWarning,
                f"Dates such as {texts[0]!r} never reach May, so they are read as "
                f"{FREQUENCIES[frequency]}. For months, write them like 1959M01 or pass "
                "frequency='M' to read_panel.",
            )
    field = {"Q": "quarter", "H": "half"}.get(frequency or "M", "month")
    return [{**part, field: part["part"]} if "part" in part else part for part in parts]


def _turn_of_the_year(dates: set[tuple[int, int]]) -> str | None:
    numbers = {number for _, number in dates}
    last = max(numbers, default=0)
    turns = sum((year + 1, 1) in dates for year, number in dates if number == last)
    if last == 4 and turns and (len(numbers) == 4 or len(numbers) == len(dates)):
        return "Q"
    return "H" if numbers == {1, 2} and turns > 1 else None


def _with_offsets(texts: list[str]) -> pd.DatetimeIndex:
    stamps = [pd.Timestamp(text.upper()) for text in texts]
    if all(stamp == stamp.normalize() for stamp in stamps):
        # Local midnights are calendar days; in UTC some would slip to the day before.
        return date_index([stamp.tz_localize(None) for stamp in stamps])
    if len({stamp.utcoffset() for stamp in stamps}) == 1:
        return date_index(stamps)
    return date_index([stamp.tz_convert("UTC") for stamp in stamps])


def _decimal_years(
    texts: list[str], readings: list[list[dict[str, Any]]], frequency: str | None
) -> list[dict[str, Any]]:
    """Tell 1959.01 (January), 1959.1 (first quarter) and 1959.25 (a fraction of a year) apart."""
    years = [options[0]["year"] for options in readings]
    digits = [options[-1].get("fraction", "0") for options in readings]
    twelfths = np.array([12 * float(f"0.{digit}") for digit in digits])
    padded = [int(digit.ljust(2, "0")) for digit in digits]
    if set(digits) <= set("1234") and frequency != "M":
        months = [3 * int(digit) - 2 for digit in digits]
    elif all(1 <= month <= 12 for month in padded):
        return [{"year": year, "part": part} for year, part in zip(years, padded, strict=True)]
    elif all(1 <= int(digit) <= 12 for digit in digits):
        months = [int(digit) for digit in digits]
    elif np.all(np.abs(twelfths - twelfths.round()) < 0.07):
        months = [int(month) + 1 for month in twelfths.round()]
    else:
        raise NotDatesError(
            f"Values such as {texts[0]!r} are not months or quarters of a year. Write dates like "
            "1959-01-31, 1959-01 or 1959Q1."
        )
    return [{"year": year, "month": month} for year, month in zip(years, months, strict=True)]


def _settle_day_order(
    texts: list[str], parts: list[dict[str, Any]], dayfirst: bool | None
) -> pd.DatetimeIndex:
    def read(month: str, day: str) -> pd.DatetimeIndex:
        renamed = [{**p, "month": p[month], "day": p[day]} if "first" in p else p for p in parts]
        return _assemble(texts, renamed)

    orders = [("first", "second"), ("second", "first")]
    if dayfirst is not None:
        return read(*orders[dayfirst])
    valid, failures = [], []
    for order in orders:
        try:
            valid.append(read(*order))
        except ValueError as error:
            failures.append(str(error).partition(" is not")[0])
    if not valid:
        raise ValueError(
            f"The dates fit neither order: {failures[0]} cannot be month first, and {failures[1]} "
            "cannot be day first. Write them all alike, best as 1959-01-31."
        )
    if len(valid) == 1 or valid[0].equals(valid[1]):
        return valid[0]
    even = [dates for dates in valid if _evenly_spread(dates)]
    if len(even) == 1:
        return even[0]
    example = texts[int(np.argmax(valid[0] != valid[1]))]
    raise ValueError(
        f"Dates such as {example!r} can be read day first or month first, and the rest of the "
        "column does not settle it. Pass dayfirst=True or dayfirst=False to read_panel, or write "
        "them as 1959-01-31."
    )


def _evenly_spread(dates: pd.DatetimeIndex) -> bool:
    """Whether the days run one way, with no gap that dwarfs the usual one."""
    if not (dates.is_monotonic_increasing or dates.is_monotonic_decreasing):
        return False
    gaps = np.abs(np.diff(dates.normalize().unique().to_numpy()) / np.timedelta64(1, "D"))
    return not gaps.size or bool(gaps.max() <= 14 * np.median(gaps))


def _assemble(texts: list[str], parts: list[dict[str, Any]]) -> pd.DatetimeIndex:
    stamps = []
    for text, part, year in zip(texts, parts, _full_years(parts), strict=True):
        month = int(part.get("month", 1))
        if "quarter" in part:
            month = 3 * int(part["quarter"]) - 2
        elif "half" in part:
            month = 6 * int(part["half"]) - 5
        try:
            stamp = datetime.datetime(year, month, int(part.get("day") or 1))
            if "week" in part:
                stamp = datetime.datetime.fromisocalendar(year, int(part["week"]), 1)
            if part.get("clock"):
                stamp = pd.Timestamp(f"{stamp.date()} {part['clock']}").to_pydatetime(warn=False)
        except ValueError as error:
            raise NotDatesError(f"{text!r} is not a real date ({error}). Correct it.") from None
        stamps.append(stamp)
    return date_index(stamps)


def _full_years(parts: list[dict[str, Any]]) -> list[int]:
    """Give two-digit years the centuries that keep them in sequence and end near the present."""
    years = np.array([int(part["year"]) for part in parts], dtype=int)
    short = years < 100
    if short.any():
        run = np.unwrap(years[short], period=100).astype(int)
        latest = datetime.date.today().year + _YEARS_AHEAD
        years[short] = run + 100 * ((latest - run.max()) // 100)
    return [int(year) for year in years]
