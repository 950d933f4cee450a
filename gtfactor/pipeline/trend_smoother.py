"""The fill of gaps in levels with common trends."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.preparation import Preparation
from gtfactor.estimation.specification import Specification
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.smoother.sample import Smoother
from gtfactor.panel.checked import Panel
from gtfactor.pipeline.auto_model import smoother_of


@dataclass(frozen=True, kw_only=True)
class TrendSmoother(Smoother):
    """A `Smoother` that fills the dates before a series starts from the other series' levels.

    The Bayesian VAR would run the series back to its mean, which a trending series does not have.
    The standard errors stay that VAR's.
    """

    preparation: Preparation

    @cached_property
    def values(self) -> Array:
        """The transformed sample, (n, p), with its gaps filled."""
        return np.where(self._is_early, self._from_others, super().values)

    @property
    def level_shifts(self) -> Array:
        """What to add to the guessed levels, or to their logs."""
        shifts, is_early = super().level_shifts, self._is_early
        if self.guessed is not None:
            shifts[-len(is_early) :][is_early] = (self._from_others - self.guessed)[is_early]
        return shifts

    @cached_property
    def _is_early(self) -> Array:
        return np.logical_and.accumulate(np.isnan(self.observed)) & (self.differencing.orders == 0)

    @cached_property
    def _from_others(self) -> Array:
        return self.preparation.guess(self.observed)


def smoother_for(
    panel: Panel, spec: Specification, preparation: Preparation, model: BayesianVAR
) -> Smoother:
    """Return the smoother of a panel's gaps that suits a model's options."""
    smoother = smoother_of(panel, preparation, model)
    if not spec.takes_levels or preparation.fill is None:
        return smoother
    parts = {field.name: getattr(smoother, field.name) for field in fields(smoother)}
    return TrendSmoother(**parts, preparation=preparation)
