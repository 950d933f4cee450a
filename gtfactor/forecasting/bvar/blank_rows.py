"""A sample's last rows, where nothing at all was observed, are steps of its forecast."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gtfactor._typing import Array, Rows
from gtfactor.forecasting.base import Decomposition
from gtfactor.forecasting.errors import ForecastErrors
from gtfactor.linalg.differencing import MEMORY


def without_blank_rows(sample: Decomposition) -> Decomposition:
    """Return a sample up to its last row with a value; the sample itself if that is its last."""
    if (smoother := sample.smoother) is None:
        return sample
    stop = -min(int(np.argmin(smoother.missing[::-1].all(axis=1))), sample.nobs - MEMORY)
    if stop >= 0:
        return sample
    names = "observed", "guessed", "levels", "guessed_levels"
    parts = {name: part[:stop] for name in names if (part := getattr(smoother, name)) is not None}
    return replace(
        sample,
        data=replace(sample.data, values=sample.data.values[:stop]),
        levels=sample.levels[:stop],
        smoother=replace(smoother, **parts) if smoother.missing[:stop].any() else None,
    )


@dataclass(frozen=True, kw_only=True)
class ErrorsOnDates(ForecastErrors):
    """`ForecastErrors` on some of their dates alone, whose positions are `dates`."""

    dates: Array

    def times(self, rows: Rows) -> Array:
        """Return ``rows @ C``."""
        return super().times(self._on_all_dates(rows))[:, self._cells]

    def variances(self, rows: Rows) -> Array:
        """Return the diagonal of ``rows @ C @ rows.T``."""
        return super().variances(self._on_all_dates(rows))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return random errors."""
        return super().draw(rng, count)[:, self._cells]

    @property
    def _cells(self) -> Array:
        return np.ravel(self.dates[:, None] * len(self.scale) + np.arange(len(self.scale)))

    def _on_all_dates(self, rows: Rows) -> Rows:
        rows, size = rows.tocsr(), (self.past + self.future.steps) * len(self.scale)
        parts = rows.data, self._cells[rows.indices], rows.indptr
        return sparse.csr_matrix(parts, (rows.shape[0], size))
