r"""How far a pattern drifts, and how much of it is real: empirical Bayes for its coefficients.

Each Fourier coefficient of each series follows a local level model from block to block,

.. math:: z_j = c_j + e_j, \quad c_{j+1} = c_j + u_j, \quad
          \mathrm{Var}\, e_j = \sigma^2 / w_j, \quad \mathrm{Var}\, u_j = q \sigma^2,

where z is what block j shows, and w its weight: one, unless it has gaps or turmoil. The noise has a
variance of its own at each frequency, so its serial correlation needs no model.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, special

from gtfactor._typing import Array
from gtfactor.linalg.scaling import EPS

# The values of q that are weighed: from a fixed pattern to one that all but repeats the last cycle.
_DRIFTS = np.array([0.0, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0])[:, None, None]
_DIFFUSE = 1e6
# A harmonic's noise is drawn to that of so many around it, which count as so many blocks.
_NEIGHBOURS, _NEIGHBOURS_WORTH = 5, 4
# The panel's evidence on a coefficient's size counts so many times its own, and no one coefficient
# adds more to it than this squared t statistic.
_PANEL_WORTH, _MOST_POOLED = 2, 50
# A coefficient speaks for itself with what its squared t statistic has beyond this.
_CHANCE = 3


@dataclass(frozen=True)
class BlockEstimates:
    """The Fourier coefficients that each of J blocks shows, for series of about unit size.

    Attributes
    ----------
    shown : ndarray of complex, (J, K, p)
        z.
    weights : ndarray, (J, 1, p)
        w.
    freedom : ndarray, (K, 1)
        The real numbers in each coefficient, 2 or 1.
    """

    shown: Array
    weights: Array
    freedom: Array

    def test(self) -> Array:
        """Test each series for a fixed pattern; return p-values and two strengths, (3, p).

        Each harmonic gets an F test. A smooth season shows in the smallest of their p-values, and
        a sharp one in Fisher's combination of all; the result is Bonferroni's bound on the two.
        The strengths are the largest and the mean ratio of a wave's square to its noise in a block.
        """
        total = self.weights.sum(axis=0)
        mean = np.sum(self.weights * self.shown, axis=0) / np.maximum(total, EPS)
        noise = np.sum(self.weights * _squared(self.shown - mean), axis=0) / self._repeats
        # The slowest waves of a smooth series are far noisier than their neighbours.
        ratios = _squared(mean) / np.maximum(noise, self._moderated(noise))
        # Neighbours give two or three cycles some power. At their full worth the test is too keen.
        repeats = self._repeats + min(_NEIGHBOURS_WORTH, len(ratios) - 1) / 2
        each = special.fdtrc(self.freedom, self.freedom * repeats, total * ratios)
        together = special.chdtrc(2 * len(each), -2 * np.log(each.clip(1e-300)).sum(axis=0))
        p_values = 2 * np.minimum(len(each) * each.min(axis=0), together)
        return np.array([p_values.clip(0, 1), ratios.max(axis=0), ratios.mean(axis=0)])

    def posterior(self) -> tuple[Array, Array]:
        """Return the coefficients c, (J, K, p), and the size of their errors, (2, p).

        The smoothed path of a coefficient is shrunk to zero by its signal's share of its variance.
        The errors' variances are over that of the noise, both summed over the harmonics: on average
        within the sample, and in the block after it.
        """
        drift = self._drift()
        means, variances, squares, _ = map(np.array, zip(*self._filter(drift), strict=True))
        for j in reversed(range(len(means) - 1)):
            gain = variances[j] / (variances[j] + drift)
            means[j] += gain * (means[j + 1] - means[j])
            variances[j] += gain**2 * (variances[j + 1] - variances[j] - drift)
        noise = self._moderated(squares.sum(axis=0) / self._repeats)
        signal = _signal_ratios(_squared(means[-1]) / (variances[-1] * noise))
        kept = signal / (1 + signal)
        within = np.sum(self.weights * variances, axis=0) / self.weights.sum(axis=0)
        shares = np.array([within, variances[-1] + drift])
        return kept * means, np.sum(shares * kept * noise, axis=1) / noise.sum(axis=0)

    def _drift(self) -> Array:
        """Return q, (K, p), from its likelihood and that of its series, harmonic and panel."""
        squares = determinants = np.zeros(())
        for _, _, square, determinant in self._filter(_DRIFTS):
            squares, determinants = squares + square, determinants + determinant
        own = -self.freedom / 2 * (self._repeats * np.log(squares + EPS**2) + determinants)
        evidence = own + sum(own.mean(axes, keepdims=True) for axes in (1, 2, (1, 2)))
        return np.sum(special.softmax(evidence, axis=0) * np.sqrt(_DRIFTS), axis=0) ** 2

    def _filter(self, drift: Array) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Yield Kalman's mean and variance, the scaled squared error, and its log variance."""
        mean, variance = np.zeros((), complex), np.full_like(drift, _DIFFUSE)
        for shown, weight in zip(self.shown, self.weights, strict=True):
            spread, error = 1 + variance * weight, shown - mean
            mean, variance = mean + (1 - 1 / spread) * error, variance / spread
            yield mean, variance, _squared(error) * (weight / spread), np.log(spread)
            variance = variance + drift

    @cached_property
    def _repeats(self) -> Array:
        """The blocks beyond the first that each series has, (1, p)."""
        return np.maximum(np.sum(self.weights > 0, axis=0) - 1, 1)

    def _moderated(self, noise: Array) -> Array:
        """Draw each harmonic's noise, (K, p), to its neighbours': few blocks estimate it poorly."""
        repeats, noise = self._repeats, noise + 1e4 * EPS**2
        logs = ndimage.uniform_filter1d(np.log(noise), _NEIGHBOURS, axis=0, mode="nearest")
        around = repeats * np.exp(logs - special.digamma(repeats))
        return (repeats * noise + _NEIGHBOURS_WORTH * around) / (repeats + _NEIGHBOURS_WORTH)


def _signal_ratios(squared_t: Array) -> Array:
    """Return each coefficient's prior variance over that of its error, from t**2, (K, p).

    The panel says which harmonics matter, and each series how strong its season is. Their product
    is averaged with the coefficient's own evidence.
    """
    excess = np.minimum(squared_t, _MOST_POOLED) - 1
    by_harmonic = excess.mean(axis=1, keepdims=True).clip(0)
    by_series = (excess.sum(axis=0).clip(0) + 2) / (by_harmonic.sum() + 2)
    return (_PANEL_WORTH * by_harmonic * by_series + (squared_t - _CHANCE).clip(0)) / (
        _PANEL_WORTH + 1
    )


def _squared(numbers: Array) -> Array:
    return numbers.real**2 + numbers.imag**2
