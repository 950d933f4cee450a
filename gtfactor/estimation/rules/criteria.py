"""Choices of r from eigenvalues alone: ratio rules and information criteria."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis
from gtfactor.estimation.rules.selection import Selection
from gtfactor.linalg.spectrum import complement, spectrum

_NULL_EIGENVALUE = 1e-60


def smallest_ratio(eigenvalues: Array, most: int, name: str = "k_factors") -> Selection:
    """Choose the j <= `most` with the sharpest fall from eigenvalue j to the next nonzero one."""
    top = eigenvalues.max(initial=0.0)
    nonzero = int(np.count_nonzero(eigenvalues > _NULL_EIGENVALUE * top))
    last = min(most, nonzero - 1)
    if last < 1:
        return Selection("ratio", min(most, nonzero))
    ratios = eigenvalues[1 : last + 1] / eigenvalues[:last]
    return Selection(
        "ratio",
        int(np.argmin(ratios)) + 1,
        [{name: j, "statistic": float(ratio)} for j, ratio in enumerate(ratios, start=1)],
    )


def ratio_rule(analysis: Eigenanalysis) -> Selection:
    """Apply Lam, Yao and Bathia's rule to M, up to half the rank."""
    return smallest_ratio(analysis.eigen[0], _ratio_limit(analysis))


def two_step_rule(analysis: Eigenanalysis) -> Selection:
    """Apply the ratio rule again to what it leaves (Lam and Yao 2012)."""
    first = ratio_rule(analysis)
    most = _ratio_limit(analysis)
    if analysis.spec.max_factors is not None:
        most -= first.count
    second = smallest_ratio(_second_step(analysis, first.count)[0], most)
    selection = Selection("two-step", first.count + second.count, components=first.count)
    selection.steps += [{**row, "stage": 1} for row in first.rows()]
    selection.steps += [
        {**row, "k_factors": row["k_factors"] + first.count, "stage": 2} for row in second.rows()
    ]
    return selection


def two_step_directions(analysis: Eigenanalysis, k_factors: int, first: int) -> Array:
    """Return M's `first` leading eigenvectors, then those of the remainder's own M."""
    second = _second_step(analysis, first)[1][:, : k_factors - first]
    return np.hstack([analysis.eigen[1][:, :first], second])


def _second_step(analysis: Eigenanalysis, first: int) -> tuple[Array, Array]:
    rest = complement(analysis.eigen[1][:, :first])
    by_lag = np.hsplit(analysis.autocovariances, analysis.spec.cov_lags)
    singular, vectors = spectrum(np.hstack([rest.T @ matrix @ rest for matrix in by_lag]))
    return singular**2, rest @ vectors


def _ratio_limit(analysis: Eigenanalysis) -> int:
    if analysis.spec.max_factors is not None:
        return analysis.search_limit
    return max(analysis.space.rank // 2, 1)


def principal_component_rule(analysis: Eigenanalysis, rule: str) -> Selection:
    """Apply one of Bai and Ng's (2002) criteria, or of Ahn and Horenstein's (2013) ratios."""
    space = analysis.space
    nobs, width, variances = space.nobs, space.k_varying, space.variances
    short = min(nobs, width)
    # Each rule divides by, or takes the log of, what is left: stay clear of the end.
    most = min(analysis.search_limit, space.rank - (2 if rule == "gr" else 1))
    if analysis.spec.max_factors is None:
        most = min(most, space.rank // 2)
    if most < 1:
        return Selection(rule, min(analysis.search_limit, 1))
    if rule in ("er", "gr"):
        scores = (growth_ratios if rule == "gr" else eigenvalue_ratios)(variances, short, most)
        count = int(np.argmax(scores))
    else:
        scores = bai_ng_criterion(variances, nobs, width, most, rule)
        count = int(np.argmin(scores))
    rows = [{"k_factors": k, "statistic": float(score)} for k, score in enumerate(scores)]
    return Selection(rule, count, [*rows], at_limit=count == most and rule.startswith("ic"))


def eigenvalue_ratios(variances: Array, short: int, most: int) -> Array:
    """Return Ahn and Horenstein's ER for k = 0, ..., `most`; `short` is min(n, p)."""
    variances = _from_zeroth(variances, short)[: most + 2]
    return variances[:-1] / variances[1:]


def growth_ratios(variances: Array, short: int, most: int) -> Array:
    """Return their GR: the same ratios for the growth, in logs, of the variance that is left."""
    left = np.cumsum(variances[::-1])[::-1][: most + 2]
    growth = np.log1p(_from_zeroth(variances, short)[: most + 2] / left)
    return growth[:-1] / growth[1:]


def _from_zeroth(variances: Array, short: int) -> Array:
    """Put first the authors' mock eigenvalue, which lets their rules answer "no factors"."""
    return np.r_[variances.sum() / np.log(short), variances]


def bai_ng_criterion(variances: Array, nobs: int, width: int, most: int, rule: str) -> Array:
    """Return ``log V(k) + k g(n, p)`` for k = 0, ..., `most`: the criteria of Bai and Ng (2002).

    V(k) is the mean variance that k principal components leave, and `rule` picks the penalty g.
    """
    share, short = (nobs + width) / (nobs * width), min(nobs, width)
    penalty = {
        "icp1": -share * np.log(share),
        "icp2": share * np.log(short),
        "icp3": np.log(short) / short,
    }[rule]
    left = np.cumsum(variances[::-1])[::-1][: most + 1]
    return np.log(left / width) + penalty * np.arange(len(left))
