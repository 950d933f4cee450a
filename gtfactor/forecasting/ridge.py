"""The candidates of method "auto": ridge regressions on own lags and on a few indexes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gtfactor._typing import Array, Columns
from gtfactor.forecasting.base import lagged
from gtfactor.linalg.rowspace import row_space
from gtfactor.linalg.scaling import Scaled, column_moments, divide_or_zero

INDEX_LAGS = 2
MOST_OWN_LAGS = 12

_COMPONENTS_AND_LAGS = ((0, 1), (2, 1), (4, 2), (8, 1), (8, 2), (16, 2), (32, 1))
_INDEX_PENALTIES = (3.0, 15.0, 75.0, 400.0)
_OWN_PENALTIES = (1.5, 6.0, 25.0, 150.0, 1000.0)


class Candidate(NamedTuple):
    """One regression: on the model's "factors" or on principal "components", with penalties."""

    indexes: str
    size: int
    lags: int
    index_penalty: float
    own_penalty: float


def candidates(k_factors: int, rank: int) -> list[Candidate]:
    """List the regressions worth trying on a panel."""
    sets = [("components", min(size, rank), lags) for size, lags in _COMPONENTS_AND_LAGS]
    sets += [("factors", k_factors, lags) for lags in (1, 2) if k_factors]
    return [
        Candidate(indexes, size, lags, index_penalty, own_penalty)
        for indexes, size, lags in dict.fromkeys(sets)
        for index_penalty in (_INDEX_PENALTIES if size else (0.0,))
        for own_penalty in _OWN_PENALTIES
    ]


@dataclass(frozen=True)
class Predictor:
    """A linear one-step forecast: `own` is lags by series, `shared` lags by indexes by series."""

    own: Array
    shared: Array

    def predict(self, own_lags: Sequence[Array], index_lags: Sequence[Array]) -> Array:
        """Combine lagged series and lagged indexes, latest first."""
        total = np.hstack(index_lags) @ self.shared.reshape(-1, self.own.shape[1])
        for lag, slope in zip(own_lags, self.own, strict=True):
            total += lag * slope
        return total


class RidgeProblem:
    """A training panel, standardised, with its indexes and the weight of each date."""

    def __init__(self, values: Array, factor_weights: Array, own_lags: int) -> None:
        """Take the model's map from the data, in its own units, to the factors."""
        moments = column_moments(values)
        nobs, width = values.shape
        self.center, self.spread, self.own_lags = moments.mean, moments.std, own_lags
        self.data = self.standardize(values)

        most = _COMPONENTS_AND_LAGS[-1][0]
        space = row_space(values, np.where(moments.constant, 1.0, moments.std), accurate=most)
        components = np.zeros((width, most))
        if space.rank:
            # All keep their size relative to the first, so the ridge shrinks small ones most.
            components = space.to_series(np.eye(space.rank, most)) / np.sqrt(space.variances[0])
        factors = factor_weights * moments.std[:, None]
        factors = divide_or_zero(factors, self.data.times(factors).std(axis=0))
        self.index_weights = np.hstack([components, factors])
        self._first_of = {"components": 0, "factors": most}
        self._index_lags = self.index_lags(self.data)

        # Old dates and turbulent dates count for less; the first has no past to regress on.
        turbulence = sum(np.sum(b**2, axis=1) for b in self.data.column_blocks())
        turbulence = turbulence / max(space.k_varying, 1)
        weights = 0.5 ** np.linspace(1, 0, nobs) / np.sqrt(turbulence + 0.5)
        weights[0] = 0.0
        self._root_weights = np.sqrt(weights / weights.mean())[:, None]

    def standardize(self, values: Array) -> Scaled:
        """Put any data on the training panel's scale."""
        return Scaled(values, self.center, divide_or_zero(np.ones(len(self.spread)), self.spread))

    def index_lags(self, data: Scaled) -> list[Array]:
        """Return the indexes' lags for each date of some standardised data, and for the next."""
        indexes = data.times(self.index_weights)
        return lagged(indexes, INDEX_LAGS, np.zeros(indexes.shape[1]))

    def series_lags(self, block: Array) -> list[Array]:
        """Return the own lags for each date of some standardised series, and for the next."""
        return lagged(block, self.own_lags, np.zeros(block.shape[1]))

    def solve(self, columns: Columns, wanted: Sequence[Candidate]) -> Iterator[Predictor]:
        """Fit each candidate to some series, sharing all that the candidates have in common.

        With X the own and the index lags, W the dates' weights and P the diagonal of penalties,
        the coefficients are ``(X'WX + P)^-1 X'Wy``. The index block is solved out in its own
        eigenvectors, which leaves one small system for each series.
        """
        block, root = self.data.columns(columns), self._root_weights
        own = np.stack([(lag[:-1] * root).T for lag in self.series_lags(block)], axis=1)
        target = (block * root).T
        own_gram, own_target = own @ own.swapaxes(1, 2), (own @ target[:, :, None])[:, :, 0]
        decay = np.diag(np.arange(1.0, self.own_lags + 1) ** 2)
        for (indexes, size, lags), group in groupby(wanted, key=lambda c: c[:3]):
            used = slice(self._first_of[indexes], self._first_of[indexes] + size)
            shrink = np.repeat(1 / np.arange(1.0, lags + 1), size)
            design = np.hstack([lag[:-1, used] for lag in self._index_lags[:lags]]) * shrink * root
            variances, axes = np.linalg.eigh(design.T @ design)
            design = design @ axes
            cross, shared_target = own @ design, target @ design
            for index_penalty, same in groupby(group, key=lambda c: c.index_penalty):
                damped = cross / (variances + index_penalty)
                gram = own_gram - damped @ cross.swapaxes(1, 2)
                products = own_target[:, :, None] - damped @ shared_target[:, :, None]
                for candidate in same:
                    slopes = np.linalg.solve(gram + candidate.own_penalty * decay, products)[..., 0]
                    left = shared_target - np.einsum("plk,pl->pk", cross, slopes)
                    effects = (left / (variances + index_penalty)) @ axes.T * shrink
                    shared = np.zeros((INDEX_LAGS, self.index_weights.shape[1], len(slopes)))
                    shared[:lags, used] = effects.T.reshape(lags, size, len(slopes))
                    yield Predictor(slopes.T, shared)
