r"""Common trends, after Zhang, Robinson and Yao (2019) and Gao and Tsay (2021).

Levels are :math:`y_t = B w_t + A_1 x_t + A_2 e_t`, where the trends w have unit roots. Their
autocovariances grow with n, so B is the leading eigenvectors of
:math:`\sum_{k=0}^{5} \Sigma(k) \Sigma(k)'`. Then :math:`w_t = B' y_t`, and the factors are sought
in :math:`(I - B B') y_t`.
"""

from dataclasses import dataclass, replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis
from gtfactor.estimation.loadings import leading_signs
from gtfactor.estimation.rules import trend_count
from gtfactor.estimation.rules.own_roots import has_own_unit_roots
from gtfactor.estimation.rules.selection import Selection
from gtfactor.linalg.rowspace import RowSpace
from gtfactor.linalg.scaling import Scaled
from gtfactor.linalg.spectrum import spectrum
from gtfactor.linalg.subspace import subspace

_LAGS = 5


@dataclass(frozen=True)
class Trends:
    """The trends' orthonormal loadings, (p, k), and how k was chosen.

    `selection.components` is the number of unit roots that rule "auto" finds, whichever rule chose
    k. `selection.at_limit` says that nearly every series has one of its own.
    """

    loadings: Array
    selection: Selection

    def __post_init__(self) -> None:
        self.loadings.flags.writeable = False


def trend_directions(space: RowSpace) -> Array:
    """Return the eigenvectors in row-space coordinates, those of the trends first."""
    root = np.hstack([np.diag(space.variances), space.lagged_covariances(_LAGS)])
    return spectrum(root)[1]


def find_trends(space: RowSpace, rule: int | str) -> Trends:
    """Estimate a given number of trends, or as many as a rule finds."""
    if isinstance(rule, int) and rule > space.rank:
        raise ValueError(
            f"k_trends={rule} is more than the panel's rank, {space.rank} (constant and collinear "
            f"series add nothing to it). Use at most {space.rank}."
        )
    directions = trend_directions(space)
    selection = tested = trend_count.auto_rule(space.scores)
    if isinstance(rule, int):
        selection = Selection("given", rule)
    elif rule == "acf":
        selection = trend_count.acf_rule(space.scores @ directions)
    selection.components = tested.count
    found = selection.count if rule == "acf" else tested.count
    selection.at_limit = has_own_unit_roots(space, found)
    loadings = space.to_series(directions[:, : selection.count])
    return Trends(loadings * leading_signs(loadings) + 0.0, selection)


def without_trends(analysis: Eigenanalysis, loadings: Array) -> Eigenanalysis:
    """Return the analysis of what some trends leave, which keeps the levels' scale."""
    if not loadings.size:
        return analysis
    removed = analysis.space.from_series(loadings)
    changes = np.atleast_2d(np.cov(np.diff(analysis.space.scores @ removed, axis=0).T))
    return replace(
        analysis,
        space=subspace(analysis.space, removed),
        spec=analysis.spec.after_trends(),
        trend_variances=np.sum(loadings @ changes * loadings, axis=1),
    )


def detrended(data: Scaled, loadings: Array) -> Array:
    """Return what some trends leave of centred and scaled data."""
    rest = data.columns()
    if loadings.shape[1] == len(loadings):
        rest[:] = 0.0  # and not rounding error, which would pass for data
    elif loadings.size:
        rest -= rest @ loadings @ loadings.T
    return rest
