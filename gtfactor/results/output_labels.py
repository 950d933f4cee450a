"""The dates and series that label an output."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.exceptions import UnitsWarning, warn
from gtfactor.panel.labels import Labels


def own_copy(labels: Labels) -> Labels:
    """Return labels for one output to keep: a frame's index can be renamed or written in place."""
    return replace(
        labels, index=labels.index.copy(deep=True), columns=labels.columns.copy(deep=True)
    )


@dataclass(frozen=True)
class OutputLabels:
    """The labels of an output's rows, and the positions and the units of its series."""

    labels: Labels
    rows: pd.Index
    columns: Array
    is_single: bool = False
    units: Sequence[str] = ()

    @property
    def index(self) -> pd.Index:
        """The labels of the rows, for one output to keep."""
        return self.rows.copy(deep=True)

    @property
    def names(self) -> pd.Index:
        """The labels of the series."""
        return self.labels.columns[self.columns]

    def label(self, values: Array) -> Any:
        """Return figures as a frame, or as a series for one named target."""
        if self.is_single:
            return self.labels.series(values[:, 0], self.index, self.names[0])
        return self.labels.frame(values, self.index, self.names)

    def warn_of_undefined(self, figures: Array) -> None:
        """Name the series whose rates are NaN."""
        undefined = np.isnan(figures).reshape(-1, len(self.columns)).any(axis=0)
        if undefined.any():
            warn(
                UnitsWarning,
                f"A rate in per cent needs a positive base, so some figures are NaN for "
                f"{_checks.name_some(self.names[undefined])}. Use units='change' for these.",
            )
