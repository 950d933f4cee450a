"""A model's checked options."""

from dataclasses import dataclass, replace
from typing import Any

from gtfactor import _checks
from gtfactor.estimation.rules.names import FACTOR_RULES, SPIKE_RULES, TREND_RULES
from gtfactor.whiteness.settings import (
    CRITICAL_VALUES,
    EPSILON,
    LEAST_NOBS,
    WhitenessTest,
    usable_lags,
)

FORECAST_METHODS = ("var", "ar", "di", "auto")
OUTLIER_OPTIONS = ("keep", "robust")
DEFAULT_MAX_FACTORS = 20


@dataclass(frozen=True, kw_only=True)
class Specification:
    """Everything about an estimate that does not come from the data."""

    estimator: str
    k_factors: int | str
    k_spikes: int | str = 0
    k_trends: int | str = 0
    cov_lags: int = 2
    test_lags: int = 10
    alpha: float = 0.05
    epsilon: float = EPSILON
    max_factors: int | None = None
    critical_values: str = "gumbel"
    standardize: bool = True
    demean: bool = True
    outliers: str = "keep"
    forecast_method: str = "var"
    identities: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        rules = FACTOR_RULES[self.estimator]
        checked: dict[str, Any] = {
            "k_factors": _checks.count_or_rule("k_factors", self.k_factors, rules),
            "k_spikes": _checks.count_or_rule("k_spikes", self.k_spikes, SPIKE_RULES),
            "k_trends": _checks.count_or_rule("k_trends", self.k_trends, TREND_RULES),
            "cov_lags": _checks.integer("cov_lags", self.cov_lags),
            "test_lags": _checks.integer("test_lags", self.test_lags),
            "alpha": _checks.fraction("alpha", self.alpha),
            "epsilon": _checks.fraction("epsilon", self.epsilon),
            "standardize": _checks.flag("standardize", self.standardize),
            "demean": _checks.flag("demean", self.demean),
            "identities": _checks.flag("identities", self.identities),
        }
        _checks.choice("critical_values", self.critical_values, CRITICAL_VALUES)
        _checks.choice("outliers", self.outliers, OUTLIER_OPTIONS)
        _checks.choice("forecast_method", self.forecast_method, FORECAST_METHODS)
        if self.max_factors is not None:
            checked["max_factors"] = _checks.integer("max_factors", self.max_factors, 0)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def least_nobs(self) -> int:
        """The shortest sample that can be fitted."""
        return max(LEAST_NOBS, self.cov_lags + 2)

    @property
    def takes_levels(self) -> bool:
        """Whether the panel may have common trends."""
        return self.k_trends != 0

    def after_trends(self) -> "Specification":
        """Return the options for what the trends leave, which is scaled already."""
        return replace(self, k_trends=0, standardize=False)

    def search_limit(self, nobs: int, rank: int) -> int:
        """Return the number of factors at which a search stops."""
        if self.max_factors is not None:
            return min(self.max_factors, rank)
        return min(rank, DEFAULT_MAX_FACTORS, nobs // 4)

    def white_noise_test(self, method: str, nobs: int) -> WhitenessTest:
        """Return a test with this model's settings, for a sample of some length."""
        lags = usable_lags(self.test_lags, nobs)
        return WhitenessTest(
            method=method,
            lags=lags,
            alpha=self.alpha,
            critical_values=self.critical_values,
            seed=self.seed,
        )
