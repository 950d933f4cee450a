"""Fit long names into tables and plots, so that no two of them read alike."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import takewhile

from gtfactor.panel.labels import Labels
from gtfactor.report.tables import one_line, shorten

_LEAST_WIDTH = 8
# A cut moves back to the start of a word, if that is no further than this.
_WORD = 4


def shorten_apart(names: Iterable[str], most: int) -> list[str]:
    """Shorten names as `shorten` does, but keep what tells apart any that would then be equal.

    Such names keep their first few characters, skip what they share, and resume where they differ.
    """
    whole = [one_line(name) for name in names]
    short = {name: shorten(name, most) for name in whole}
    counts, head = Counter(short.values()), most // 3
    rivals = defaultdict(list)
    for name, clipped in short.items():
        if counts[clipped] > 1:
            rivals[name[:head]].append(name)
    for start, group in rivals.items():
        alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*group, strict=False))
        shared = "".join(letters[0] for letters in alike)
        word = shared.rfind(" ", max(len(shared) - _WORD, head)) + 1
        room = max(most - head - 2, _LEAST_WIDTH)
        # A leading space would be lost, and may be all the difference.
        skip = word or len(shared) - any(name[len(shared) :].startswith(" ") for name in group)
        rests = shorten_apart([name[skip:] for name in group], room)
        short |= {name: f"{start}..{rest}" for name, rest in zip(group, rests, strict=True)}
    return [short[name] for name in whole]


def series_names(labels: Labels, positions: Iterable[int], most: int) -> list[str]:
    """Return short names for some series, each of which fits no other series of the panel."""
    positions = list(positions)
    names = [one_line(labels.name_of(j)) for j in positions]
    if all(len(name) <= most for name in names):
        return names
    every = shorten_apart(map(labels.name_of, range(len(labels.columns))), most)
    return [every[j] for j in positions]
