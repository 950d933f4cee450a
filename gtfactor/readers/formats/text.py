"""Text files, whatever their encoding and delimiter."""

import codecs
import csv
import re

import numpy as np

from gtfactor import limits
from gtfactor.readers.cells import CellGrid
from gtfactor.readers.formats.aligned import split_aligned
from gtfactor.readers.options import Options

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BOMS = tuple(mark for mark, _ in _MARKS)
# A comma comes last, since it may also stand inside numbers.
_DELIMITERS = ("\t", ";", "|", ",")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
# Signs that text is not Windows-1252, whose words have a few accents among plain letters.
_MISREAD = re.compile(
    r"""[^\x00-\x7f\xa0]{4} | \ufffd
    | (?<![A-Za-zÀ-ÿ]) [À-ÿ]{2,3} (?![A-Za-zÀ-ÿ])  # a short word in another alphabet
    | (?<![A-Za-zÀ-ÿ]) [À-ÖÙ-öù-ÿ] \d              # one such letter, as in the Russian for M2
    | Ã[\xa1-\xbf]                                 # UTF-8 with a stray byte
    """,
    re.VERBOSE,
)
# Those of several bytes a character come first, since few files fit them by chance.
_OTHER_ENCODINGS = (
    "cp932",
    "euc_jp",
    "gbk",
    "cp950",
    "cp949",
    "cp1250",
    "cp1251",
    "koi8-r",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp874",
)
# Servers state these by default, whatever a file holds.
_DEFAULT_CHARSETS = ("ascii", "iso8859-1", "utf-8")
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_NOT_TEXT = "It is neither text nor a workbook. If it is packed, unpack it; else save it as CSV."
_DATE_THEN_SPACES = re.compile(r" {0,40}\d[\w./:-]{3,20} {2,80}[-+]?\d")
_MARKUP = {
    "an XML workbook (Excel 2003)": r"<\?xml.*urn:schemas-microsoft-com:office:spreadsheet",
    "a web page": r"<(?:!doctype html|html|table|head|meta|style|div)\b",
    "an XML document": r"<\?xml",
}
_SNIFFED_LINES = 60
_SHARED_TEXTS = 100_000


def read_text(content: bytes, options: Options) -> CellGrid:
    """Split text into cells."""
    limits.TEXT_BYTES.check(len(content))
    text = decode(content, options.encoding)
    _refuse_markup(text[:2000].lstrip())
    size, lines = len(text), text.split("\n")
    del text
    ends_in_newline = not lines[-1].strip()
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    delimiter = options.delimiter or (declared[1] if declared else _sniff_delimiter(lines))
    while lines and not lines[-1].strip(f"{delimiter} \t"):
        lines.pop()
    limits.FILE_CELLS.check(sum(_cells_in(line, delimiter) for line in lines))
    rows = split_aligned(lines) if delimiter == " " else _split(lines, delimiter)
    width = max(map(len, rows), default=0)
    limits.check_padding(len(rows), width, size)
    limits.FILE_CELLS.check(len(rows) * width)
    cells = np.full((len(rows), width), None, dtype=object)
    for number, row in enumerate(rows):
        if row:
            cells[number, : len(row)] = row
    return CellGrid(cells, delimiter, ends_in_newline)


def _cells_in(line: str, delimiter: str) -> int:
    return len(line.split()) if delimiter == " " else line.count(delimiter) + 1


def _refuse_markup(start: str) -> None:
    for kind, pattern in _MARKUP.items():
        if re.match(pattern, start, re.IGNORECASE | re.DOTALL):
            raise ValueError(
                f"It is {kind}, whatever its name says. Open it in a spreadsheet and save it as "
                ".xlsx, or download the data as CSV."
            )
    if re.match(r'\[?\s*\{\s*"', start):
        raise ValueError("It is JSON. Download the data as CSV, or load it with pandas.read_json.")


def decode(content: bytes, encoding: str | None) -> str:
    """Return a file's text, with plain line ends and no invisible characters."""
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        text = content.decode("cp1252", errors="replace")
        if encoding or _MISREAD.search(text):
            raise ValueError(_why_undecodable(content, error)) from None
    if "\0" in text.rstrip("\0"):
        raise ValueError(_NOT_TEXT)
    text = _INVISIBLE.sub("", text.rstrip("\0"))
    # The look-behind tries each run of returns once, not once for each of its characters.
    return re.sub(r"(?<!\r)\r+\n|\r", "\n", text) if "\r" in text else text


def _why_undecodable(content: bytes, error: Exception) -> str:
    """Say that a file is cut off or is no text, or else show what other encodings make of it."""
    problem = f"Its text cannot be decoded ({error})."
    if getattr(error, "reason", "") == "truncated data" and _marked_encoding(content):
        return f"{problem} It is cut off. Download it again."
    if _CONTROL_BYTES.search(content.rstrip(b"\0")) and not content.startswith(_BOMS):
        return _NOT_TEXT
    samples = [
        f"{encoding!r} gives {word[0]!r}"
        for encoding in ("utf-8", *_OTHER_ENCODINGS)
        if (word := re.search(r"\w{0,6}[^\x00-\x7f]{1,6}", _decoded(content, encoding)))
    ]
    fitting = f" Of those that decode it, {', '.join(samples)}." if samples else ""
    return f"{problem} Give its encoding with encoding=, or save it as UTF-8.{fitting}"


def _decoded(content: bytes, encoding: str) -> str:
    """Return the text, or "" if the encoding is unknown or does not fit."""
    try:
        return content.decode(encoding)
    except (UnicodeError, LookupError):
        return ""


def fits_charset(content: bytes, charset: str) -> bool:
    """Whether to believe a server: the text decodes so, and is not plainly Unicode."""
    if _marked_encoding(content) or _decoded(content, "utf-8"):
        return False
    return bool(_decoded(content, charset)) and codecs.lookup(charset).name not in _DEFAULT_CHARSETS


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def _split(lines: list[str], delimiter: str, strict: bool = True) -> list[list[str]]:
    source = (line + "\n" for line in lines)
    rows = []
    # Long files repeat their labels on every row; one copy of each saves most of the memory.
    seen: dict[str, str] = {}
    try:
        for row in csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict):
            cells = list(map(str.strip, row))
            rows.append(list(map(seen.setdefault, cells, cells)))
            if len(seen) > _SHARED_TEXTS:
                seen.clear()
    except csv.Error as error:
        # Text may follow a closing quote, as in a title, if no quote is left open.
        if strict and not any(line.count('"') % 2 for line in lines):
            return _split(lines, delimiter, strict=False)
        raise ValueError(f"It cannot be split into cells ({error}). Check its quotes.") from None
    return rows


def _sniff_delimiter(lines: list[str]) -> str:
    """Return the first delimiter that stands inside the lines that have most of the digits."""
    figures = [line for line in lines[:: len(lines) // 10_000 + 1] if re.search(r"\d", line[:1000])]
    sample = figures[:: len(figures) // _SNIFFED_LINES + 1]
    digits = np.array([min(sum(map(str.isdigit, line[:1000])), 50) for line in sample])
    bare = [re.sub(r'"[^"]*"', "_", line).strip(" \t") for line in sample]

    def prevails(found: list[bool]) -> bool:
        return bool(digits[found].sum() > digits.sum() / 2)

    for delimiter in _DELIMITERS:
        if prevails([delimiter in line for line in bare]):
            aligned = [bool(_DATE_THEN_SPACES.match(line)) for line in bare]
            return " " if delimiter == "," and prevails(aligned) else delimiter
    return " " if prevails([" " in line for line in bare]) else ","
