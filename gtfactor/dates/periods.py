"""Names of the parts of a year: months, quarters and halves."""

import re

# What `period_suffix` gives for an annual figure that stands among months or quarters.
WHOLE_YEAR = ""

_MONTHS = [
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
]
_MONTH_NUMBERS = {
    name[:length]: number
    for language in _MONTHS
    for number, name in enumerate(language.split(), 1)
    for length in range(3, len(name) + 1)
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_NUMBERED = [
    ("M", re.compile(r"m(?:onth)? ?(0?[1-9]|1[0-2])")),
    ("Q", re.compile(r"(?:q|qtr|quarter)\.? ?0?([1-4])")),
    ("Q", re.compile(r"([1-4])(?:st|nd|rd|th|\.)? ?(?:q|qtr|quarter|quartal)")),
    ("H", re.compile(r"(?:h|s|half) ?0?([12])")),
]
# The BLS codes its annual averages as a thirteenth month, a fifth quarter or a third half.
_ANNUAL = re.compile(r"m13|q05|s03|a01|(?:ann|av[eg]|year|total|mean)[a-z. ]{0,20}")


def month_number(name: str) -> int:
    """Return the number of a month's name in lower case, whole or cut short; 0 if it is none."""
    return _MONTH_NUMBERS.get(name, 0)


def period_suffix(label: str) -> str | None:
    """Spell a part of the year as it follows the year in 1959M1, 1959Q1 and 1959H1."""
    text = label[:40].lower().strip(" .")
    if month := month_number(text):
        return f"M{month}"
    if text in _ROMAN:
        return f"Q{_ROMAN[text]}"
    for letter, pattern in _NUMBERED:
        if match := pattern.fullmatch(text):
            return f"{letter}{int(match[1])}"
    return WHOLE_YEAR if _ANNUAL.fullmatch(text) else None
