"""The exact distribution of the missing levels, by a precision-based smoother."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.favar import FactorAugmentedVAR, Lags
from gtfactor.forecasting.shocks import FactorCovariance
from gtfactor.forecasting.smoother.gaps import JITTER, Gaps
from gtfactor.linalg.differencing import MEMORY


class ForwardStep(NamedTuple):
    """What the forward pass knows after one block of dates, with x that block's unknowns.

    The block before it is now settled given x: its mean is ``mean - gain @ x``, and its
    covariance `covariance`. What the dates so far say about x is `precision` and `score`.
    """

    mean: Array
    gain: Array
    covariance: Array
    precision: Array
    score: Array


class ExactSmoother:
    r"""The missing levels x of a sample, given all that was observed (Chan and Jeliazkov 2009).

    The VAR's residuals are linear in x, as :math:`u_t + A_t x`. So x has the precision
    :math:`Q = \sum_t A_t' \Sigma_t^{-1} A_t`, and its mean solves
    :math:`Q x = -\sum_t A_t' \Sigma_t^{-1} u_t`. Cut into blocks of dates that no lag outruns, Q
    is block tridiagonal. The blocks are eliminated forward in time and substituted backward, as in
    a Kalman smoother, at a cost that is linear in the dates and in the series.

    Parameters
    ----------
    var : FactorAugmentedVAR
        The model of the sample.
    gaps : Gaps
        The g unknowns.
    values : ndarray, (n, p)
        The sample with every unknown at zero, less its intercept shifts.
    lags : Lags
        What the lags read of that sample, after ``var.depth`` earlier dates.
    covariance : callable
        Gives :math:`\Sigma_t` for a row t.
    known_steps : sequence of ForwardStep
        The first `steps` of another sample that began in the same way.

    Attributes
    ----------
    means : ndarray, (g,)
        The unknowns' means.
    steps : list of ForwardStep
        The forward pass.
    """

    def __init__(
        self,
        var: FactorAugmentedVAR,
        gaps: Gaps,
        values: Array,
        lags: Lags,
        covariance: Callable[[int], FactorCovariance],
        known_steps: Sequence[ForwardStep] = (),
    ) -> None:
        self.steps, length = list(known_steps), block_length(var)
        # The first block, before the sample, holds the levels that differencing used up. The last
        # one is empty, so that every unknown gets settled.
        starts = range((len(self.steps) - 1) * length, len(values) + length, length)
        for start in with_progress(starts, "Filling the gaps"):
            stop = start + length
            dates = range(max(start, 0), min(stop, len(values)))
            in_reach = gaps.select(gaps.between(start - length, stop))
            precision, score = _normal_equations(var, in_reach, values, lags, covariance, dates)
            self.steps.append(_eliminate(precision, score, self.steps[-1] if self.steps else None))
        means = [np.zeros(0)]
        for step in reversed(self.steps):
            means.append(step.mean - step.gain @ means[-1])
        self.means = np.concatenate(means[::-1])

    def variances(self) -> Array:
        """Return the unknowns' variances, (g,)."""
        by_block = [np.diag(covariance) for _, covariance in self._backward()]
        return np.maximum(np.concatenate(by_block[::-1]), 0.0)

    def root(self, which: Array) -> Array:
        """Return R such that ``R.T @ R`` is the covariance of some unknowns, given in order."""
        joint, stop = np.zeros((len(which), len(which))), len(self.means)
        with_later = np.zeros((0, 0))
        for gain, covariance in self._backward():
            start = stop - len(covariance)
            first, last = np.searchsorted(which, [start, stop])
            own = which[first:last] - start
            with_later = np.hstack([covariance[:, own], -gain @ with_later])
            joint[first:last, first:], stop = with_later[own], start
            if not first:
                break
        variances, axes = np.linalg.eigh(joint, UPLO="U")
        return (axes * np.sqrt(np.maximum(variances, 0.0))).T

    def _backward(self) -> Iterator[tuple[Array, Array]]:
        """Yield each block's gain and its covariance given the whole sample, last block first."""
        covariance = np.zeros((0, 0))
        for step in reversed(self.steps):
            covariance = step.covariance + step.gain @ covariance @ step.gain.T
            yield step.gain, covariance


def block_length(var: FactorAugmentedVAR) -> int:
    """Return the number of dates whose residuals one missing level enters."""
    return var.depth + MEMORY + 1


def exact_work(var: FactorAugmentedVAR, gaps: Gaps, nobs: int) -> float:
    """Estimate the multiply-adds of an `ExactSmoother` for a sample of `nobs` dates."""
    stops, length = np.arange(nobs) + 1, block_length(var)
    in_reach = np.diff(np.searchsorted(gaps.dates, [stops - length, stops]), axis=0).astype(float)
    in_block = np.bincount(gaps.dates // length + 1).astype(float)
    return float(var.width * np.sum(in_reach * (in_reach + 100)) + 6 * np.sum(in_block**3))


def _normal_equations(
    var: FactorAugmentedVAR,
    gaps: Gaps,
    values: Array,
    lags: Lags,
    covariance: Callable[[int], FactorCovariance],
    dates: range,
) -> tuple[Array, Array]:
    """Return some dates' terms in the precision Q and in the score, for the gaps that they read."""
    precision, score = np.zeros((len(gaps), len(gaps))), np.zeros(len(gaps))
    if not len(gaps) or not dates:
        return precision, score
    recent = Lags(*(part[dates.start : var.depth + dates.stop] for part in lags))
    residuals = values[dates] - var.one_step(recent, np.ones((len(dates), 1)))
    own, in_filters = gaps.own_effects(var, var.depth), gaps.filter_effects(var)
    effects = var.effects.reshape(-1, var.width)
    for date, residual in zip(dates, residuals, strict=True):
        active = gaps.between(date + 1 - own.shape[1], date + 1)
        if (series := gaps.series[active]).size:
            # Row j of A' is what level j adds to the residuals, through the indexes and directly.
            cells = np.arange(active.start, active.stop), date - gaps.dates[active]
            on_indexes = in_filters[cells][:, :, None] * var.index_weights[series, None]
            slopes = -on_indexes.reshape(len(series), len(effects)) @ effects
            slopes[np.arange(len(series)), series] += own[cells]
            weighted = covariance(date).solve(slopes)
            precision[active, active] += weighted @ slopes.T
            score[active] -= weighted @ residual
    return precision, score


def _eliminate(precision: Array, score: Array, before: ForwardStep | None) -> ForwardStep:
    """Add what earlier dates said to the equations of two blocks, and solve the first one out."""
    size = 0 if before is None else len(before.score)
    first, second = slice(size), slice(size, None)
    precision[np.diag_indices_from(precision)] *= 1 + JITTER
    if before is not None:
        precision[first, first] += before.precision
        score[first] += before.score
    covariance = np.linalg.inv((precision[first, first] + precision[first, first].T) / 2)
    mean, gain = covariance @ score[first], covariance @ precision[first, second]
    return ForwardStep(
        mean=mean,
        gain=gain,
        covariance=covariance,
        precision=precision[second, second] - precision[second, first] @ gain,
        score=score[second] - precision[second, first] @ mean,
    )
