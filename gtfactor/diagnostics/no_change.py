"""A test that the loading space does not change, by shuffling blocks of dates."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.diagnostics.stability import Windows, rolling_distances
from gtfactor.diagnostics.steady_panels import steady_panels
from gtfactor.estimation.procedure import Estimate
from gtfactor.estimation.specification import Specification
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.whiteness.result import WhitenessResult, simulated_result

REPS = 99
STEPS_PER_WINDOW = 4

_QUICK_WORK = 6 * 10**10
# Beyond this many decimals, a distance is rounding error.
_DECIMALS = 9


@dataclass(frozen=True, repr=False, kw_only=True)
class LoadingStabilityResult:
    """The outcome of a test whose null hypothesis is one loading space for the whole sample.

    Attributes
    ----------
    distances : Series
        Each window's distance from its reference, labelled by the window's first date.
    upper : Series
        The top of the band for no change. Without a change, all the distances stay at or below
        it with probability ``1 - alpha``.
    statistic, pvalue, critical_value : float
        The statistic is the largest excess over the draws' mean, in standard deviations.
    alpha : float
        The level of the band and of the critical value.
    window, step, reps : int
        The numbers of dates in a window and between windows, and of bootstrap draws.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, simulate_panel
    >>> res = GTFactorModel(simulate_panel(200, 10, rng=0).endog).fit()
    >>> res.test_loading_stability(reps=19).reject
    False
    """

    distances: pd.Series
    upper: pd.Series
    statistic: float
    pvalue: float
    critical_value: float
    alpha: float
    window: int
    step: int
    reps: int

    @property
    def reject(self) -> bool:
        """Whether no change is rejected at level `alpha`: some distance is above the band."""
        return self.statistic > self.critical_value

    def __repr__(self) -> str:
        return (
            f"Loading stability ({len(self.distances)} windows of {self.window} dates, "
            f"{self.reps} draws): no change {'rejected' if self.reject else 'not rejected'} at "
            f"{100 * self.alpha:g}%\nstatistic {self.statistic:.3f}, critical value "
            f"{self.critical_value:.3f}, p-value {self.pvalue:.3f}"
        )


def is_quick(windows: Windows, width: int) -> bool:
    """Whether the test, with its default draws, takes no more than about ten seconds."""
    return REPS * windows.work(width) <= _QUICK_WORK


def no_change_test(
    data: Array,
    index: pd.Index,
    estimate: Estimate,
    spec: Specification,
    windows: Windows,
    *,
    reps: int,
    alpha: float,
    seed: int,
) -> LoadingStabilityResult:
    """Compare the rolling distances with those of panels whose loadings do not change."""
    reps, alpha = _checks.integer("reps", reps), _checks.fraction("alpha", alpha)
    limits.check_effort(
        f"{reps:,} draws of {len(windows.starts):,} windows",
        "Use fewer reps or a larger step.",
        work=reps * windows.work(data.shape[1]),
        panel=data.size,
    )
    draws = steady_panels(data, estimate, spec, windows.length, reps, seed)
    paths = np.array(
        [
            rolling_distances(panel, None, estimate.factor_selection, spec, windows)
            for panel in chain([data], draws)
        ]
    ).round(_DECIMALS)
    outcome, upper = _compare(paths, alpha)
    dates = index[np.array(windows.starts)]
    return LoadingStabilityResult(
        distances=pd.Series(paths[0], dates, name=windows.reference),
        upper=pd.Series(upper, dates, name="upper"),
        statistic=outcome.statistic,
        pvalue=outcome.pvalue,
        critical_value=outcome.critical_value,
        alpha=alpha,
        window=windows.length,
        step=windows.starts.step,
        reps=reps,
    )


def _compare(paths: Array, alpha: float) -> tuple[WhitenessResult, Array]:
    """Test the first path against the others, by height and by rise; return the band as well.

    Shuffling a large break mixes two sets of factors, which makes all of a draw's distances high.
    What then marks the sample is how far its distances rise above their lowest, in logs. It
    counts as one of the draws, so that all are studentised alike.
    """
    logs = np.log(np.maximum(paths, 10.0**-_DECIMALS))
    moves = np.ptp(paths, axis=0) > 0
    lowest = np.zeros((len(paths), 1))
    if moves.any():
        lowest = (logs - logs.mean(axis=0))[:, moves].min(axis=1, keepdims=True)
    measures = np.array([paths, (logs - lowest) * moves])
    mean, std = measures.mean(axis=1), measures.std(axis=1).round(_DECIMALS)
    largest = divide_or_zero(measures - mean[:, None], std[:, None]).max(axis=(0, 2))
    outcome = simulated_result("", float(largest[0]), largest[1:], alpha, 0, 0)
    height, rise = mean + outcome.critical_value * std
    by_rise = np.where(std[1] > 0, np.exp(np.minimum(rise + lowest[0], 0)), 1.0)
    return outcome, np.minimum(np.where(moves, height, paths[0]), by_rise)
