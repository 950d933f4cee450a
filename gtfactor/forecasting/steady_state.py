r"""Where a factor-augmented VAR comes to rest, as a linear function of its constants.

At rest every lag of z is z itself, and the intercept correction has faded. So with c the constants,
a the sum of a series' own lags and B that of the indexes' effects,

.. math:: (1 - a) \odot z = c + B' W' z - \kappa \odot \delta.

A series with an anchor stops changing, and its distance :math:`\delta` takes the place of its z.
One with a local level has :math:`\delta = z \rho / (1 - \rho)`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.favar import FactorAugmentedVAR
from gtfactor.linalg.scaling import divide_or_zero

# A series that closes less than this share of a gap on each date is a random walk.
_LEAST_PULL = 1e-6


@dataclass(frozen=True)
class SteadyState:
    """The state of rest of a VAR's p series: z, or delta for those that are `is_anchored`."""

    var: FactorAugmentedVAR

    @cached_property
    def is_anchored(self) -> Array:
        """Which series are drawn to a level that is held over the forecast."""
        var = self.var
        return np.broadcast_to((var.retention == 1) & (var.reversion > 0), var.width)

    @property
    def is_settled(self) -> Array:
        """Which series' own past lets them come to rest."""
        return self._gain > 0

    def of(self, constants: Array) -> Array:
        """Return the state, (..., p), under some constants of that shape."""
        alone = constants * self._gain
        return alone + alone @ self._weights @ self._feedback * self._gain

    def on_constants(self, weights: Array) -> Array:
        """Return the weights, (k, p), on the constants of k weighted sums of the state."""
        alone = weights * self._gain
        return alone + alone @ self._feedback.T @ self._weights.T * self._gain

    @cached_property
    def _gain(self) -> Array:
        """What a unit in a series' constant adds to its state, were the indexes fixed."""
        var = self.var
        local = divide_or_zero(var.reversion * var.retention, np.asarray(1 - var.retention))
        pull = np.where(self.is_anchored, var.reversion, 1 - var.own.sum(axis=0) + local)
        return divide_or_zero(1.0 * (pull > _LEAST_PULL), pull)

    @cached_property
    def _weights(self) -> Array:
        return self.var.index_weights * ~self.is_anchored[:, None]

    @cached_property
    def _feedback(self) -> Array:
        """What the indexes add to each constant, (m, p), once they have fed back on themselves."""
        effects = np.tensordot(self.var.filters.sum(axis=1), self.var.effects, 1)
        loop = np.eye(len(effects)) - effects * self._gain @ self._weights
        return np.linalg.lstsq(loop, effects, rcond=None)[0]
