"""The options that the white-noise tests share, and the choice among the tests."""

from dataclasses import dataclass

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.linalg.kernels import KERNELS
from gtfactor.linalg.rowspace import lagged_work
from gtfactor.whiteness.cyz import cyz_test
from gtfactor.whiteness.ljung_box import ljung_box_test
from gtfactor.whiteness.result import WhitenessResult
from gtfactor.whiteness.tsay import gumbel_result, rank_statistic, simulated_test

METHODS = ("tsay", "cyz", "ljung-box")
CRITICAL_VALUES = ("gumbel", "simulated")
EPSILON = 0.75
LEAST_NOBS = 8


@dataclass(frozen=True, kw_only=True)
class WhitenessTest:
    """A test with its checked options."""

    method: str
    lags: int
    alpha: float
    kernel: str = "qs"
    reps: int = 1000
    critical_values: str = "gumbel"
    seed: int = 0

    def __post_init__(self) -> None:
        _checks.choice("method", self.method, METHODS)
        # As Python integers, whose products cannot overflow.
        object.__setattr__(self, "lags", _checks.integer("lags", self.lags))
        _checks.fraction("alpha", self.alpha)
        _checks.choice("kernel", self.kernel, KERNELS)
        object.__setattr__(self, "reps", _checks.integer("reps", self.reps))
        _checks.choice("critical_values", self.critical_values, CRITICAL_VALUES)

    @property
    def needs_scores(self) -> bool:
        """Whether the test takes principal-component scores, rather than the series themselves."""
        return self.method != "cyz"

    def check(self, nobs: int, dimension: int) -> None:
        """Refuse data that is too short for the lags, or too large."""
        if nobs < max(LEAST_NOBS, self.lags + 4):
            raise ValueError(
                f"Too few rows: a test with lags={self.lags} needs at least "
                f"{max(LEAST_NOBS, self.lags + 4)} dates, and there are {nobs}. Use fewer "
                "lags or a longer sample."
            )
        check_lags(nobs, dimension, self.lags)

    def run(self, data: Array) -> WhitenessResult:
        """Test centred data."""
        self.check(*data.shape)
        if self.method == "cyz":
            return cyz_test(data, self.lags, self.alpha, self.kernel, self.reps, self.seed)
        if self.method == "ljung-box":
            return ljung_box_test(data, self.lags, self.alpha)
        if self.critical_values == "simulated":
            return simulated_test(data, self.lags, self.alpha, self.reps, self.seed)
        return gumbel_result(rank_statistic(data, self.lags), data.shape[1], self.lags, self.alpha)


def check_lags(nobs: int, dimension: int, lags: int) -> None:
    """Refuse a test of so many lags that it would take too long."""
    limits.check_effort(
        f"a white-noise test of {lags} lags",
        "Use a smaller lags or test_lags.",
        work=lagged_work(nobs, dimension, lags),
        panel=nobs * dimension,
    )


def usable_lags(lags: int, nobs: int) -> int:
    """Shrink a test's lags to a quarter of a short sample."""
    return max(1, min(lags, nobs // 4))


def width_under_test(nobs: int, k_series: int, rank: int, epsilon: float) -> int:
    """Return how many leading directions a test sees: at most epsilon * n once p >= n."""
    return rank if k_series < nobs else min(rank, max(int(epsilon * nobs), 1))
