"""Levels as a function of forecast errors: undo the transforms, and reconcile the identities."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from gtfactor._typing import Array, Rows
from gtfactor.exceptions import LimitError
from gtfactor.forecasting.errors import flatten
from gtfactor.forecasting.identities import Identities
from gtfactor.linalg.differencing import MEMORY, Differencing


@dataclass(frozen=True, kw_only=True)
class LevelPath:
    """Some series of one frequency, on the past dates that are read and on the steps ahead.

    Each level has one error: in its log if the series is `relative`, and otherwise in itself.
    Errors and levels are vectors of `size` entries, date after date.

    Attributes
    ----------
    rows, columns : ndarray
        The dates and the series, both sorted. The past dates end with the sample's last two.
    known : ndarray, (past, columns)
        The levels on the past dates, with gaps filled.
    mean : ndarray, (steps, columns)
        The forecast of the transformed series.
    differencing : Differencing
        Their transforms.
    identities : Identities
        Those that the steps obey, with members by their place in `columns`.
    offsets : ndarray, (rows, columns), or None
        The seasons and such, in logs where the series is `relative`. `mean` is net of them.
    widening : ndarray, (columns,), or float
        What the error in those offsets multiplies standard errors by.
    """

    rows: Array
    columns: Array
    known: Array
    mean: Array
    differencing: Differencing
    identities: Identities = field(default_factory=Identities.none)
    offsets: Array | None = None
    widening: Array | float = 1.0

    @property
    def size(self) -> int:
        """The number of levels."""
        return len(self.rows) * len(self.columns)

    def cells(self, rows: Array, columns: Array) -> Array:
        """Return the positions, (rows, columns), of some of the levels."""
        dates, series = np.searchsorted(self.rows, rows), np.searchsorted(self.columns, columns)
        return dates[:, None] * len(self.columns) + series

    def unreconciled(self, errors: Array) -> Array:
        """Return the levels, (dates, paths, series), before the identities; errors are by path."""
        errors = errors.reshape(len(errors), len(self.rows), len(self.columns)).swapaxes(0, 1)
        past = len(self.known)
        known = self.differencing.shifted(self.known[:, None], errors[:past])
        transformed = self.differencing.difference(errors[past - MEMORY :])[MEMORY:]
        transformed += self.mean[:, None]
        if self.offsets is None:
            return np.concatenate([known, self.differencing.undo(transformed, known)])
        offsets = self.offsets[past - MEMORY :, None]
        recent = self.differencing.shifted(known[-MEMORY:], -offsets[:MEMORY])
        adjusted = self.differencing.undo(transformed, recent)
        return np.concatenate([known, self.differencing.shifted(adjusted, offsets[MEMORY:])])

    def levels(self, errors: Array) -> Array:
        """Return the levels, (paths, size), for errors of that shape."""
        levels, past = self.unreconciled(errors), len(self.known)
        levels[past:] = self.identities.reconcile(levels[past:])
        return flatten(levels)

    def jacobian(self, errors: Array) -> Rows:
        """Return the derivatives, (size, size), of `levels` at one path of errors, (1, size)."""
        levels, past = self.unreconciled(errors)[:, 0], len(self.known)
        scale = sparse.diags(np.where(self.differencing.relative, levels, 1.0).ravel())
        cells = self.cells(self.rows[past:], self.columns[self.identities.members])
        return self.identities.jacobian(levels[past:], cells, self.size) @ scale

    def tolerances(self) -> Array:
        """Return how far each level may be off for rounding, in the data or in an identity."""
        tolerances = 1e-6 * np.abs(self.known).max(axis=0)
        tolerances[self.identities.members] += self.identities.member_slack
        return np.tile(tolerances, len(self.rows))


def cells_in(paths: Sequence[LevelPath], rows: Array, columns: Array) -> Array:
    """Return the positions, (rows, columns), of some levels among those of several paths."""
    cells, first = np.empty((len(rows), len(columns)), int), 0
    for path in paths:
        if (own := np.isin(columns, path.columns)).any():
            cells[:, own] = first + path.cells(rows, columns[own])
        first += path.size
    return cells


def rows_to_hold(read: list[Array], nobs: int, steps: int) -> Array:
    """Return a path's rows: the past ones that are `read`, the last two, and all the steps."""
    return np.unique(np.concatenate([*read, np.arange(nobs - MEMORY, nobs + steps)]))


@contextmanager
def refusing_overflow() -> Iterator[None]:
    """Turn levels that overflow, the algebra that then fails, and a lack of memory into errors."""
    try:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            yield
    except (OverflowError, np.linalg.LinAlgError):
        raise ValueError(
            "The levels overflow this far ahead, or under this path. Ask for fewer steps, or "
            "check the units of any given values."
        ) from None
    except MemoryError as error:
        raise LimitError(
            f"There is too little memory for this request. {error}. Ask for fewer series, steps "
            "or draws."
        ) from None
