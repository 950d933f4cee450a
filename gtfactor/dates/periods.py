"""Names of the parts of a year: months, quarters and halves."""

import re
import unicodedata

# What `period_suffix` gives for an annual figure that stands among months or quarters.
WHOLE_YEAR = ""

# English, German, French, Spanish, Portuguese, Italian, Dutch, Swedish, Danish and Norwegian,
# Romanian, Polish and Russian. A slash sets off another form; names may be cut to three letters.
_MONTHS = [
    "january february march april may june july august september october november december",
    "januar/jänner februar märz/maerz/mrz april mai juni juli august september oktober november "
    "dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre noviembre "
    "diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart/mrt april mei juni juli augustus september oktober november december",
    "januari februari mars/marts april maj juni juli augusti september oktober november desember",
    "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie "
    "decembrie",
    "styczeń/stycznia luty/lutego marzec/marca kwiecień/kwietnia maja czerwiec/czerwca "
    "lipiec/lipca sierpień/sierpnia wrzesień/września października listopada grudzień/grudnia",
    "январь/января февраль/февраля марта апрель/апреля май/мая июнь/июня июль/июля августа "
    "сентябрь/сентября октябрь/октября ноябрь/ноября декабрь/декабря",
]


def without_accents(text: str) -> str:
    """Spell março as marco, and 1º as 1o."""
    if text.isascii():
        return text
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))


_MONTH_NUMBERS = {
    name[:length]: number
    for language in _MONTHS
    for number, forms in enumerate(without_accents(language).split(), 1)
    for name in forms.split("/")
    for length in range(3, len(name) + 1)
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_QUARTER = r"(?:[qt]|qtr|quarter|trim(?:estre)?|quartal|k[vw](?:arta+[lł])?|кв(?:артал)?)"
_HALF = r"(?:[hs]|half|sem(?:estre)?|halbjahr)"
_ORDINAL = r"\.?(?:st|nd|rd|th|er?|eme|[o°])?\.? ?"
_NUMBERED = [
    ("M", re.compile(r"m(?:onth)? ?(0?[1-9]|1[0-2])")),
    ("Q", re.compile(rf"{_QUARTER}\.? ?0?([1-4]|\bi{{1,3}}|\biv)")),
    ("Q", re.compile(rf"([1-4]|i{{1,3}}\b|iv\b){_ORDINAL}{_QUARTER}|(i{{1,3}}|iv)")),
    ("H", re.compile(rf"{_HALF}\.? ?0?([12])|([12]){_ORDINAL}{_HALF}")),
]
# The BLS codes its annual averages as a thirteenth month, a fifth quarter or a third half.
_ANNUAL = re.compile(r"m13|q05|s03|a01|(?:ann|av[eg]|year|total|mean)[a-z. ]{0,20}")


def month_number(name: str) -> int:
    """Return the number of a month's name in plain lower case, perhaps cut short; else 0."""
    return _MONTH_NUMBERS.get(name, 0)


def period_suffix(label: str) -> str | None:
    """Spell a part of the year as it follows the year in 1959M1, 1959Q1 and 1959H1."""
    text = without_accents(label[:40].lower()).strip().rstrip(". ")
    if month := month_number(text):
        return f"M{month}"
    for letter, pattern in _NUMBERED:
        if match := pattern.fullmatch(text):
            number = "".join(match.groups(""))
            return f"{letter}{_ROMAN.get(number) or int(number)}"
    return WHOLE_YEAR if _ANNUAL.fullmatch(text) else None
