"""Method "auto": a tuned average of ridge regressions, iterated forward."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from gtfactor._typing import Array, Columns
from gtfactor.estimation.folds import FoldMaker
from gtfactor.forecasting.base import Decomposition, ForecastOptions
from gtfactor.forecasting.iterated import IteratedForecaster, last_dates
from gtfactor.forecasting.ridge import (
    INDEX_LAGS,
    MOST_OWN_LAGS,
    RidgeProblem,
    candidates,
)
from gtfactor.forecasting.shocks import Covariance, ShockTerm
from gtfactor.forecasting.system import LinearSystem, Past
from gtfactor.forecasting.tuning import tune
from gtfactor.linalg.scaling import spans

_LEAST_DATES = 16
_LARGEST_ROOT = 0.999
_MOST_INFLATION = 2.0


class AutoForecaster(IteratedForecaster):
    """One linear predictor for the whole panel, tuned once on the training sample."""

    def __init__(
        self,
        training: Decomposition,
        options: ForecastOptions,
        folds: FoldMaker,
        factor_weights: Callable[[Array], Array],
    ) -> None:
        """Take also the held-out blocks, and a way to estimate the factors on part of it."""
        super().__init__(training, options)
        nobs, width = training.data.shape
        if nobs < _LEAST_DATES:
            raise ValueError(
                f"method='auto' needs at least {_LEAST_DATES} dates to tune on, and there are "
                f"{nobs}. Use method='var'."
            )
        own_lags = int(np.clip(nobs // 10, INDEX_LAGS, MOST_OWN_LAGS))
        in_units = training.weights * training.data.gain[:, None]
        self._problem = problem = RidgeProblem(training.data.values, in_units, own_lags)
        tried = candidates(in_units.shape[1], min(int(np.sum(problem.spread > 0)), nobs // 2))
        self.tuning = tuning = tune(folds, problem, tried, factor_weights)

        own = np.zeros((own_lags, width))
        shared = np.zeros((INDEX_LAGS, problem.index_weights.shape[1], width))
        for span in spans(width, nobs * own_lags, cells=2**22):
            for weight, fit in zip(tuning.weights, problem.solve(span, tuning.chosen), strict=True):
                own[:, span] += weight * fit.own
                shared[:, :, span] += weight * fit.shared
        system = LinearSystem(
            drift=np.zeros((1, width)),
            own=own,
            index_weights=problem.index_weights,
            filters=np.eye(INDEX_LAGS),
            effects=shared,
        )
        root = system.largest_root(problem.data.rows(slice(-own_lags, None)))
        self.system = system.damped(_LARGEST_ROOT / max(root, _LARGEST_ROOT))
        self.offset = (problem.center - training.data.center) * training.data.gain
        self.spread = problem.spread * training.data.gain

    def past(self, sample: Decomposition, dates: int, columns: Columns) -> Past:
        data = self._problem.standardize(sample.data.values[-dates:])
        indexes = data.times(self.system.index_weights)
        return Past(last_dates(data.columns(columns), dates, 0.0), last_dates(indexes, dates, 0.0))

    def shocks(self, sample: Decomposition) -> Sequence[ShockTerm]:
        return [ShockTerm(Covariance(self._shocks, np.zeros(self.system.width)))]

    @cached_property
    def _shocks(self) -> Array:
        """The one-step residuals, enlarged to the size that held-out errors had."""
        problem, tuning = self._problem, self.tuning
        past = self.past(self.training, self.training.nobs + self.system.depth, slice(None))
        ones = np.ones((self.training.nobs, 1))
        residuals = problem.data.columns() - self.system.one_step(past, ones)
        held_out = tuning.errors / problem.spread[tuning.columns]
        same_cells = residuals[-len(held_out) :, tuning.columns] * (held_out != 0)
        fitted_size = max(float(np.sum(same_cells**2)), 1e-300)
        inflation = np.clip(np.sum(held_out**2) / fitted_size, 1.0, _MOST_INFLATION)
        return residuals[INDEX_LAGS:] * np.sqrt(inflation / (len(residuals) - INDEX_LAGS))
