"""Forecasts of method "auto" from any sample."""

from collections.abc import Sequence
from dataclasses import replace

from gtfactor._typing import Array, Columns
from gtfactor.forecasting.auto.model import AutoModel
from gtfactor.forecasting.auto.tracking import Track
from gtfactor.forecasting.base import Decomposition, ForecastOptions
from gtfactor.forecasting.iterated import IteratedForecaster, last_dates
from gtfactor.forecasting.shocks import ShockTerm
from gtfactor.forecasting.system import Past

LEAST_DATES = 16

_WANDERING = 0.01


class AutoForecaster(IteratedForecaster):
    """A fitted `AutoModel`, which reads each sample afresh for its volatility and its lags."""

    def __init__(self, training: Decomposition, options: ForecastOptions, model: AutoModel) -> None:
        super().__init__(training, options)
        if training.nobs < LEAST_DATES:
            raise ValueError(
                f"method='auto' needs at least {LEAST_DATES} dates to tune on, and there are "
                f"{training.nobs}. Use method='var'."
            )
        self.model, self.system = model, model.system
        self.index_map = model.system.index_weights
        self.offset = (model.center - training.data.center) * training.data.gain
        self.spread = model.spread * training.data.gain
        self._latest: tuple[Decomposition, Track, Past] | None = None

    def past(self, sample: Decomposition, dates: int, columns: Columns) -> Past:
        series, indexes = self._read(sample)[1]
        return Past(last_dates(series, dates, 0.0)[:, columns], last_dates(indexes, dates, 0.0))

    def shocks(self, sample: Decomposition) -> Sequence[ShockTerm]:
        track = self._read(sample)[0]
        usual, *others = self.model.volatility.ahead(track.variance, track.surge)
        # The constant is estimated, and may wander. Its error adds up in a level.
        drift = _WANDERING + 2 / self.training.nobs
        # An empty last date has taken the first step's place.
        start = int(sample.fill is None or not sample.fill.missing[-1].all())
        return [replace(usual, drift=drift, drift_start=start), *others]

    def _one_step_variances(self, sample: Decomposition) -> Array:
        return self._read(sample)[0].variances * self.model.volatility.correlation.variances

    def _read(self, sample: Decomposition) -> tuple[Track, Past]:
        latest = self._latest
        if latest is None or latest[0] is not sample:
            if sample.fill is None:
                track = self.model.follow(sample.data.values)
                latest = sample, track, track.past
            else:
                track, filled = sample.fill.track, self.model.standardize(sample.data.values)
                latest = sample, track, track.past_with(filled, self.index_map)
            self._latest = latest
        return latest[1:]
