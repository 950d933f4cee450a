"""Choose r and the loading space on whitened principal components."""

from collections.abc import Iterator

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis
from gtfactor.estimation.rules.selection import Row, Selection, row_of_test
from gtfactor.linalg.rowspace import RowSpace, lagged_products
from gtfactor.linalg.spectrum import complement, last_gap, spectrum
from gtfactor.whiteness.sign_flip import sign_flip_test, stabilize

_GAP_RATIO = 2.0
_LAST_GAP_AT_MOST = 60
_BEYOND_GAP = 2
_WIDER_BY = 5
_WIDE_COMPONENTS = 30
# Shares of alpha spent on the leading components and on the wider set.
_NARROW_LEVEL, _WIDE_LEVEL = 0.2, 0.1


def whitened_search(analysis: Eigenanalysis) -> Selection:
    """Choose r, and the number of principal components in which the factors lie."""
    space = analysis.space
    narrow, ceiling = _leading_count(space), min(space.rank, space.nobs // 2)
    wide = min(ceiling, max(narrow + _WIDER_BY, min(space.nobs // 10, _WIDE_COMPONENTS)))

    selection = Selection("whitened", 0, components=narrow)
    _search(analysis, narrow, _NARROW_LEVEL, selection)
    if wide == narrow or selection.at_limit:
        return selection
    unit = _components(analysis, wide)
    ordered = unit[:, :narrow] @ _ordering(unit[:, :narrow], analysis.spec.cov_lags)
    remainder = np.hstack([ordered[:, selection.count :], unit[:, narrow:]])
    check = _test(analysis, remainder, selection.count, _WIDE_LEVEL)
    if not check["reject"]:
        _record(selection, check)
        return selection
    while True:
        _search(analysis, wide, _WIDE_LEVEL, selection)
        if selection.count < wide or selection.at_limit or wide == ceiling:
            selection.components = wide
            return selection
        wide = min(2 * wide, ceiling)


def _leading_count(space: RowSpace) -> int:
    """Return the number of components that are searched first."""
    most = min(3 * space.rank // 4, space.nobs // 4, _LAST_GAP_AT_MOST)
    return min(
        space.rank, space.nobs // 2, last_gap(space.variances, most, _GAP_RATIO) + _BEYOND_GAP
    )


def share_of_alpha(space: RowSpace, step: Row) -> float:
    """Return the level of one of the search's tests, over alpha."""
    is_wide = step["k_factors"] + step.get("dimension", 0) > _leading_count(space)
    return _WIDE_LEVEL if is_wide else _NARROW_LEVEL


def remainder_tests(
    analysis: Eigenanalysis,
    components: int,
    level: float,
    allowed: Array | None = None,
    first: int = 0,
) -> Iterator[Row]:
    """Test what r = `first`, `first` + 1, ... factors leave of so many principal components.

    The level is `level` times alpha. `allowed` is as in `sign_flip_test`, for components of unit
    length.
    """
    if not components:
        return
    unit = _components(analysis, components)
    ordering = _ordering(unit, analysis.spec.cov_lags)
    ordered = unit @ ordering
    for k_factors in range(first, components):
        rest = ordering[:, k_factors:]
        in_rest = None if allowed is None else rest.T @ allowed @ rest
        yield _test(analysis, ordered[:, k_factors:], k_factors, level, in_rest)


def _components(analysis: Eigenanalysis, count: int) -> Array:
    """Return the leading principal components, each of unit length."""
    return analysis.space.scores[:, :count] / analysis.space.singular[:count]


def _search(analysis: Eigenanalysis, components: int, level: float, selection: Selection) -> None:
    """Carry a selection on, among so many components, until the remainder is white."""
    for row in remainder_tests(analysis, components, level, first=selection.count):
        _record(selection, row)
        if not row["reject"] or not selection.advance(analysis.search_limit):
            break


def _record(selection: Selection, row: Row) -> None:
    """Add a step; a wider test of the same r replaces the narrower one."""
    selection.steps[selection.count :] = [row]


def _test(
    analysis: Eigenanalysis,
    remainder: Array,
    k_factors: int,
    level: float,
    allowed: Array | None = None,
) -> Row:
    spec = analysis.spec
    # The floor keeps the count finite, for the test's limit to refuse.
    smallest = max(_WIDE_LEVEL * spec.alpha, 1e-20)
    flips = max(int(np.ceil(1 / smallest - 1e-9)) - 1, 199)
    result = sign_flip_test(remainder, spec.cov_lags, level * spec.alpha, flips, spec.seed, allowed)
    return row_of_test(k_factors, result)


def _ordering(unit: Array, lags: int) -> Array:
    """Return combinations of the components, from the most predictable to the least."""
    stable, whitener = stabilize(unit)
    return whitener @ spectrum(lagged_products(stable, lags), accurate=0)[1]


def white_combinations(analysis: Eigenanalysis, k_factors: int, components: int) -> Array:
    """Return the weights, on the leading components, of all but the most predictable series."""
    ordering = _ordering(_components(analysis, components), analysis.spec.cov_lags)
    return ordering[:, k_factors:] / analysis.space.singular[:components, None]


def whitened_directions(analysis: Eigenanalysis, k_factors: int, components: int) -> Array:
    """Return the loading space: the leading components' directions orthogonal to the noise."""
    components = min(components, analysis.space.rank)
    directions = np.zeros((analysis.space.rank, k_factors))
    directions[:components] = complement(white_combinations(analysis, k_factors, components))
    # Within that space, order the axes by M, as the paper's loadings are.
    return directions @ spectrum(directions.T @ analysis.autocovariances)[1]
