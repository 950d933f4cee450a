"""The paper's choice of r: white-noise tests on the eigenvectors of M (Section 2.4)."""

from functools import partial

import numpy as np

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis
from gtfactor.estimation.rules.selection import Row, Selection, row_of_test
from gtfactor.linalg.rowspace import RowSpace
from gtfactor.linalg.spectrum import dominant_vectors, spectrum
from gtfactor.whiteness.ljung_box import ljung_box_test
from gtfactor.whiteness.result import WhitenessResult
from gtfactor.whiteness.settings import WhitenessTest, check_lags, usable_lags
from gtfactor.whiteness.tsay import (
    gumbel_critical_value,
    gumbel_result,
    rank_statistic,
    strongest_pair,
)

_SCREENED_COMPONENTS = 24
_SCREEN_FROM_DIMENSION = 150
_NEAREST = 3
# On a few components, rounding might swap a pair of ranks that it would not on all.
_MARGIN = 1.01


def run_on_directions(test: WhitenessTest, space: RowSpace, directions: Array) -> WhitenessResult:
    """Test the panel's projection on orthonormal directions."""
    if test.needs_scores:
        directions = _principal_axes(space, directions)
    return test.run(space.scores @ directions)


def _principal_axes(space: RowSpace, directions: Array) -> Array:
    return directions @ spectrum(directions.T * space.singular)[1]


def top_down_search(analysis: Eigenanalysis, rule: str) -> Selection:
    """Drop leading directions until Tsay's or the Chang-Yao-Zhou test accepts the rest."""
    selection, test = Selection(rule, 0), partial(_test_remainder, analysis, rule)
    has_shortcuts = rule == "tsay" and analysis.spec.critical_values == "gumbel"
    first_look = _TsayShortcuts(analysis).accepting_row if has_shortcuts else test
    for _ in with_progress(iter(range(analysis.test_width)), "Testing for r"):
        row = first_look(selection.count)
        selection.steps.append(row or partial(test, selection.count))
        if (row and not row["reject"]) or not selection.advance(analysis.search_limit):
            break
    return selection


def _test_remainder(analysis: Eigenanalysis, rule: str, k_factors: int) -> Row:
    directions = analysis.eigen[1][:, k_factors : analysis.test_width]
    test = analysis.spec.white_noise_test(rule, analysis.space.nobs)
    return row_of_test(k_factors, run_on_directions(test, analysis.space, directions))


class _TsayShortcuts:
    """The statistic is a maximum over pairs of components, so any one pair can reject.

    The pair that rejected one step is the first suspect in the next.
    """

    def __init__(self, analysis: Eigenanalysis) -> None:
        self._analysis = analysis
        self._suspects = np.zeros((analysis.space.rank, 0))

    def accepting_row(self, k_factors: int) -> Row | None:
        """Return a step's figures if it accepts, and None as soon as it is sure to reject."""
        analysis, space = self._analysis, self._analysis.space
        if _leading_components_reject(analysis, k_factors):
            return None
        axes = _principal_axes(space, analysis.eigen[1][:, k_factors : analysis.test_width])
        test, dimension = analysis.spec.white_noise_test("tsay", space.nobs), axes.shape[1]
        test.check(space.nobs, dimension)
        critical = gumbel_critical_value(dimension, test.lags, test.alpha)
        nearest = np.unique(np.argsort(np.abs(axes.T @ self._suspects), axis=0)[-_NEAREST:])
        for tried, enough in ((axes[:, nearest], _MARGIN * critical), (axes, critical)):
            if tried.size:
                statistic, pair = strongest_pair(space.scores @ tried, test.lags, enough)
                if statistic > enough:
                    self._suspects = tried[:, pair]
                    return None
        return row_of_test(k_factors, gumbel_result(statistic, dimension, test.lags, test.alpha))


def _leading_components_reject(analysis: Eigenanalysis, k_factors: int) -> bool:
    """Whether a few leading components already exceed the critical value, as then all do."""
    spec, space = analysis.spec, analysis.space
    dimension = analysis.test_width - k_factors
    if dimension < _SCREEN_FROM_DIMENSION:
        return False
    directions = analysis.eigen[1][:, k_factors : analysis.test_width]
    leading = dominant_vectors(directions.T * space.singular, _SCREENED_COMPONENTS)
    if not leading.size:
        return False
    lags = usable_lags(spec.test_lags, space.nobs)
    check_lags(space.nobs, leading.shape[1], lags)
    statistic = rank_statistic(space.scores @ (directions @ leading), lags)
    return statistic > _MARGIN * gumbel_critical_value(dimension, lags, spec.alpha)


def bottom_up_search(analysis: Eigenanalysis) -> Selection:
    """Test single directions from the last one up; the first that is not white sets r."""
    spec, space = analysis.spec, analysis.space
    series = space.scores @ analysis.eigen[1][:, : analysis.test_width]
    lags = usable_lags(spec.test_lags, space.nobs)
    check_lags(space.nobs, analysis.test_width, lags)
    selection = Selection("ljung-box", 0)
    for position in reversed(range(analysis.test_width)):
        result = ljung_box_test(series[:, [position]], lags, spec.alpha)
        selection.steps.append(row_of_test(position, result))
        if result.reject:
            selection.count = min(position + 1, analysis.search_limit)
            selection.at_limit = position + 1 > analysis.search_limit
            break
    return selection
