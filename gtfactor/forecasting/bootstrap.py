"""Future shocks drawn from a fit's own errors, by a block bootstrap."""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.moving_average import MovingAverage
from gtfactor.linalg.scaling import column_dot, divide_or_zero


@dataclass(frozen=True)
class BlockBootstrap(MovingAverage):
    """A `MovingAverage` that draws runs of past errors in place of normal shocks.

    This is the circular block bootstrap of Politis and Romano (1992). A run keeps what a normal
    draw loses: that a recession is many bad months in a row, in many series at once. The errors
    are of the usual size, so each step's are scaled to the volatility that is expected then.

    Attributes
    ----------
    residuals : ndarray, (n, p)
        The VAR's one-step errors, with mean zero.
    missing : ndarray, (n, p)
        Which of them are the smoother's estimates, as the value was not observed.
    length : int
        The number of dates in a run.
    """

    residuals: Array
    missing: Array
    length: int

    def draw_shocks(self, rng: np.random.Generator, count: int) -> Array:
        """Return random shocks, (steps, count, p)."""
        run, place = np.divmod(np.arange(self.steps), self.length)
        starts = rng.integers(len(self.residuals), size=(run[-1] + 1, count))
        dates = (starts[run] + place[:, None]) % len(self.residuals)
        shocks = self.residuals[dates]
        if self.missing.any():
            # An estimated error varies less than an observed one. Normal noise makes up for that.
            lacking = _mean_square(self.residuals, ~self.missing)
            lacking = np.maximum(lacking - _mean_square(self.residuals, self.missing), 0.0)
            shocks += self.missing[dates] * np.sqrt(lacking) * rng.standard_normal(shocks.shape)
        variances = np.array([part.covariance.variances for part in self.shocks])
        expected = np.transpose([part.multipliers(self.steps) for part in self.shocks]) @ variances
        usual = np.array([part.lasting for part in self.shocks]) @ variances
        return shocks * np.sqrt(divide_or_zero(expected, usual))[:, None]


def _mean_square(values: Array, where: Array) -> Array:
    return divide_or_zero(column_dot(values * where, values), where.sum(axis=0))
