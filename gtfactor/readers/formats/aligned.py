"""Text whose columns are set apart by spaces, with spaces in its titles and names too."""

import re
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gtfactor._typing import Array
from gtfactor.dates.spellings import looks_like_date
from gtfactor.readers.cells import is_word, thinned
from gtfactor.readers.number_formats import is_number

# The second alternative parts figures that fill their columns, as in 12.50-100.00.
_WORD = re.compile(r'"[^"]*"|-?\d{1,9}\.\d{1,9}(?=-\d{1,9}\.\d{1,9}(?![\d.]))|\S+')
_PHRASE = re.compile(r'"[^"]*"|\S+(?: \S+)*')
_HEADER_LINES = 15
_MEASURED_LINES = 500


class Word(NamedTuple):
    """Some text, and where it starts and ends in its line."""

    text: str
    start: int
    end: int


def split_aligned(lines: list[str]) -> list[list[str]]:
    """Split each run of dated lines and the header above it; leave prose in one cell."""
    used = [number for number, line in enumerate(lines) if line.strip()]
    dated = {number for number in used if _starts_with_date(lines[number])}
    if 4 * len(dated) < len(used) and len(dated) < 3:
        phrases = [_texts(_find(_PHRASE, line)) for line in lines]
        words = [_texts(_find(_WORD, line)) for line in lines]
        is_spaced = len({len(phrases[number]) for number in used[-3:]} - {1}) == 1
        return phrases if is_spaced else words
    rows = [[line.strip()] if line.strip() else [] for line in lines]
    above: list[int] = []
    for is_dated, group in groupby(used, dated.__contains__):
        run = list(group)
        if is_dated:
            width, spans = _measure([lines[n] for n in thinned(np.array(run), _MEASURED_LINES)])
            for number in run:
                rows[number] = _figures(lines[number], width, spans)
            _split_header(lines, rows, above[-_HEADER_LINES:], width, spans)
            continue
        above = run
        for number in run:
            # A total, or a row whose date is mistyped, must be seen to have figures.
            texts = _texts(_words(lines[number]))
            if len(texts) > 1 and not any(map(is_word, texts[1:])):
                rows[number] = texts
    return rows


def _find(pattern: re.Pattern[str], line: str) -> list[Word]:
    return [Word(match[0].strip('"').strip(), *match.span()) for match in pattern.finditer(line)]


def _texts(words: list[Word]) -> list[str]:
    return [word.text for word in words]


def _words(line: str) -> list[Word]:
    """Split a line at its spaces, except those inside a date such as 1959 Q1."""
    words = _find(_WORD, line)
    for count in (3, 2):
        texts = _texts(words[:count])
        if len(words) > count and is_word(texts[count - 2]) + is_word(texts[count - 1]):
            is_figure = looks_like_date(" ".join(texts[:-1])) and is_number(texts[-1])
            if not is_figure and looks_like_date(" ".join(texts)):
                return [Word(" ".join(texts), words[0].start, words[count - 1].end), *words[count:]]
    return words


def _starts_with_date(line: str) -> bool:
    texts = _texts(_words(line.lstrip()[:200]))
    return bool(texts) and looks_like_date(texts[0]) and not all(map(is_word, texts[1:] or [""]))


def _measure(lines: list[str]) -> tuple[int, Array | None]:
    """Return the number of columns, and where each starts and ends if they line up."""
    rows = [_words(line) for line in lines]
    width = max(map(len, rows))
    edges = np.array([[word[1:] for word in row] for row in rows if len(row) == width])
    spans = np.column_stack([edges[..., 0].min(axis=0), edges[..., 1].max(axis=0)])
    is_flush = (np.ptp(edges, axis=0) == 0).any(axis=1).all()
    # Single spaces between short figures can line up by chance.
    is_padded = any("  " in line.strip() for line in lines)
    return width, spans if is_flush and is_padded and np.all(np.diff(spans.ravel()) >= 0) else None


def _by_position(words: list[Word], spans: Array) -> list[list[str]]:
    """Give each word to the column that it overlaps most, or else to the next one."""
    columns: list[list[str]] = [[] for _ in spans]
    for word in words:
        first = min(int(np.searchsorted(spans[:, 1], word.start, "right")), len(spans) - 1)
        near = spans[first : first + 2]
        overlap = np.minimum(near[:, 1], word.end) - np.maximum(near[:, 0], word.start)
        columns[first + int(overlap.argmax())].append(word.text)
    return columns


def _figures(line: str, width: int, spans: Array | None) -> list[str]:
    texts = line.split()
    if (
        1 < len(texts) == width
        and '"' not in line
        and is_number(texts[1])
        and (texts[0][0] + texts[0][-1]).isdigit()
    ):
        return texts
    words = _words(line)
    if len(words) < width and spans is not None:
        columns = _by_position(words, spans)
        if max(map(len, columns)) == 1:
            return ["".join(column) for column in columns]
    return _texts(words)


def _split_header(
    lines: list[str], rows: list[list[str]], above: list[int], width: int, spans: Array | None
) -> None:
    """Split the lines above the figures, from the nearest up, as far as an empty line."""
    found, heads_dates = False, True
    for number in reversed(above):
        if found and not lines[number + 1].strip():
            break
        words, phrases = _find(_WORD, lines[number]), _find(_PHRASE, lines[number])
        if not lines[number].strip(" -=_"):
            rows[number] = []
            continue
        is_indented = spans is not None and words[0].start >= spans[0, 1]
        counts = [width - 1] if is_indented else [width, width - 1]
        fitting = [phrases] if len(phrases) > 1 or is_indented else []
        fitting += [words] if not found or (heads_dates and len(words) == width) else []
        names = next((_texts(each) for each in fitting if len(each) in counts), None)
        if names:
            heads_dates = len(names) == width
            rows[number] = [""] * (not heads_dates) + names
        elif spans is not None and (not found or len(phrases) > 1):
            placed = _by_position(phrases if found else words, spans)
            rows[number] = [" ".join(column) for column in placed]
        elif not found:
            rows[number] = _texts(words)
        found = True
