"""What the units are called in titles, on axes and in notes."""

from typing import NamedTuple


class UnitName(NamedTuple):
    """Words that follow a figure, with room for a period's name, and words that stand alone."""

    qualifier: str
    noun: str


_NAMES = {
    "data": UnitName("in the data's units", "the series as given"),
    "model": UnitName("as transformed", "the transformed series"),
    "change": UnitName("change on the {} before", "changes from the date before"),
    "growth": UnitName("% on the {} before", "growth in per cent"),
    "annualized": UnitName("% at an annual rate", "annualized growth in per cent"),
    "yoy": UnitName("% on a year before", "growth in per cent on a year before"),
}
_PERIODS = {None: "period", "M": "month", "Q": "quarter", "Y": "year"}


def in_title(units: str, average: str | None = None, is_mean: bool = True) -> str:
    """Return what follows the name of a figure, such as "yearly average, % on the year before".

    `average` names the periods, and `is_mean` says whether to mention that they are averages.
    """
    words = _NAMES[units].qualifier.format(_PERIODS[average])
    if average is None or not is_mean:
        return words
    return f"{_PERIODS[average]}ly average" + f", {words}" * (units != "data")


def on_axis(
    units: str, average: str | None = None, transform: str | None = None, is_mean: bool = True
) -> str:
    """Return an axis' label. Given the series' transform, it can say whether this is a level."""
    words = in_title(units, average, is_mean)
    if transform is not None and units == "model":
        words = "level" if transform == "none" else f"transformed ({transform})"
    elif transform is not None and units == "data" and (average is None or not is_mean):
        words = "as given" if transform == "none" else "level"
    return words[0].upper() + words[1:]


def in_sentence(units: str) -> str:
    """Return what completes "Forecasts of"."""
    return _NAMES[units].noun
