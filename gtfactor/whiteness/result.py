"""The outcome of a white-noise test."""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array

TEST_NAMES = {
    "tsay": "Tsay's rank test",
    "cyz": "Chang-Yao-Zhou test",
    "ljung-box": "Ljung-Box test",
    "whitened": "Sign-flip test",
}


@dataclass(frozen=True, repr=False)
class WhitenessResult:
    """The outcome of a test whose null hypothesis is white noise.

    Attributes
    ----------
    method : str
        The test.
    statistic, pvalue, critical_value : float
        White noise is rejected where the statistic exceeds the critical value.
    alpha : float
        The level of the critical value.
    lags, dimension : int
        The numbers of lags and of directions tested.

    Examples
    --------
    >>> from gtfactor import datasets, whiteness_test
    >>> whiteness_test(datasets.load_macro()).reject
    True
    """

    method: str
    statistic: float
    pvalue: float
    critical_value: float
    alpha: float
    lags: int
    dimension: int

    @property
    def reject(self) -> bool:
        """Whether white noise is rejected at level `alpha`."""
        return self.statistic > self.critical_value

    def __repr__(self) -> str:
        return (
            f"{TEST_NAMES[self.method]} (dimension {self.dimension}, {self.lags} lags): "
            f"white noise {'rejected' if self.reject else 'not rejected'} at {100 * self.alpha:g}%"
            f"\nstatistic {self.statistic:.3f}, critical value {self.critical_value:.3f}, "
            f"p-value {self.pvalue:.3f}"
        )


def simulated_result(
    method: str, statistic: float, draws: Array, alpha: float, lags: int, dimension: int
) -> WhitenessResult:
    """Compare a statistic with draws from its null distribution, counting it as one of them."""
    reps = len(draws)
    allowed = int(alpha * (reps + 1) + 1e-9)
    if allowed < 1:
        raise ValueError(
            f"reps={reps} is too few for a test at alpha={alpha:g}: use at least "
            f"{np.ceil(1 / alpha):.10g}, or a larger alpha."
        )
    pvalue = (1 + np.count_nonzero(draws >= statistic)) / (reps + 1)
    critical = float(np.sort(draws)[-min(allowed, reps)])
    return WhitenessResult(method, statistic, float(pvalue), critical, alpha, lags, dimension)
