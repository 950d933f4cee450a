"""The estimates that all results hold, labelled."""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg
from statsmodels.base.model import Results

from gtfactor import _checks
from gtfactor._typing import Array, Seed
from gtfactor.estimation.rules.selection import Row
from gtfactor.panel.labels import Labels
from gtfactor.panel.transforms import NAMES
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.results.output_labels import own_copy

_TEST_COLUMNS = ["dimension", "statistic", "critical_value", "pvalue", "reject"]


class BaseResults(Results):
    """The counts, estimates and components of `GTFactorResults`, on which each topic builds."""

    def __init__(self, model: Any, applied: AppliedModel) -> None:
        # Results.__init__ would only store `params`, which is labelled on demand here.
        self.model = model
        self._applied = applied
        self._estimate = applied.trained.estimate

    @property
    def _labels(self) -> Labels:
        return own_copy(self._applied.labels)

    @property
    def _data_labels(self) -> Labels:
        return own_copy(self._applied.data_labels)

    def initialize(self, *args: Any, **kwargs: Any) -> None:
        """Refuse: these results are never re-initialised. Use `apply` or `append`."""
        raise NotImplementedError("Results cannot be re-initialised. Use apply or append.")

    @property
    def k_factors(self) -> int:
        """The number of factors, r."""
        return int(self._estimate.loadings.shape[1])

    @property
    def k_trends(self) -> int:
        """The number of common trends."""
        return self._estimate.k_trends

    @property
    def k_spikes(self) -> int:
        """The number of noise components that projected PCA removed, K; see also `spikes`."""
        return self._estimate.spike_selection.count

    @property
    def nobs(self) -> int:
        """The number of dates."""
        return len(self._applied.data_labels.index)

    @property
    def nobs_effective(self) -> int:
        """The number of dates, n, that are left after differencing."""
        return len(self._applied.labels.index)

    @property
    def transforms(self) -> pd.Series:
        """The name of each series' transform, the quarterly ones last."""
        names, codes = self._applied.series_labels.columns, self._applied.all_differencing.codes
        return pd.Series(
            [NAMES[code] for code in codes], names.copy(deep=True), object, "transform"
        )

    @property
    def k_endog(self) -> int:
        """The number of series, p."""
        return len(self._applied.labels.columns)

    @property
    def rank(self) -> int:
        """The numerical rank of the centred training panel."""
        return self._estimate.rank

    @property
    def conditioning(self) -> float:
        """How well the factors stand apart from the spikes, from 0 to 1.

        It is the smallest singular value of :math:`B_2' A_1`, where :math:`B_2` spans the
        directions orthogonal to the spikes. Near 0, recovering the factors magnifies noise.
        """
        return self._estimate.conditioning

    @property
    def loadings(self) -> Any:
        """The loadings, series by factors: orthonormal, each column's largest entry positive."""
        return self._by_factor(self._estimate.loadings, self._labels.columns)

    @property
    def params(self) -> Any:
        """The loadings, under the name that statsmodels gives to parameters."""
        return self.loadings

    @property
    def weights(self) -> Any:
        """The map to the factors: ``factors = ((data - mean) / scale) @ weights``."""
        return self._by_factor(self._estimate.weights, self._labels.columns)

    @property
    def factors(self) -> Any:
        """The factors, dates by r."""
        return self._by_factor(self._applied.sample.factors[:, self.k_trends :], self._labels.index)

    @property
    def trend_loadings(self) -> Any:
        """The trends' loadings, series by trends: orthonormal, and orthogonal to `loadings`.

        Weights on the scaled series that are orthogonal to these give a cointegrating relation.
        """
        loadings = self._estimate.trend_loadings.copy()
        return self._labels.frame(loadings, self._labels.columns, self._applied.trend_names)

    @property
    def trends(self) -> Any:
        """The common trends, dates by `k_trends`: ``((data - mean) / scale) @ trend_loadings``."""
        paths = self._applied.sample.factors[:, : self.k_trends].copy()
        return self._labels.frame(paths, self._labels.index, self._applied.trend_names)

    @property
    def mean(self) -> Any:
        """What is subtracted from each series; with regressors, the intercept."""
        return self._by_series(self._estimate.mean, "mean")

    @property
    def scale(self) -> Any:
        """What each series is divided by: its standard deviation (divisor n - 1), or 1.

        With common trends it is the typical size of a change, their root mean square.
        """
        return self._by_series(self._estimate.scale, "scale")

    @property
    def common(self) -> Any:
        """The common component, ``mean + scale * (factors @ loadings.T)``.

        Common trends add ``scale * (trends @ trend_loadings.T)``.
        """
        return self._labels.panel(self._common())

    @property
    def idiosyncratic(self) -> Any:
        """The data, less any seasons, the regressors' part and the common component."""
        return self._labels.panel(self._applied.sample.data.values - self._common())

    @property
    def filled(self) -> Any:
        """The modelled data in its own units, with its gaps filled under ``missing="em"``."""
        return self._data_labels.panel(np.array(self._applied.levels, float))

    @property
    def filled_se(self) -> Any:
        """The standard errors of `filled`: zero where a value was observed."""
        smoother, levels = self._applied.sample.smoother, self._applied.levels
        errors = np.zeros(levels.shape) if smoother is None else smoother.level_errors
        return self._data_labels.panel(
            errors * np.where(self._applied.differencing.relative, np.abs(levels), 1)
        )

    @property
    def identities(self) -> pd.DataFrame:
        """The linear identities among the levels that forecasts obey, one a row.

        The series times their coefficients add up to the last column, ``"constant"``. Those among
        the quarterly series come last.
        """
        own, quarterly = self._applied.identities, self._applied.quarterly_identities
        columns = np.r_[own.members, self.k_endog + quarterly.members]
        members = self._applied.series_labels.columns[columns].to_flat_index()
        rows = linalg.block_diag(own.rows, quarterly.rows)
        return pd.DataFrame(
            np.column_stack([rows, np.r_[own.constants, quarterly.constants]]) + 0.0,
            pd.RangeIndex(1, len(rows) + 1, name="identity"),
            members.append(pd.Index(["constant"])),
        )

    @property
    def outliers(self) -> pd.Series:
        """The dates on which the whole panel is extreme, with their size in usual dates."""
        rows, sizes = self._applied.extreme_dates
        return pd.Series(sizes.copy(), self._labels.index[rows], name="size")

    @property
    def converged(self) -> bool:
        """Whether the first guess at the gaps, by EM, converged; True if there were none."""
        fill = self._applied.trained.preparation.fill
        return fill is None or fill.converged

    @property
    def exog_params(self) -> Any:
        """The regressors' coefficients, regressors by series; None without regressors."""
        panel, params = self._applied.trained.panel, self._applied.trained.preparation.exog_params
        if params is None and panel.adjustment is not None:
            params = panel.adjustment.exog_params
        if params is None:
            return None
        names = panel.in_data_units.exog_names
        return self._labels.frame(params.copy(), deepcopy(names), self._labels.columns)

    @property
    def rsquared(self) -> Any:
        """One less each series' idiosyncratic variance over its own. It can be negative."""
        return self._by_series(self._applied.rsquared, "rsquared")

    @property
    def eigenvalues(self) -> Any:
        """The `rank` leading eigenvalues of M, or of the covariance matrix for PCA.

        Covariances and autocovariances have divisor n, while `scale` has n - 1. So for PCA on
        standardised data they are (n - 1) / n times the correlation matrix's. Common trends come
        off first, and each leaves one fewer, here and in `noise_eigenvalues`.
        """
        return self._by_order(self._applied.eigenvalues)

    @property
    def noise_eigenvalues(self) -> Any:
        """The ``rank - k_factors`` nonzero eigenvalues of S, from covariances with divisor n."""
        return self._by_order(self._applied.noise_eigenvalues)

    @property
    def selection(self) -> pd.DataFrame:
        """Each step of the search for r, by number of factors; empty if r was given.

        A test gives its statistic, critical value and p-value, an eigenvalue rule its statistic,
        and cross-validation its score. With ``k_spikes="cv"``, that search's rows follow.
        """
        rows = self._estimate.factor_selection.rows()
        spikes = self._estimate.spike_selection
        if spikes.rule == "cv":
            rows = rows + [{"k_factors": self.k_factors, **row} for row in spikes.rows()]
        return _steps(rows, "k_factors", _TEST_COLUMNS)

    @property
    def trend_selection(self) -> pd.DataFrame:
        """Each candidate trend with its statistic and threshold; empty if there was no choice."""
        trends = self._estimate.trends
        rows = [] if trends is None else trends.selection.rows()
        return _steps(rows, "k_trends", ["statistic", "critical_value"])

    @property
    def spike_selection(self) -> pd.DataFrame:
        """Each candidate for K with its ratio or score; empty if there was no choice."""
        return _steps(self._estimate.spike_selection.rows(), "k_spikes", ["score"])

    def _common(self) -> Array:
        estimate = self._estimate
        common = self._applied.sample.factors @ (estimate.common_loadings.T * estimate.scale)
        common += estimate.mean
        return common

    def _by_factor(self, values: Array, index: pd.Index) -> Any:
        return self._labels.frame(values.copy(), index, self._applied.factor_names)

    def _by_series(self, values: Array, name: str) -> Any:
        return self._labels.series(values, self._labels.columns, name)

    def _by_order(self, values: Array) -> Any:
        order = pd.RangeIndex(1, len(values) + 1, name="order")
        return self._labels.series(values, order, "eigenvalue")

    def _seed(self, rng: Seed) -> int:
        return self._applied.trained.spec.seed if rng is None else _checks.seed_from(rng)


def _steps(rows: list[Row], key: str, columns_if_empty: list[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=None if rows else [key, *columns_if_empty]).set_index(key)
