"""The order of the series in a plot, and the marks that set their groups apart."""

from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.panel.groups import UNGROUPED
from gtfactor.report import canvas

_MOST_NAMED = 24


class Grouping(NamedTuple):
    """Positions that put each group's series together, and the edges between the groups."""

    order: Array
    names: list[str]
    edges: Array

    @property
    def is_named(self) -> bool:
        """Whether there are groups, and few enough to name."""
        return 0 < len(self.names) <= _MOST_NAMED

    @property
    def middles(self) -> Array:
        """The middle of each group."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    def labels(self, width: int) -> list[str]:
        """Return the groups' names, in lines of some width."""
        return [fill(name, width, break_long_words=False) for name in canvas.labels(self.names, 40)]


def by_group(groups: Array | None, width: int) -> Grouping:
    """Order the groups by their first series, with the ungrouped last; keep each one's order."""
    if groups is None:
        return Grouping(np.arange(width), [], np.array([-0.5, width - 0.5]))
    names = sorted(pd.unique(groups), key=lambda name: name == UNGROUPED)
    codes = pd.Index(names).get_indexer(groups)
    edges = np.r_[0, np.bincount(codes).cumsum()] - 0.5
    return Grouping(np.argsort(codes, kind="stable"), names, edges)


def name_series(axis: Any, names: list[str], **style: Any) -> None:
    """Put a tick with a label on each of the series along an axis."""
    axis.set_ticks(range(len(names)), names, fontsize=8, **style)
