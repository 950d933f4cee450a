"""Autoregressions of the factors, fitted by statsmodels and held as plain arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.vector_ar.var_model import VAR

from gtfactor._typing import Array
from gtfactor.forecasting.base import TRENDS, Decomposition, check_regressions, lagged
from gtfactor.forecasting.favar import FactorAugmentedVAR

_MOST_SELECTED_LAGS = 12


@dataclass(frozen=True)
class Dynamics:
    """The factors' VAR: ``x[t] = terms[t] @ drift + sum(slopes[k] @ x[t - 1 - k])`` plus a shock.

    `drift` is (terms, r) and `slopes` (lags, r, r). `fits` has the statsmodels results by name.
    The first `k_trends` of x are the changes in common trends, unless the VAR `is_integrated`
    and holds their levels.
    """

    drift: Array
    slopes: Array
    fits: dict[str, Any]
    k_trends: int = 0
    is_integrated: bool = False

    @property
    def order(self) -> int:
        """The number of lags."""
        return len(self.slopes)

    @property
    def var(self) -> FactorAugmentedVAR:
        """The factors alone, as their own indexes."""
        size = self.drift.shape[1]
        return FactorAugmentedVAR(
            drift=self.drift,
            own=np.zeros((0, size)),
            index_weights=np.eye(size),
            filters=np.eye(self.order),
            effects=np.ascontiguousarray(self.slopes.swapaxes(1, 2)),
        )

    def in_levels(self) -> "Dynamics":
        """Return the VAR of the trends themselves and the factors, with one lag more.

        With J the diagonal matrix that picks the trends, x is ``(I - J L) v``. So the lag
        polynomial of v is that of x times ``I - J L``.
        """
        if not self.k_trends:
            return self
        size = self.drift.shape[1]
        is_trend = np.arange(size) < self.k_trends
        slopes = np.concatenate([self.slopes, np.zeros((1, size, size))])
        slopes[0] += np.diag(is_trend)
        slopes[1:] -= self.slopes * is_trend
        return Dynamics(self.drift, slopes, self.fits, is_integrated=True)

    def largest_root(self) -> float:
        """Return the largest modulus among the companion matrix's eigenvalues."""
        if not self.slopes.size:
            return 0.0
        size = self.drift.shape[1]
        companion = np.eye(size * self.order, k=-size)
        companion[:size] = np.hstack(list(self.slopes))
        # Rounding must not take a unit root for a stable one.
        return float(np.abs(np.linalg.eigvals(companion)).max(initial=float(self.is_integrated)))


def stationary_paths(paths: Array, k_trends: int) -> Array:
    """Return the changes in the first `k_trends` paths beside the others, from the second date."""
    if not k_trends:
        return paths
    return np.hstack([np.diff(paths[:, :k_trends], axis=0), paths[1:, k_trends:]])


def fit_jointly(sample: Decomposition, order: int | str, trend: str, k_trends: int = 0) -> Dynamics:
    """Fit one VAR to all the factors, of which the first `k_trends` are differenced."""
    drift, slopes, fit = _fit(sample, stationary_paths(sample.factors, k_trends), order, trend)
    fits = {} if fit is None else {"factors": fit}
    return Dynamics(drift, slopes, fits, k_trends)


def fit_separately(
    sample: Decomposition, order: int | str, trend: str, k_trends: int = 0
) -> Dynamics:
    """Fit an autoregression to each factor, each with its own order if that is selected."""
    paths = stationary_paths(sample.factors, k_trends)
    parts = [_fit(sample, path[:, None], order, trend) for path in paths.T]
    if not parts:
        return fit_jointly(sample, order, trend)
    slopes = np.zeros((max(len(part[1]) for part in parts), len(parts), len(parts)))
    for position, (_, own, _) in enumerate(parts):
        slopes[: len(own), position, position] = own.ravel()
    names = [f"t{j + 1}" if j < k_trends else f"f{j + 1 - k_trends}" for j in range(len(parts))]
    fits = {name: part[2] for name, part in zip(names, parts, strict=True) if part[2] is not None}
    drift = np.hstack([part[0] for part in parts])
    return Dynamics(drift, slopes, fits, k_trends)


def _fit(
    sample: Decomposition, factors: Array, order: int | str, trend: str
) -> tuple[Array, Array, Any]:
    nobs, size = factors.shape
    count = TRENDS[trend]
    if not size:
        return np.zeros((count, 0)), np.zeros((0, 0, 0)), None
    # statsmodels' solvers lose columns that are much smaller than the others.
    if not (std := factors.std(axis=0)).all():
        raise ValueError(
            "A factor, or the change in a trend, is the same on every date, so it has no "
            "autoregression. Drop the series that are straight lines."
        )
    unit = factors / std
    # statsmodels counts time from the first row, which for changes is the sample's second date.
    terms = sample.trend_terms(trend, 0, nobs)
    lags = select_order(unit, terms, order) if isinstance(order, str) else int(order)
    if lags:
        check_regressions(nobs - lags, count + size * lags, max(size, 2), f"order={lags}")
        if any(np.ptp(unit[lags - k : nobs - k], axis=0).min() == 0 for k in range(1, lags + 1)):
            raise ValueError(
                f"A factor varies only in its first or last dates, so order={lags} cannot be "
                "estimated. Drop the series that are nearly constant, or use fewer factors."
            )
    if lags and size > 1:
        fit = VAR(unit).fit(lags, trend=trend)
        params = fit.params
    elif lags:
        fit = AutoReg(unit[:, 0], lags, trend=trend).fit()
        params = fit.params[:, None]
    elif count:
        regressions = [OLS(column, terms).fit() for column in unit.T]
        fit = regressions if size > 1 else regressions[0]
        params = np.column_stack([regression.params for regression in regressions])
    else:
        fit, params = None, np.zeros((0, size))
    slopes = params[count:].reshape(lags, size, size).swapaxes(1, 2) * std[:, None] / std
    drift = params[:count] * std
    if trend == "ct":
        drift[0] -= (sample.nobs - nobs) * drift[1]
    return drift, slopes, fit


def select_order(unit: Array, terms: Array, criterion: str) -> int:
    """Choose the lags by an information criterion, with every candidate on the same dates."""
    nobs, size = unit.shape
    count = terms.shape[1]
    # Lags half the degrees of freedom, the criteria favour the longest candidate by accident.
    most = max(min(_MOST_SELECTED_LAGS, (nobs - 2 * count - size) // (2 * size + 1)), 0)
    rows = nobs - most
    lags = [lag[most:-1] for lag in lagged(unit, most, np.zeros(size))]
    penalty = {"aic": 2.0, "bic": np.log(rows), "hqic": 2 * np.log(np.log(rows))}[criterion]
    scores = []
    for order in range(most + 1):
        design = np.hstack([terms[most:], *lags[:order]])
        residuals = unit[most:] - design @ np.linalg.lstsq(design, unit[most:], rcond=None)[0]
        variances = np.linalg.eigvalsh(residuals.T @ residuals / rows)
        scores.append(np.log(np.maximum(variances, 1e-14)).sum() + penalty * order * size**2 / rows)
    return int(np.argmin(scores))
