"""The estimates of method "auto"."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.forecasting.bvar.filter import FilteredSample, robust_filter
from gtfactor.forecasting.bvar.garch import Garch
from gtfactor.forecasting.bvar.regression import Tuning
from gtfactor.forecasting.favar import FactorAugmentedVAR
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.scaling import Scaled, divide_or_zero

_FARTHEST = 1e30


@dataclass(frozen=True, kw_only=True)
class BayesianVAR:
    """A factor-augmented Bayesian VAR at its posterior mean, with CCC-GARCH errors.

    Attributes
    ----------
    differencing : Differencing
        The transforms of the data whose levels the model reads; code 1 for a series whose
        transformed values are all that it reads. A second difference is modelled as a first.
    center, scale : ndarray, (p,)
        The VAR is for ``(modelled - center) / scale``. A constant series has a scale of zero.
    anchors : ndarray, (p,)
        The levels to which the VAR's `anchored` series revert.
    var : FactorAugmentedVAR
        The coefficients.
    garch : Garch
        The variances and the correlation of the shocks.
    constant_variance : float
        The variance of the error in a constant, over that of a usual shock.
    tuning : Tuning
        The priors that were averaged.
    last_seen : dict
        The filter's and the smoother's work on the latest sample. A backtest or a new vintage adds
        a few dates, and need not go through the others again. No result depends on it.
    """

    differencing: Differencing
    center: Array
    scale: Array
    anchors: Array
    var: FactorAugmentedVAR
    garch: Garch
    constant_variance: float
    tuning: Tuning
    last_seen: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def standardize(self, values: Array, levels: Array) -> Array:
        """Return the VAR's z, (n, p), from transformed data and its `levels`, (n + lost, p).

        A series that was constant is zero.
        """
        values = modelled_values(values, levels, self.differencing)
        with np.errstate(over="ignore", invalid="ignore"):
            gain = divide_or_zero(np.ones_like(self.scale), self.scale)
            unit = Scaled(values, self.center, gain).columns()
        if max(np.fmax.reduce(unit, None), -np.fmin.reduce(unit, None)) > _FARTHEST:
            raise ValueError(
                f"The data is over {_FARTHEST:.0e} standard deviations from the training sample. "
                "Check its units, or fit the model again."
            )
        return unit

    def distances(self, levels: Array, nobs: int) -> Array:
        """Return the anchored levels less their anchors, on the VAR's scale: (nobs + 1, anchored).

        Row t is what the prediction of date t reads, and the last row is the last date's.
        """
        anchored = self.var.anchored
        if not anchored.size:
            return np.zeros((nobs + 1, 0))
        return (levels[-nobs - 1 :, anchored] - self.anchors[anchored]) / self.scale[anchored]

    def filter(self, values: Array, levels: Array) -> FilteredSample:
        """Filter transformed data and its levels, which are both NaN at their gaps."""
        unit, distances = self.standardize(values, levels), self.distances(levels, len(values))
        earlier = self.last_seen.get("filter")
        filtered = robust_filter(self.var, self.garch, unit, distances, earlier)
        self.last_seen["filter"] = filtered
        return filtered


def is_twice_differenced(differencing: Differencing) -> Array:
    """Return which series the VAR differences once less than their transform does."""
    return differencing.orders > settings.MOST_DIFFERENCES


def first_differences(levels: Array, differencing: Differencing) -> Array:
    """Return, laid out as `levels`, what the transforms of order two take the difference of."""
    codes = differencing.codes
    changes = Differencing(np.where(codes == 6, 5, 2)).apply(levels)
    changes[1:, codes == 7] /= levels[:-1, codes == 7]
    return changes


def modelled_values(values: Array, levels: Array, differencing: Differencing) -> Array:
    """Return transformed data, (n, p), with first differences in the place of second ones."""
    if (twice := is_twice_differenced(differencing)).any():
        values = np.array(values, float)
        changes = first_differences(levels[:, twice], differencing.select(twice))
        values[:, twice] = changes[-len(values) :]
    return values
