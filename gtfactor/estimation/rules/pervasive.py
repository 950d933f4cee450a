"""Split the components that run through the whole panel into factors and spikes."""

from dataclasses import replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis
from gtfactor.estimation.projection import Projection
from gtfactor.estimation.rules.component_count import count_pervasive
from gtfactor.estimation.rules.selection import Row, Selection
from gtfactor.estimation.rules.spikes import choose_spikes
from gtfactor.estimation.rules.whitened import remainder_tests
from gtfactor.linalg.scaling import divide_or_zero

_FEW_SERIES = 10
_FEW_FACTORS = 3
# Among more series than this, their own parts average out of a pervasive component.
_MANY_SERIES = 500
# The tests spend all of alpha up to this many dates, then less as their power grows.
_SHORT_SAMPLE, _LEAST_LEVEL = 100, 0.2
# The statistics are in standard deviations of white noise. Moving a critical value by one of them
# is about as much as taking five times the level, or a fifth of it.
_BORDERLINE = 1.0


def pervasive_search(analysis: Eigenanalysis) -> Selection:
    """Choose r among the pervasive components; those that are left over are the spikes."""
    split, limit = split_components(analysis), analysis.search_limit
    count = after_last_rejection(split)
    if count <= limit:
        return replace(split, count=count)
    return replace(split, count=limit, steps=split.steps[: limit + 1], at_limit=True)


def split_components(analysis: Eigenanalysis) -> Selection:
    """Count the pervasive components, and test what each r leaves of them.

    The count is the first r that leaves white noise, whatever `max_factors` is.
    """
    space = analysis.space
    level = share_of_alpha(space.nobs)
    large = count_pervasive(space, analysis.spec.seed, analysis.trend_variances)
    rows = list(remainder_tests(analysis, large, level, own_memory(analysis, large)))
    count = _first_acceptance(rows)
    if space.rank <= _FEW_SERIES:
        # Among a few series size says little, so a few factors that leave all else white prevail.
        of_all = list(remainder_tests(analysis, min(space.rank, space.nobs // 2), level))
        if count < (exact := _first_acceptance(of_all)) <= _FEW_FACTORS:
            return Selection(
                "pervasive", exact, [*of_all[: exact + 1]], components=max(large, exact)
            )
    return Selection("pervasive", count, [*rows], components=large)


def share_of_alpha(nobs: int) -> float:
    """Return the level of the tests, over alpha."""
    return min(max(_SHORT_SAMPLE / nobs, _LEAST_LEVEL), 1.0)


def after_last_rejection(split: Selection, margin: float = 0.0) -> int:
    """Return the least r from which on every test accepts, with critical values less `margin`.

    If several components are white noise, so is any part of them. A test of them all can miss a
    weak memory that a test of fewer shows plainly, and the first acceptance then comes and goes as
    dates are added.
    """
    rejected = [r for r, row in enumerate(split.rows()) if _rejects(row, -margin)]
    return max(rejected, default=-1) + 1


def other_answers(split: Selection) -> list[int]:
    """Return the other values of r that a slightly stricter or laxer search would give."""
    fewest = _first_acceptance(split.rows(), _BORDERLINE)
    return sorted({fewest, after_last_rejection(split, _BORDERLINE)} - {split.count})


def _first_acceptance(rows: list[Row], margin: float = 0.0) -> int:
    return next((r for r, row in enumerate(rows) if not _rejects(row, margin)), len(rows))


def _rejects(row: Row, margin: float) -> bool:
    # A saved file need not hold every column.
    return row.get("statistic", -np.inf) > row.get("critical_value", np.inf) + margin


def own_memory(analysis: Eigenanalysis, components: int) -> Array | None:
    """Return the autocovariances that series' own parts give to components of unit length.

    With V the components' weights, they are ``V' diag(g) V`` at each lag, where g holds the
    autocovariance of what the components leave of each series. In a long sample even so little
    would make a spike pass for a factor.
    """
    space = analysis.space
    if len(space.constant) > _MANY_SERIES or not components:
        return None
    leading, rest = np.hsplit(space.to_series(np.eye(space.rank)), [components])
    left = np.sum(rest**2, axis=1)  # the share of a series' own part that its remainder keeps
    weights = leading / space.singular[:components]
    own = [
        divide_or_zero(np.sum(rest @ matrix[components:, components:] * rest, axis=1), left)
        for matrix in np.hsplit(analysis.autocovariances, analysis.spec.cov_lags)
    ]
    return np.array([weights.T * by_series @ weights for by_series in own])


def components_searched(choice: Selection) -> int:
    """Return how many components the search tested: among a few series, it may be all."""
    first = choice.rows()[0] if choice.steps else {}
    return max(choice.components, choice.count, int(first.get("dimension", 0)))


def spikes_to_remove(projection: Projection, choice: Selection, least: float) -> Selection:
    """Remove every spike found, unless the recovery's conditioning would fall below `least`."""
    found = choice.components - choice.count
    if choice.at_limit or projection.conditioning(found) < least:
        return choose_spikes(projection, "auto")
    return Selection("auto", found)
