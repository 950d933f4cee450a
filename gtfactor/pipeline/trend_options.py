"""The options and the data that make no sense with common trends, each with its way out."""

from typing import Any

from gtfactor.estimation.specification import Specification
from gtfactor.panel.checked import Panel

_LEAST_DATES = 30
_STATIONARY_METHODS = {
    "auto": "has a VAR of its own, which knows no common trends",
    "di": "regresses on stationary factors",
}


def check_options(spec: Specification, transform: Any, has_quarterly: bool) -> None:
    """Refuse all the options at once that a model with trends cannot have."""
    if not spec.takes_levels:
        return
    method = spec.forecast_method
    conflicts = {
        "transform='auto' differences the trends away": _has_auto(transform),
        "outliers='robust' would shrink levels to their median": spec.outliers == "robust",
        f"forecast_method={method!r} {_STATIONARY_METHODS.get(method)}": (
            method in _STATIONARY_METHODS
        ),
        "endog_quarterly is nowcast from stationary months": has_quarterly,
    }
    if found := [reason for reason, holds in conflicts.items() if holds]:
        raise ValueError(
            f"k_trends={spec.k_trends!r} models the levels, but {'; '.join(found)}. Either use "
            "from_levels without k_trends, or call the class itself, as in GTFactorModel(levels, "
            f"k_trends={spec.k_trends!r}, transform='log', missing='em', seasonal='auto')."
        )


def _has_auto(transform: Any) -> bool:
    asked = (
        [value for _, value in transform.items()] if hasattr(transform, "items") else [transform]
    )
    return any(isinstance(value, str) and value == "auto" for value in asked)


def check_levels(panel: Panel) -> None:
    """Refuse a panel in which no trends can be found."""
    if panel.differencing.orders.all():
        raise ValueError(
            "k_trends models the levels, but transform differences every series. Use "
            "transform='log' or None, or leave out k_trends. For trends in growth rates, pass "
            "those as the data."
        )
    if panel.nobs < _LEAST_DATES:
        raise ValueError(
            f"Too few rows: {panel.nobs} dates, where k_trends needs at least {_LEAST_DATES} to "
            "tell a unit root from a stationary series. Use a longer sample, or from_levels."
        )


def check_method(spec: Specification, method: str) -> None:
    """Refuse a forecast method that would not keep to the trends."""
    if spec.takes_levels and method in _STATIONARY_METHODS:
        raise ValueError(
            f"method={method!r} {_STATIONARY_METHODS[method]}, and this model has k_trends="
            f"{spec.k_trends!r}. Use method='var' or 'ar', or from_levels without k_trends."
        )
