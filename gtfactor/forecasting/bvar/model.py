"""The estimates of method "auto"."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar.filter import FilteredSample, robust_filter
from gtfactor.forecasting.bvar.garch import Garch
from gtfactor.forecasting.bvar.regression import Tuning
from gtfactor.forecasting.favar import FactorAugmentedVAR
from gtfactor.linalg.scaling import Scaled, divide_or_zero

_FARTHEST = 1e30


@dataclass(frozen=True, kw_only=True)
class BayesianVAR:
    """A factor-augmented Bayesian VAR at its posterior mean, with CCC-GARCH errors.

    Attributes
    ----------
    center, scale : ndarray, (p,)
        The VAR is for ``(data - center) / scale``. A constant series has a scale of zero.
    var : FactorAugmentedVAR
        The coefficients.
    garch : Garch
        The variances and the correlation of the shocks.
    tuning : Tuning
        The priors that were averaged.
    last_seen : dict
        The filter's and the smoother's work on the latest sample. A backtest or a new vintage adds
        a few dates, and need not go through the others again. No result depends on it.
    """

    center: Array
    scale: Array
    var: FactorAugmentedVAR
    garch: Garch
    tuning: Tuning
    last_seen: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def standardize(self, values: Array) -> Array:
        """Put data, (n, p), on the VAR's scale. A series that was constant is zero."""
        with np.errstate(over="ignore", invalid="ignore"):
            gain = divide_or_zero(np.ones_like(self.scale), self.scale)
            unit = Scaled(values, self.center, gain).columns()
        if max(np.fmax.reduce(unit, None), -np.fmin.reduce(unit, None)) > _FARTHEST:
            raise ValueError(
                f"The data is over {_FARTHEST:.0e} standard deviations from the training sample. "
                "Check its units, or fit the model again."
            )
        return unit

    def filter(self, values: Array) -> FilteredSample:
        """Filter data, (n, p), that is NaN at its gaps."""
        earlier = self.last_seen.get("filter")
        filtered = robust_filter(self.var, self.garch, self.standardize(values), earlier)
        self.last_seen["filter"] = filtered
        return filtered
