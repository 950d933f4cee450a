"""The eigen-analysis of M, on a panel's row space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfactor import limits
from gtfactor._typing import Array
from gtfactor.estimation.specification import Specification
from gtfactor.linalg.rowspace import RowSpace, lagged_work, row_space
from gtfactor.linalg.scaling import EPS, Moments, column_moments
from gtfactor.linalg.spectrum import spectrum
from gtfactor.whiteness.settings import width_under_test

# M holds fourth powers of the data, which must stay within floating point.
_WIDEST_UNITS = 1e35


@dataclass
class Eigenanalysis:
    """A panel's centre, scale and row space, and the decompositions that estimators share.

    If the space is what common trends leave, `trend_variances` has the variance of their part in
    each series' change.
    """

    spec: Specification
    mean: Array
    scale: Array
    space: RowSpace
    accurate: int | None
    trend_variances: Array | float = 0.0

    @property
    def autocovariances(self) -> Array:
        """C, the autocovariances side by side; M = C C'."""
        return self.space.lagged_covariances(self.spec.cov_lags)

    @cached_property
    def eigen(self) -> tuple[Array, Array]:
        """M's eigenvalues, largest first, and eigenvectors, G in the paper."""
        singular, vectors = spectrum(self.autocovariances, self.accurate)
        return singular**2, vectors

    @property
    def test_width(self) -> int:
        """The number of leading directions that white-noise tests see."""
        space = self.space
        return width_under_test(space.nobs, space.k_varying, space.rank, self.spec.epsilon)

    @property
    def search_limit(self) -> int:
        """The number of factors at which a search stops."""
        return self.spec.search_limit(self.space.nobs, self.space.rank)


def analyze(
    values: Array,
    spec: Specification,
    moments: Moments | None = None,
    precision: float = EPS,
    *,
    integrated: bool = False,
) -> Eigenanalysis:
    """Centre and scale a panel as specified, and reduce it to its row space.

    The standard deviation of an `integrated` series never settles, and would shrink the stationary
    part of whichever wandered most. So such series are standardised by their changes.
    """
    moments = moments or column_moments(values)
    varying = ~moments.constant
    # A constant series keeps its level even without demeaning: no factor could carry it.
    mean = moments.mean if spec.demean else np.where(varying, 0.0, moments.mean)
    sizes = _root_mean_square_change(values) if integrated else moments.std
    scale = np.where(varying & spec.standardize, sizes, 1.0)
    std = (moments.std / scale)[varying]
    if np.any((std > _WIDEST_UNITS) | (std < 1 / _WIDEST_UNITS)):
        raise ValueError(
            f"Standard deviations from {std.min():.1g} to {std.max():.1g} are too extreme "
            "to use as they are. Change the units, or use standardize=True."
        )
    accurate = None if integrated else _directions_that_matter(spec)
    space = row_space(values, scale, moments=moments, precision=precision, accurate=accurate)
    limits.check_effort(
        f"cov_lags={spec.cov_lags}",
        "Use a smaller cov_lags.",
        work=lagged_work(space.nobs + space.rank, space.rank, spec.cov_lags),
        held=3 * spec.cov_lags * space.rank**2,
        panel=values.size,
    )
    return Eigenanalysis(spec, mean, scale, space, accurate)


def _root_mean_square_change(values: Array) -> Array:
    changes = column_moments(np.diff(values, axis=0))
    return np.hypot(changes.mean, changes.std * np.sqrt(1 - 1 / (len(values) - 1)))


def _directions_that_matter(spec: Specification) -> int | None:
    """With r given, the smallest directions need not be resolved to full accuracy."""
    if isinstance(spec.k_factors, str) or spec.k_spikes == "all":
        return None
    return spec.k_factors + (spec.k_spikes if isinstance(spec.k_spikes, int) else 0)
