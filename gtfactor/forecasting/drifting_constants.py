r"""The smallest drift of a VAR's constants that carries some of its figures to new values.

The constants follow a random walk whose steps have the shocks' covariance, drawn as straight lines
between a few dates. Each figure is linear in those steps, on every date and at rest. So their mean
given the figures is a `GaussianUpdate`, and series whose shocks go together drift together.

One shift for all dates would not do: a large VAR has roots that take decades to die out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfactor import limits
from gtfactor._typing import Array
from gtfactor.forecasting.gaussian import GaussianUpdate
from gtfactor.forecasting.shocks import ShockComponent
from gtfactor.forecasting.steady_state import SteadyState

# The years on which the figures are set. Daily data would take too long to run through them all.
_YEARS, _MOST_STEPS = np.array([1, 2, 3, 5, 7, 10, 14, 20, 28, 40, 56]), 5200
# In years: the time scale of `DriftingConstants.phases`, which reach a half after 1.7 times this.
_DELAY = 1.75
# A figure on the way may miss by this share of its variance. Held exactly, it swings between knots.
_GIVE = 0.01


@dataclass(frozen=True, kw_only=True)
class DriftingConstants:
    """The p constants of a VAR and q further ones, as k figures see them.

    Attributes
    ----------
    state : SteadyState
        The VAR's.
    shocks : sequence of ShockComponent
        Its shocks, whose lasting covariance is that of the steps.
    variances : ndarray, (q,)
        Those of the further constants' steps, which are independent of all others.
    rows : ndarray, (k, p + q)
        The figures' weights on the VAR's state, and on the further constants.
    year : float
        The number of dates in a year.
    """

    state: SteadyState
    shocks: Sequence[ShockComponent]
    variances: Array
    rows: Array
    year: float

    @cached_property
    def knots(self) -> Array:
        """The steps on which the figures are set, counted from one."""
        knots = np.round(_YEARS * self.year).astype(int)
        return knots[knots <= _MOST_STEPS]

    def phases(self, steps: Array) -> Array:
        """Return the share of its way that a figure has gone on some steps.

        It starts flat, so that the next quarter stays with the data.
        """
        time = steps / (_DELAY * self.year)
        return 1 - (1 + time) * np.exp(-time)

    def ramps(self, steps: Array) -> Array:
        """Return how much of each piece of the drift is in place on some steps: (steps, pieces)."""
        return np.clip((steps[:, None] - self._edges[:-1]) / np.diff(self._edges), 0, 1)

    def pieces(self, moves: Array) -> Array:
        """Return the drift, (pieces, p + q), from the figures' moves on the `knots` and at rest."""
        return self.update.shift(moves.reshape(1, -1)).reshape(len(moves), -1)

    @cached_property
    def update(self) -> GaussianUpdate:
        """The update of the pieces on the figures, which run date after date."""
        width, effects = self.state.var.width, self._effects
        on_var = sum(
            part.lasting * part.covariance.times(effects[..., :width]) for part in self.shocks
        )
        cross = np.concatenate([on_var, effects[..., width:] * self.variances], axis=-1)
        cross *= np.diff(self._edges)[:, None] / self.year
        cross, effects = (part.reshape(-1, part[0, 0].size) for part in (cross, effects))
        among = cross @ effects.T
        on_the_way = np.arange(len(among) - len(self.rows))
        among[on_the_way, on_the_way] *= 1 + _GIVE
        return GaussianUpdate(cross, among)

    @property
    def _edges(self) -> Array:
        """The steps between which the pieces come in. The last lets the figures stay for good."""
        return np.r_[0, self.knots, 2 * self.knots[-1]]

    @property
    def _effects(self) -> Array:
        """What each piece does to each figure: (knots and rest, k, pieces, p + q)."""
        state, steps, count = self.state, int(self.knots[-1]), len(self.knots) + 1
        on_state, on_others = np.hsplit(self.rows, [state.var.width])
        limits.COVARIANCES.check(2 * steps * on_state.size)
        # An anchored series' distance is the sum of its changes.
        weights = np.tile(on_state * state.is_anchored, (steps, 1, 1))
        weights[-1] = on_state
        on_constants = state.var.iterate_transposed(weights)
        effects = np.empty((count, count, *self.rows.shape))
        for j, knot in enumerate(self.knots):
            ramps = self.ramps(np.arange(1, knot + 1))
            on_var = np.tensordot(ramps.T, on_constants[-knot:], 1)
            effects[j] = np.concatenate([on_var, ramps[-1, :, None, None] * on_others], axis=-1)
        effects[-1] = np.hstack([state.on_constants(on_state), on_others])
        return effects.swapaxes(1, 2)
